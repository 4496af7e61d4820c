import { isMap, isScalar, parseDocument } from 'yaml';
import { isList, isRecord, type YamlRecord, type YamlValue } from './source.js';

/** Where a value stands: inside `{ }` or `[ ]`, more characters have a meaning. */
export type YamlContext = 'flow' | 'block';

const UNPRINTABLE = /[\p{Cc}\p{Surrogate}\u2028\u2029\uFEFF\uFFFE\uFFFF]/gu;

function readsBack(text: string, context: YamlContext): boolean {
  if (/^[\w/][\w ./+-]*$/.test(text) && /^[a-z]/i.test(text) && !/^(true|false|null)$| $/i.test(text)) return true;
  // The daemon takes curly quotes, and an open bracket before a comma, for slips of the pen.
  if (text.search(UNPRINTABLE) >= 0 || /^[“‘„]|^<<$|^(---|\.\.\.)/.test(text)) return false;
  if (context === 'flow' && /[,:]/.test(text)) return false;
  const { contents, errors } = parseDocument(context === 'flow' ? `{ a: ${text} }` : `a: ${text}`, { schema: 'core' });
  const node = isMap(contents) && errors.length === 0 ? contents.items[0]?.value : undefined;
  return isScalar(node) && node.type === 'PLAIN' && node.value === text;
}

/** `quote` is that of the text that it replaces. Without one, it is quoted only if it must be. */
export function writeText(text: string, context: YamlContext, quote?: string): string {
  if (quote === undefined && readsBack(text, context)) return text;
  const single = quote === "'" || (quote === undefined && text.includes('"') && !text.includes("'"));
  if (single && text.search(UNPRINTABLE) < 0) return `'${text.replaceAll("'", "''")}'`;
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text).replace(UNPRINTABLE, escaped);
}

const given = (record: YamlRecord): [string, YamlValue][] =>
  Object.entries(record).flatMap(([key, value]) => (value === undefined ? [] : [[key, value]]));

/** `key: value` on one line. With no value it is `key:`, which needs a space before a comma or a bracket. */
export function writePair(key: string, value: YamlValue, context: YamlContext): string {
  return `${writeText(key, 'flow')}:${value === null ? '' : ` ${inline(value, context)}`}`;
}

/** A value on one line, as in `{ from: idle, to: heating }`. */
export function inline(value: YamlValue, context: YamlContext = 'block'): string {
  if (typeof value === 'string') return writeText(value, context);
  if (isList(value)) return `[${value.map((item) => inline(item, 'flow')).join(', ')}]`;
  if (!isRecord(value)) return String(value);
  const pairs = given(value).map(([key, item]) => writePair(key, item, 'flow').replace(/:$/, ': '));
  return pairs.length === 0 ? '{}' : `{ ${pairs.join(', ').trimEnd()} }`;
}

/** The lines of a map or a list whose first `depth` levels are blocks, each indented by `step`. None if it is no block. */
export function blockLines(value: YamlValue, depth: number, step: string): string[] {
  if (depth <= 0) return [];
  if (isList(value)) {
    return value.flatMap((item) => {
      const [first = inline(item), ...rest] = blockLines(item, depth - 1, step);
      return [`- ${first}`, ...rest.map((line) => `  ${line}`)];
    });
  }
  return (isRecord(value) ? given(value) : []).flatMap(([key, item]) => {
    const below = blockLines(item, depth - 1, step).map((line) => step + line);
    return [writePair(key, below.length === 0 ? item : null, 'block'), ...below];
  });
}
