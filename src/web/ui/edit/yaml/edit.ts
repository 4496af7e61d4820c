import { isAlias, isCollection, isMap, isSeq, type ParsedNode } from 'yaml';
import {
  EditRefused,
  isList,
  isRecord,
  type SourceEntry,
  valueAt,
  type YamlCollection,
  type YamlPath,
  YamlTree,
  type YamlValue,
} from './source.js';
import { exchange, insertion, keyChange, listAsMap, removal, replacements, type Splice } from './splices.js';
import { blockLines } from './write.js';

/** How to write what is new. What is there keeps its style. */
export interface WriteStyle {
  /** The usual order of the keys of the map at this path. A new key goes after those that come before it. */
  readonly order?: (map: YamlPath) => readonly string[];
  /** Whether a new map or list at this path is a block rather than one line. */
  readonly block?: (path: YamlPath, source: YamlTree) => boolean;
}

/** The least recently used first. An edit reads the draft, the saved text and its own result, each more than once. */
const parsed = new Map<string, YamlTree>();
const MOST_PARSED = 4;

export function sourceOf(text: string): YamlTree {
  const source = parsed.get(text) ?? new YamlTree(text);
  parsed.delete(text);
  parsed.set(text, source);
  if (parsed.size > MOST_PARSED) parsed.delete(parsed.keys().next().value ?? '');
  return source;
}

/** The order of keys means nothing, and a block with nothing left in it reads as no value. */
function canonical(value: YamlValue | undefined): unknown {
  if (isList(value)) return value.length === 0 ? null : value.map(canonical);
  if (!isRecord(value)) return value;
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return keys.length === 0 ? null : { map: keys.sort().map((key) => [key, canonical(value[key])]) };
}

const same = (a: YamlValue | undefined, b: YamlValue | undefined): boolean =>
  JSON.stringify(canonical(a)) === JSON.stringify(canonical(b));

/** `held` with `value` at `path`, or without what is there. */
function withValue(held: YamlValue | undefined, path: YamlPath, value: YamlValue | undefined): YamlValue | undefined {
  const [step, ...rest] = path;
  if (step === undefined) return value;
  const inner = withValue(valueAt(held, [step]), rest, value);
  if (typeof step === 'string') return { ...(isRecord(held) ? held : {}), [step]: inner };
  return (isList(held) ? held : []).toSpliced(step, 1, ...(inner === undefined ? [] : [inner]));
}

/** The first way whose result reads as the text did, but for `value` at `path`. So no edit can change more than it says. */
function apply(source: YamlTree, ways: readonly Splice[][], path: YamlPath, value: YamlValue | undefined): string {
  const expected = withValue(source.value, path, value);
  for (const splices of ways) {
    let [text, done] = [source.mark, 0];
    for (const [start, end, written] of splices.toSorted(([a], [b]) => a - b)) {
      text += source.text.slice(done, start) + written;
      done = end;
    }
    text += source.text.slice(done);
    try {
      if (same(sourceOf(text).value, expected)) return text;
    } catch (error) {
      if (!(error instanceof EditRefused)) throw error;
    }
  }
  throw new EditRefused('This part is written in a way that cannot be changed safely from here.', source.lineOf(path));
}

function refuseRepeated(source: YamlTree, node: ParsedNode | null, deep: boolean): void {
  if (node !== null && source.repeated.has(node)) {
    const message = `Other places repeat this part, by the anchor &${node.anchor}, and would change with it.`;
    source.refuse(message, source.text.lastIndexOf(`&${node.anchor}`, node.range[0]));
  }
  if (deep) for (const entry of source.entries(node)) refuseRepeated(source, entry.node, true);
}

/** The entries along `path`, provided that a change at its end would show nowhere else. */
function ownTrail(source: YamlTree, path: YamlPath): SourceEntry[] {
  const trail = source.trail(path);
  for (const { node, start } of trail.slice(0, path.length - 1)) {
    refuseRepeated(source, node, false);
    if (isAlias(node)) source.refuse(`This part is the alias *${node.source}, which repeats another place.`, start);
  }
  if (trail.length < path.length && valueAt(source.value, path.slice(0, trail.length + 1)) !== undefined)
    source.refuse('This part comes from another place, by "<<".', trail.at(-1)?.start ?? 0);
  return trail;
}

function collectionAt(source: YamlTree, path: YamlPath): YamlCollection {
  const node = source.nodeAt(path);
  if (isCollection(node)) return node;
  throw new EditRefused('The text has something else here than a map or a list.', source.lineOf(path));
}

/** How many levels of a new value are blocks. It follows the value's last entries. */
function depthOf(source: YamlTree, path: YamlPath, value: YamlValue | undefined, style: WriteStyle): number {
  const last = isList(value) ? value.length - 1 : Object.keys(isRecord(value) ? value : {}).at(-1);
  if (last === undefined || !style.block?.(path, source)) return 0;
  return 1 + depthOf(source, [...path, last], valueAt(value, [last]), style);
}

/** Puts `value` at `path`, with any map on the way that is missing. An index just past a list's end adds an item. */
export function setValue(text: string, path: YamlPath, value: YamlValue, style: WriteStyle = {}): string {
  const source = sourceOf(text);
  if (JSON.stringify(valueAt(source.value, path)) === JSON.stringify(value)) return text;
  const trail = ownTrail(source, path);
  const last = trail.at(-1);
  const from = (length: number): { value: YamlValue; depth: number } => {
    const whole = withValue(undefined, path.slice(length), value) ?? null;
    return { value: whole, depth: depthOf(source, path.slice(0, length), whole, style) };
  };
  if (last === undefined && source.value === null) {
    const { length } = source.text;
    const lines = blockLines(from(0).value, 1 + from(1).depth, '  ');
    const written = [...(source.column(length) > 0 ? [''] : []), ...lines, ''].join(source.newline);
    return apply(source, [[[length, length, written]]], path, value);
  }
  const reached = path.slice(0, trail.length);
  if (last !== undefined && (trail.length === path.length || valueAt(source.value, reached) === null)) {
    refuseRepeated(source, last.node, true);
    if (isAlias(last.node))
      source.refuse(`This part is the alias *${last.node.source}, which repeats another place.`, last.start);
    if (last.node?.tag?.startsWith('!')) source.refuse('This is a secret, which is changed on the disk.', last.start);
    const made = from(trail.length);
    const holder = collectionAt(source, reached.slice(0, -1));
    return apply(source, replacements(source, holder, last, made.value, made.depth), path, value);
  }
  const holder = collectionAt(source, reached);
  const step = path[trail.length];
  const key = typeof step === 'string' ? step : undefined;
  if (isMap(holder) === (key === undefined))
    source.refuse(`The text has a ${isMap(holder) ? 'map' : 'list'} here, which does not belong.`, holder.range[0]);
  const order = style.order?.(reached) ?? [];
  const rank = key === undefined ? -1 : order.indexOf(key);
  const entries = source.entries(holder);
  const index = rank < 0 ? entries.length : entries.findLastIndex(({ name }) => order.indexOf(`${name}`) < rank) + 1;
  return apply(source, [insertion(source, holder, index, { key, ...from(trail.length + 1) })], path, value);
}

/** Adds an item to the end of the list at `path`, or makes that list. */
export function appendItem(text: string, path: YamlPath, value: YamlValue, style?: WriteStyle): string {
  const list = valueAt(sourceOf(text).value, path);
  return setValue(text, [...path, isList(list) ? list.length : 0], value, style);
}

export function removeValue(text: string, path: YamlPath): string {
  const source = sourceOf(text);
  const entry = valueAt(source.value, path) === undefined ? undefined : ownTrail(source, path).at(-1);
  if (entry === undefined) return text;
  refuseRepeated(source, entry.node, true);
  return apply(source, [removal(source, collectionAt(source, path.slice(0, -1)), entry)], path, undefined);
}

export function renameKey(text: string, path: YamlPath, name: string): string {
  const source = sourceOf(text);
  const key = ownTrail(source, path)[path.length - 1]?.key;
  const map = path.slice(0, -1);
  const without = withValue(valueAt(source.value, map), path.slice(-1), undefined);
  const renamed = withValue(without, [name], valueAt(source.value, path));
  return apply(source, key === undefined ? [] : [keyChange(source, key, name)], map, renamed);
}

/** Makes a list of names a map of them, so that one can be given a body. Anything else stays as it is. */
export function namesAsMap(text: string, path: YamlPath): string {
  const source = sourceOf(text);
  const names = valueAt(source.value, path);
  if (!isList(names)) return text;
  const entry = ownTrail(source, [...path, 0])[path.length - 1];
  const ways = entry && isSeq(entry.node) ? [listAsMap(source, entry.node, entry.start)] : [];
  return apply(source, ways, path, Object.fromEntries(names.map((name) => [`${name}`, null])));
}

export function swapItems(text: string, path: YamlPath, first: number, second: number): string {
  const source = sourceOf(text);
  const pair = [first, second].flatMap((index) => ownTrail(source, [...path, index])[path.length] ?? []);
  const list = valueAt(source.value, path);
  const swapped = withValue(withValue(list, [first], valueAt(list, [second])), [second], valueAt(list, [first]));
  try {
    return apply(source, [exchange(source, collectionAt(source, path), pair)], path, swapped);
  } catch (error) {
    // An alias that comes before its anchor is the likely cause, and has the better message.
    for (const { node } of pair) refuseRepeated(source, node, true);
    throw error;
  }
}
