/** A line without its end, or why it was dropped. */
export type SerialLine = { readonly bytes: Buffer } | { readonly dropped: 'long' | 'damaged' };

const isEnd = (byte: number | undefined): boolean => byte === 0x0a || byte === 0x0d;

/** Cuts bytes into lines, which end in CR, LF or both. It never holds more than one line's limit. */
export class LineSplitter {
  private parts: Buffer[] = [];
  private size = 0;
  /** The rest of this line is of no use. */
  private skipping = false;

  constructor(private readonly line: (line: SerialLine) => void) {}

  /** Passes over bytes, and over the rest of a line that they end in. */
  skip(chunk: Buffer): void {
    this.reset(!isEnd(chunk.at(-1)));
  }

  push(chunk: Buffer, limit: number): void {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      if (!isEnd(chunk[at])) continue;
      this.add(chunk.subarray(start, at), limit);
      const bytes = Buffer.concat(this.parts);
      this.reset(false);
      if (bytes.length > 0) this.line(bytes.includes(0) ? { dropped: 'damaged' } : { bytes });
      start = at + 1;
    }
    this.add(chunk.subarray(start), limit);
  }

  private add(part: Buffer, limit: number): void {
    if (this.skipping || part.length === 0) return;
    this.size += part.length;
    if (this.size <= limit) this.parts.push(Buffer.from(part));
    else {
      this.reset(true);
      this.line({ dropped: 'long' });
    }
  }

  private reset(skipping: boolean): void {
    [this.parts, this.size, this.skipping] = [[], 0, skipping];
  }
}
