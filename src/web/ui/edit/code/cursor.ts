import { isMap, isScalar, isSeq, parseDocument, type Scalar } from 'yaml';
import type { Path } from '../../../../device/problem.js';

/** What is being typed, in terms of the file's structure. */
export interface CursorPlace {
  /** To the value, or for a key to its map. */
  readonly path: Path;
  /** `either` is a word after a dash, or alone beneath a key, which may still become a key or stay a value. */
  readonly part: 'key' | 'value' | 'either';
  /** The text of the key or value before the cursor, without its opening quote. */
  readonly typed: string;
  /** Whether the key is followed by its colon already. */
  readonly hasColon: boolean;
  /** Whether it is between braces or brackets. */
  readonly inFlow: boolean;
  /** The whole file as plain values, without what is being typed. */
  readonly file: unknown;
}

/** Stands for the cursor while the text is parsed. */
const MARK = 'ufsmCursorMark';

const isMarked = (node: unknown): node is Scalar => isScalar(node) && `${node.source}`.includes(MARK);

interface Marked {
  readonly scalar: Scalar;
  readonly path: Path;
  readonly inFlow: boolean;
  /** For a key, how many its map has. */
  readonly keys?: number;
}

/** Finds the mark, and takes the key or value that holds it out of the document. */
function takeMarked(node: unknown, path: Path): Marked | undefined {
  if (!isMap(node) && !isSeq(node)) return undefined;
  const inFlow = node.flow === true;
  const children: [key: unknown, value: unknown][] = isMap(node)
    ? node.items.map(({ key, value }) => [key, value])
    : node.items.map((item, index) => [index, item]);
  for (const [index, [key, value]] of children.entries()) {
    const inner = [...path, typeof key === 'number' ? key : `${isScalar(key) ? key.value : ''}`];
    const here = isMarked(key)
      ? { scalar: key, path, inFlow, keys: children.length }
      : isMarked(value) && { scalar: value, path: inner, inFlow };
    if (here) node.items.splice(index, 1);
    const found = here || takeMarked(value, inner);
    if (found) return found;
  }
  return undefined;
}

/** Undefined in a comment, and where the text is too broken to tell. */
export function placeAt(text: string, cursor: number): CursorPlace | undefined {
  const before = text.slice(0, cursor);
  const after = text.slice(cursor);
  const rest = /^[\w-]*/.exec(after)?.[0] ?? '';
  // A lone word on its line is no key to YAML until it has its colon.
  const lone =
    /^ *(- +)*(\w[\w-]*)?$/.test(before.slice(before.lastIndexOf('\n') + 1)) && /^[\w-]* *(#|\n|$)/.test(after);
  const document = parseDocument(`${before}${MARK}${rest}${lone ? ': ' : ''}${after.slice(rest.length)}`, {
    merge: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'silent',
  });
  const marked = takeMarked(document.contents, []);
  if (marked === undefined) return undefined;
  const { scalar, path, inFlow, keys } = marked;
  let file: unknown;
  try {
    file = document.toJS();
  } catch {
    // An alias without its anchor. The schema's keys can still be offered.
  }
  return {
    path,
    part: keys === undefined ? 'value' : lone && keys === 1 && path.length > 0 ? 'either' : 'key',
    typed: before.slice(scalar.range?.[0]).replace(/^["']/, ''),
    hasColon: /^[\w-]* *:/.test(after),
    inFlow,
    file,
  };
}

/** What lies at `path` among plain values. */
export const valueIn = (value: unknown, ...path: Path): unknown =>
  path.reduce((outer: unknown, key) => (Object.hasOwn(Object(outer), key) ? Object(outer)[key] : undefined), value);

/** The keys of a map. Anything else has none. */
export const keysOf = (value: unknown): string[] =>
  typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.keys(value) : [];
