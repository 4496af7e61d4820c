/** Which piece of something larger a message is. */
export interface PartHeader {
  readonly part: number;
  readonly parts: number;
}

/** Cuts `body` to fit in messages. There is always at least one piece. */
export function split(body: Buffer, size: number): Buffer[] {
  const parts = Math.max(1, Math.ceil(body.length / size));
  return Array.from({ length: parts }, (_, part) => body.subarray(part * size, (part + 1) * size));
}

/** A line of JSON, and then bytes. */
export const framed = (header: object, body: Uint8Array): Buffer =>
  Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), body]);

export function unframed<Header>(message: Uint8Array): [Header, Buffer] {
  const bytes = Buffer.from(message.buffer, message.byteOffset, message.length);
  const end = bytes.indexOf(10);
  return [JSON.parse(bytes.toString('utf8', 0, end)), bytes.subarray(end + 1)];
}

/** Puts pieces together again. A whole of which a piece is missing is passed over. */
export class Assembly {
  private pieces: Buffer[] = [];

  /** Gives the whole with its last piece. */
  add({ part, parts }: PartHeader, piece: Buffer): Buffer | undefined {
    if (part !== this.pieces.length) this.pieces = [];
    if (part !== this.pieces.length) return undefined;
    if (parts === 1) return piece;
    return this.pieces.push(piece) === parts ? Buffer.concat(this.pieces.splice(0)) : undefined;
  }
}
