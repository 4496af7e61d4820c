import { isAlias, isMap, isScalar, isSeq, type ParsedNode, parseDocument, type YAMLMap, type YAMLSeq } from 'yaml';

/** Keys and indexes, from the top of a file. */
export type YamlPath = readonly (string | number)[];
export type YamlValue = string | number | boolean | null | readonly YamlValue[] | YamlRecord;
export interface YamlRecord {
  readonly [key: string]: YamlValue | undefined;
}
export type YamlCollection = YAMLMap.Parsed | YAMLSeq.Parsed;

/** An edit that was not made. The message says why, and `line` where to make it in the text. */
export class EditRefused extends Error {
  constructor(
    message: string,
    readonly line?: number,
  ) {
    super(message);
  }
}

export const isList = (value: YamlValue | undefined): value is readonly YamlValue[] => Array.isArray(value);
export const isRecord = (value: YamlValue | undefined): value is YamlRecord =>
  typeof value === 'object' && value !== null && !isList(value);

export function valueAt(value: YamlValue | undefined, path: YamlPath): YamlValue | undefined {
  return path.reduce<YamlValue | undefined>((held, step) => {
    if (isList(held)) return typeof step === 'number' ? held[step] : undefined;
    return isRecord(held) && Object.hasOwn(held, step) ? held[step] : undefined;
  }, value);
}

/** An item of a list, or a key with its value. Offsets leave out the dash, the comma and any comment around it. */
export interface SourceEntry {
  readonly name: string | number;
  readonly key?: ParsedNode;
  readonly node: ParsedNode | null;
  readonly start: number;
  readonly end: number;
}

/** As many values as aliases may add to a device. */
const MOST_VALUES = 200_000;

export const isBlank = (node: ParsedNode | null): boolean => node === null || node.range[0] === node.range[1];

/** A YAML text with the place of everything in it. It reads values as the daemon does. */
export class YamlTree {
  /** Without its byte-order mark, which offsets do not count. */
  readonly text: string;
  readonly mark: string;
  readonly newline: string;
  readonly root: ParsedNode | null;
  readonly value: YamlValue;
  /** The nodes that an alias repeats. */
  readonly repeated = new Set<ParsedNode>();
  private readonly anchors = new Map<string, { node: ParsedNode; value: YamlValue; size: number }>();
  private size = 0;

  /** Throws `EditRefused` if it is no YAML. */
  constructor(whole: string) {
    this.text = whole.replace(/^\uFEFF+/, '');
    this.mark = whole.slice(0, whole.length - this.text.length);
    this.newline = /\r\n?|\n/.exec(this.text)?.[0] ?? '\n';
    const options = { schema: 'core', resolveKnownTags: false, prettyErrors: false } as const;
    const { contents, errors } = parseDocument(this.text.replace(/\r(?!\n)/g, '\n'), options);
    if (errors[0] !== undefined) this.refuse('The text has a mistake in its YAML.', errors[0].pos[0]);
    this.root = contents;
    this.value = this.read(contents);
  }

  refuse(message: string, offset: number): never {
    throw new EditRefused(message, this.lineAt(offset));
  }

  /** The line of what is at `path`, or of the nearest thing around it. */
  lineOf(path: YamlPath): number {
    return this.lineAt(this.trail(path).at(-1)?.start ?? 0);
  }

  /** Whether this place, counted from 1, is within what is at `path`. */
  covers(path: YamlPath, line: number, column: number): boolean {
    const entry = this.trail(path)[path.length - 1];
    let start = 0;
    for (let count = 1; count < line; count++) start = this.nextLine(start);
    return entry !== undefined && line > 0 && entry.start < start + column && start + column - 1 <= entry.end;
  }

  /** The entries along `path`, as far as they are written there. It stops at an alias. */
  trail(path: YamlPath): SourceEntry[] {
    const trail: SourceEntry[] = [];
    let node = this.root;
    for (const step of path) {
      const entry = this.entries(node).find(({ name }) => name === step);
      if (entry === undefined) break;
      trail.push(entry);
      node = entry.node;
    }
    return trail;
  }

  nodeAt(path: YamlPath): ParsedNode | null | undefined {
    const trail = this.trail(path);
    if (path.length === 0) return this.root;
    return trail.length === path.length ? trail.at(-1)?.node : undefined;
  }

  entries(node: ParsedNode | null | undefined): SourceEntry[] {
    if (isSeq(node))
      return node.items.map((item, name) => ({ name, node: item, start: this.startOf(item), end: this.endOf(item) }));
    if (!isMap(node)) return [];
    return node.items.map(({ key, value }) => ({
      name: isScalar(key) ? key.source : '',
      key,
      node: value,
      start: this.startOf(key),
      end: value === null || isBlank(value) ? this.afterColon(key) : this.endOf(value),
    }));
  }

  /** Just past the colon, or past the key where it has none, as in `{ a, b }`. */
  afterColon({ range: [, end] }: ParsedNode): number {
    return end + (/^[ \t]*:/.exec(this.text.slice(end, this.lineEnd(end)))?.[0].length ?? 0);
  }

  lineStart(offset: number): number {
    let at = offset;
    while (at > 0 && !'\r\n'.includes(this.text.charAt(at - 1))) at--;
    return at;
  }

  /** Before the line's break. */
  lineEnd(offset: number): number {
    let at = offset;
    while (at < this.text.length && !'\r\n'.includes(this.text.charAt(at))) at++;
    return at;
  }

  /** The start of the next line, or the end of the text. */
  nextLine(offset: number): number {
    const end = this.lineEnd(offset);
    return Math.min(this.text.length, end + (this.text.startsWith('\r\n', end) ? 2 : 1));
  }

  column(offset: number): number {
    return offset - this.lineStart(offset);
  }

  private lineAt(offset: number): number {
    return this.text.slice(0, offset).split(/\r\n?|\n/).length;
  }

  /** With the anchor that stands before it on its line. */
  private startOf({ range: [start], anchor }: ParsedNode): number {
    const at = anchor === undefined ? -1 : this.text.lastIndexOf(`&${anchor}`, start);
    return at < 0 ? start : at;
  }

  /** The parser's own end of a block takes in line breaks, and comments that belong to what follows. */
  private endOf(node: ParsedNode): number {
    const [start, end] = node.range;
    if (isSeq(node) && !node.flow) return this.endOf(node.items.at(-1) ?? node);
    const last = isMap(node) && !node.flow ? node.items.at(-1) : undefined;
    if (last === undefined) return start + this.text.slice(start, end).trimEnd().length;
    return last.value === null || isBlank(last.value) ? this.afterColon(last.key) : this.endOf(last.value);
  }

  private read(node: ParsedNode | null): YamlValue {
    if (node === null) return null;
    const before = this.size++;
    if (isAlias(node)) {
      const target = this.anchors.get(node.source);
      if (target === undefined) this.refuse(`The alias *${node.source} has no anchor before it.`, node.range[0]);
      this.size += target.size;
      if (this.size > MOST_VALUES) this.refuse('Aliases repeat too much.', node.range[0]);
      this.repeated.add(target.node);
      return target.value;
    }
    const value = this.readOwn(node);
    if (node.anchor !== undefined) this.anchors.set(node.anchor, { node, value, size: this.size - before });
    return value;
  }

  private readOwn(node: ParsedNode): YamlValue {
    if (isSeq(node)) return node.items.map((item) => this.read(item));
    if (isMap(node)) {
      const values = new Map<string, YamlValue | undefined>();
      for (const { key, value } of node.items) {
        const [name, read] = [isScalar(key) ? key.source : '', this.read(value)];
        if (name !== '<<') values.set(name, read);
        for (const merged of name !== '<<' ? [] : isList(read) ? read : [read])
          for (const [other, given] of Object.entries(merged ?? {})) if (!values.has(other)) values.set(other, given);
      }
      return Object.fromEntries(values);
    }
    if (!isScalar(node)) return null;
    const { value, source, tag } = node;
    if (tag?.startsWith('!')) return `${tag} ${source}`;
    if (typeof value === 'number') return /^[-+]?0[\dxo]/.test(source) || !Number.isFinite(value) ? source : value;
    return typeof value === 'boolean' || value === null ? value : source;
  }
}
