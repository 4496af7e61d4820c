import { quote } from '../device/problem.js';

/** JSON if it is that, else the text itself. */
function readValue(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    // A serial number of 20 digits would come out as another one.
    return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? text : value;
  } catch {
    return text;
  }
}

/** Reads `level=40 mode=eco`, or one JSON object. */
export function readFields(words: readonly string[]): object | undefined {
  if (words.length === 0) return undefined;
  if (words[0]?.trimStart().startsWith('{')) {
    const data = readValue(words.join(' '));
    if (typeof data === 'object' && data !== null) return data;
    throw new Error(`the data is not valid JSON; quote it like '{"level": 40}', or write level=40`);
  }
  const fields = new Map<string, unknown>();
  for (const word of words) {
    const name = word.slice(0, Math.max(0, word.indexOf('=')));
    if (name === '') throw new Error(`${quote(word)} names no field; write it like level=40`);
    if (fields.has(name)) throw new Error(`the field ${quote(name)} is given twice`);
    fields.set(name, readValue(word.slice(name.length + 1)));
  }
  return Object.fromEntries(fields);
}

/** `level=40 mode="eco"`, which `readFields` reads back. */
export function formatFields(fields: unknown): string {
  return Object.entries(Object(fields))
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
    .join(' ');
}
