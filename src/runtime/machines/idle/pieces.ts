import { decodeLevel } from '../../../device/topic.js';

/** Where each piece starts that is followed by `end`, and where one more would. */
function startsOf(text: string | Buffer, end: string): Uint32Array {
  const starts = [0];
  for (let at = text.indexOf(end); at >= 0; at = text.indexOf(end, at + 1)) starts.push(at + 1);
  return Uint32Array.from(starts);
}

/** A pack's keys, as one text. */
export class KeyList {
  private readonly starts: Uint32Array;

  constructor(readonly text: string) {
    this.starts = startsOf(text, '/');
  }

  get length(): number {
    return this.starts.length - 1;
  }

  start(row: number): number {
    return this.starts[row] ?? 0;
  }

  /** The key as in a topic. */
  name(row: number): string {
    return this.text.slice(this.start(row), this.start(row + 1) - 1);
  }

  key(row: number): string {
    return decodeLevel(this.name(row));
  }
}

/** Texts outside the heap, which V8 lets grow to several times what is alive in it. */
export class Pieces {
  private readonly bytes: Buffer;
  /** Found when the first is read. */
  private starts: Uint32Array | undefined;

  constructor(
    text: string,
    private readonly end: string,
  ) {
    this.bytes = Buffer.from(text);
  }

  at(index: number): string {
    this.starts ??= startsOf(this.bytes, this.end);
    return this.bytes.toString('utf8', this.starts[index], (this.starts[index + 1] ?? 1) - 1);
  }
}
