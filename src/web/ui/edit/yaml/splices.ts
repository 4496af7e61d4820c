import { isCollection, isMap, isScalar, isSeq, type ParsedNode } from 'yaml';
import { isBlank, type SourceEntry, type YamlCollection, type YamlTree, type YamlValue } from './source.js';
import { blockLines, inline, writePair, writeText, type YamlContext } from './write.js';

/** Text that takes the place of the characters from `start` up to `end`. */
export type Splice = readonly [start: number, end: number, text: string];

const contextOf = ({ flow }: YamlCollection): YamlContext => (flow ? 'flow' : 'block');
const spaces = (count: number): string => ' '.repeat(count);

const beginsLine = (source: YamlTree, at: number): boolean => source.text.slice(source.lineStart(at), at).trim() === '';

/** Where an entry of a block begins: at its key, or its dash. */
function headOf(source: YamlTree, { key, start }: SourceEntry): number {
  if (key !== undefined) return start;
  let at = start;
  // The item may stand on a later line than its dash, with comments between.
  for (;;) {
    const line = source.lineStart(at);
    const dash = /^[ \t-]*-(?=[ \t]|$)/.exec(source.text.slice(line, at))?.[0].length;
    if (dash !== undefined || line === 0) return line + (dash ?? 1) - 1;
    at = line - 1;
  }
}

/** The file's own indentation. */
function stepOf(source: YamlTree): string {
  const block = source.entries(source.root).find(({ node }) => isMap(node) && !node.flow);
  return spaces((block?.node && source.column(block.node.range[0]) - source.column(block.start)) || 2);
}

const below = (source: YamlTree, lines: readonly string[], column: number): string =>
  lines.map((line) => source.newline + spaces(column) + line).join('');

/** How far the comma after an entry of a flow collection is, or -1. */
function commaAfter(source: YamlTree, { end }: SourceEntry): number {
  const gap = /^(?:\s|#.*)*,/.exec(source.text.slice(end));
  return gap === null ? -1 : end + gap[0].length - 1;
}

function insertInFlow(source: YamlTree, holder: YamlCollection, index: number, written: string): Splice[] {
  const entries = source.entries(holder);
  const [before, next] = [entries[index - 1], entries[index]];
  const open = written.replace(/:$/, ': ');
  if (before === undefined) {
    const [start, end] = holder.range;
    if (next !== undefined) {
      const gap = beginsLine(source, next.start) ? below(source, [''], source.column(next.start)) : ' ';
      return [[next.start, next.start, `${open},${gap}`]];
    }
    const padded = isMap(holder) ? ` ${written} ` : written;
    return [[start + 1, /^[ \t]*$/.test(source.text.slice(start + 1, end - 1)) ? end - 1 : start + 1, padded]];
  }
  const comma = commaAfter(source, before);
  const gap = source.text[before.end - 1] === ':' ? ' ' : '';
  const after = comma < 0 ? before.end : comma + 1;
  const lineEnd = source.lineEnd(after);
  if (beginsLine(source, before.start) && /^\s*(#.*)?$/.test(source.text.slice(after, lineEnd))) {
    const line = below(source, [comma < 0 ? written : `${open},`], source.column(before.start));
    return [
      [before.end, before.end, comma < 0 ? `${gap},` : ''],
      [lineEnd, lineEnd, line],
    ];
  }
  const spaced = /\s/.test(source.text.charAt(before.end));
  return [[before.end, before.end, `${gap}, ${spaced ? written : open}`]];
}

/** Adds an entry so that it is the one at `index`. `key` is absent for a list. */
export function insertion(
  source: YamlTree,
  holder: YamlCollection,
  index: number,
  { key, value, depth }: { key?: string; value: YamlValue; depth: number },
): Splice[] {
  if (holder.flow)
    return insertInFlow(
      source,
      holder,
      index,
      key === undefined ? inline(value, 'flow') : writePair(key, value, 'flow'),
    );
  const entries = source.entries(holder);
  const lines = blockLines(key === undefined ? [value] : { [key]: value }, depth + 1, stepOf(source));
  const [first, before] = [entries[0], entries[index - 1]];
  const head = first === undefined ? 0 : headOf(source, first);
  const column = source.column(head);
  if (before === undefined) return [[head, head, lines[0] + below(source, [...lines.slice(1), ''], column)]];
  // Comments that are indented under the entry before belong to it.
  let at = source.lineEnd(before.end);
  const inner = new RegExp(`^ {${column + 1},}#`);
  while (at < source.text.length && inner.test(source.text.slice(source.nextLine(at))))
    at = source.lineEnd(source.nextLine(at));
  return [[at, at, below(source, lines, column)]];
}

function removeFromFlow(source: YamlTree, holder: YamlCollection, index: number, entry: SourceEntry): Splice[] {
  const { text } = source;
  const entries = source.entries(holder);
  const before = entries[index - 1];
  const comma = commaAfter(source, entry);
  const after = comma < 0 ? entry.end : comma + 1;
  const earlier = before === undefined || comma >= 0 ? -1 : commaAfter(source, before);
  const lastComma: Splice[] = earlier < 0 ? [] : [[earlier, earlier + 1, '']];
  if (beginsLine(source, entry.start) && /^\s*(#.*)?$/.test(text.slice(after, source.lineEnd(after))))
    return [...lastComma, [source.lineStart(entry.start), source.nextLine(after), '']];
  if (comma >= 0) return [[entry.start, after + (/^[ \t]*(?![ \t#])/.exec(text.slice(after))?.[0].length ?? 0), '']];
  if (before === undefined) {
    const [start, end] = [holder.range[0] + 1, holder.range[1] - 1];
    const alone = (text.slice(start, entry.start) + text.slice(entry.end, end)).trim() === '';
    return [alone ? [start, end, ''] : [entry.start, entry.end, '']];
  }
  if (text.slice(before.end, entry.start).includes('#')) return [...lastComma, [entry.start, entry.end, '']];
  return [[before.end, entry.end, '']];
}

/** Takes out an entry with the comments on its own lines. One above it may speak of others too, and stays. */
export function removal(source: YamlTree, holder: YamlCollection, entry: SourceEntry): Splice[] {
  const entries = source.entries(holder);
  const index = entries.findIndex(({ name }) => name === entry.name);
  if (holder.flow) return removeFromFlow(source, holder, index, entry);
  const head = headOf(source, entry);
  const [start, end] = [source.lineStart(head), source.nextLine(entry.end)];
  if (!beginsLine(source, head)) {
    // It shares its line with a dash, which the next key takes over.
    const next = entries[index + 1]?.start;
    const joins = next !== undefined && source.text.slice(end, next).trim() === '';
    return [joins ? [head, next, ''] : [head - 1, source.lineEnd(entry.end), '']];
  }
  const unended = end === source.lineEnd(entry.end) && start > 0;
  return [[unended ? start - source.newline.length : start, end, '']];
}

/** Changes only the words that differ in a text of several lines, so that its line breaks stay. */
function rewording(source: YamlTree, node: ParsedNode, end: number, [old, text]: readonly [string, string]): Splice {
  const header = /^[|>]/.test(source.text.charAt(node.range[0]));
  const places: number[] = [];
  let at = header ? source.nextLine(node.range[0]) : node.range[0];
  for (const character of old.split('')) {
    const found = source.text.slice(at, end).search(/\s/.test(character) ? /\s/ : /\S/);
    at = /\s/.test(character) ? at + Math.max(found, 0) : source.text.indexOf(character, at);
    places.push(at++);
  }
  const most = Math.min(old.length, text.length);
  let [head, tail] = [0, 0];
  while (head < most && old[head] === text[head]) head++;
  while (head + tail < most && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  const start = places[head] ?? at;
  return [start, Math.max(start, places[old.length - tail] ?? at), text.slice(head, text.length - tail)];
}

/** Ways to give an entry another value, the one that keeps most first. */
export function replacements(
  source: YamlTree,
  holder: YamlCollection,
  { key, node, start, end }: SourceEntry,
  value: YamlValue,
  depth: number,
): Splice[][] {
  const context = contextOf(holder);
  const quote = /^["']/.exec(isScalar(node) && !isBlank(node) ? source.text.charAt(node.range[0]) : '')?.[0];
  const written = typeof value === 'string' ? writeText(value, context, quote) : inline(value, context);
  if (key === undefined) return [[[node?.range[0] ?? start, end, written]]];
  const colon = source.afterColon(key);
  const lead = colon === key.range[1] ? ':' : '';
  const step = stepOf(source);
  const lines = holder.flow ? [] : blockLines(value, depth, step);
  const block = below(source, lines, source.column(start) + step.length);
  const sameLine = lines.length > 0 || value === null ? '' : ` ${written}`;
  const keyEnd = source.lineEnd(colon);
  if (node === null || isBlank(node)) {
    const padding = /^ +(?=,)/.exec(source.text.slice(colon, keyEnd))?.[0].length ?? 0;
    return [
      [
        [colon, colon + padding, lead + sameLine],
        [keyEnd, keyEnd, block],
      ],
    ];
  }
  const ways: Splice[][] = [];
  if (isScalar(node) && typeof value === 'string' && end > source.lineEnd(node.range[0]))
    ways.push([rewording(source, node, end, [node.source, value])]);
  const isBlock = isCollection(node) ? !node.flow : /^[|>]/.test(source.text.charAt(node.range[0]));
  if (!isBlock && sameLine !== '') return [...ways, [[node.range[0], end, written]]];
  if (!isBlock) {
    const gap = holder.flow && source.text[end] !== ' ' ? ' ' : '';
    return [
      [
        [colon, end, gap],
        [source.lineEnd(end), source.lineEnd(end), block],
      ],
    ];
  }
  // A comment on the key's line stays there.
  const comment = /[ \t]+#.*/.exec(source.text.slice(colon, keyEnd))?.[0] ?? '';
  return [...ways, [[colon, source.lineEnd(end), sameLine + comment + block]]];
}

export function keyChange(source: YamlTree, { range: [start, end] }: ParsedNode, name: string): Splice[] {
  return [[start, end, writeText(name, 'flow', /^["']/.exec(source.text.charAt(start))?.[0])]];
}

/** Turns the list `[a, b]` under the key at `keyStart` into the map `{ a: , b: }`, in the same style. */
export function listAsMap(source: YamlTree, list: YamlCollection, keyStart: number): Splice[] {
  const entries = source.entries(list);
  const spaced = (at: number): string => (/\s/.test(source.text.charAt(at)) ? '' : ' ');
  const colons = entries.map(({ end }): Splice => [end, end, list.flow ? `:${spaced(end)}` : ':']);
  if (list.flow) {
    const [start, end] = list.range;
    const close = entries.at(-1)?.end === end - 1 ? '}' : `${spaced(end - 2)}}`;
    return [[start, start + 1, `{${spaced(start + 1)}`], ...colons, [end - 1, end, close]];
  }
  const dashes = entries.map((entry): Splice => {
    const head = headOf(source, entry);
    return [head, entry.start, source.column(head) > source.column(keyStart) ? '' : stepOf(source)];
  });
  return [...dashes, ...colons];
}

/** Two items of a list change places, each with the comments on its lines and directly above it. */
export function exchange(source: YamlTree, list: YamlCollection, pair: readonly SourceEntry[]): Splice[] {
  const spans = pair.map((entry) => {
    if (!isSeq(list) || list.flow) return [entry.start, entry.end] as const;
    let start = source.lineStart(headOf(source, entry));
    const previous = (): number => source.lineStart(start - source.newline.length);
    while (start > 0 && /^[ \t]*#/.test(source.text.slice(previous(), start))) start = previous();
    return [start, source.lineEnd(entry.end)] as const;
  });
  return spans.map(([start, end], index) => [start, end, source.text.slice(...(spans[1 - index] ?? []))]);
}
