import { quote } from '../device/problem.js';
import { writeJson } from '../expression/json.js';

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * Turns `level=40 mode=eco`, or one JSON object, into JSON. A number stays as it was typed, as only the daemon knows whether
 * its field holds text.
 */
export function fieldsAsJson(words: readonly string[]): string | undefined {
  if (words.length === 0) return undefined;
  if (words[0]?.trimStart().startsWith('{')) {
    if (isJson(words.join(' '))) return words.join(' ');
    throw new Error(`the data is not valid JSON; quote it like '{"level": 40}', or write level=40`);
  }
  const fields = new Map<string, string>();
  for (const word of words) {
    const name = word.slice(0, Math.max(0, word.indexOf('=')));
    if (name === '') throw new Error(`${quote(word)} names no field; write it like level=40`);
    if (fields.has(name)) throw new Error(`the field ${quote(name)} is given twice`);
    const value = word.slice(name.length + 1);
    fields.set(name, isJson(value) ? value : JSON.stringify(value));
  }
  return `{${[...fields].map(([name, value]) => `${JSON.stringify(name)}:${value}`)}}`;
}

/** `level=40 mode="eco"`, which `fieldsAsJson` reads back. */
export function formatFields(fields: unknown): string {
  return Object.entries(Object(fields))
    .map(([name, value]) => `${name}=${writeJson(value)}`)
    .join(' ');
}

const WIDEST_COLUMN = 40;

/** The first row has the headings. One long cell does not widen its column for all. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = (rows[0] ?? []).map((_, at) =>
    rows.reduce((widest, row) => Math.max(widest, row[at]?.length ?? 0), 0),
  );
  const pad = (cell: string, at: number): string => cell.padEnd(Math.min(widths[at] ?? 0, WIDEST_COLUMN));
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
