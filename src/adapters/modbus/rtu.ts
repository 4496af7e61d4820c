import type { Duplex } from 'node:stream';
import { ModbusConnection, NoAnswer } from './connection.js';
import { FUNCTIONS, fits, isRead, modbusMessage, REFUSED } from './messages.js';

const LONGEST_FRAME = 256;
/** Milliseconds for which what is left in the buffers of a line that was just opened may come in. */
const SETTLING = 50;

export function crc(bytes: Uint8Array): number {
  let sum = 0xffff;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = sum & 1 ? (sum >> 1) ^ 0xa001 : sum >> 1;
  }
  return sum;
}

/** The first whole answer with a right checksum. A line that is not driven may put noise before it. */
function findFrame(
  bytes: Buffer,
): { readonly unit: number; readonly message: Buffer; readonly end: number } | undefined {
  for (let start = 0; start + 5 <= bytes.length; start++) {
    const code = bytes.readUInt8(start + 1);
    const end = start + (code & REFUSED ? 5 : code <= FUNCTIONS.input ? 5 + bytes.readUInt8(start + 2) : 8);
    if (end <= bytes.length && crc(bytes.subarray(start, end)) === 0)
      return { unit: bytes.readUInt8(start), message: bytes.subarray(start + 1, end - 2), end };
  }
  return undefined;
}

/**
 * Modbus RTU. The answer to a read does not say what was asked, so a late one could pass for another's. A unit that has
 * left a read unanswered is therefore in doubt, and its reads are not believed until it is known to have no more to say.
 */
export class RtuConnection extends ModbusConnection {
  private buffer: Buffer = Buffer.alloc(0);
  private awaited: { readonly unit: number; readonly request: Buffer; answer?: Buffer } | undefined;
  /** How many frames of each unit were no answer to what was being asked. */
  private readonly strays = new Map<number, number>();
  private quietFrom = performance.now() + SETTLING;
  private echoes = 0;
  /** Milliseconds for one byte. */
  private readonly byteTime: number;

  constructor(
    stream: Duplex,
    baud: number,
    /** The units in doubt. It outlives the connection, as their answers do. */
    private readonly doubted: Set<number>,
  ) {
    super(stream);
    this.byteTime = 11_000 / baud;
  }

  async ask(unit: number, request: Buffer, timeout: number, signal: AbortSignal): Promise<Buffer> {
    const answer = await this.askOnce(unit, request, timeout, signal);
    // The answer to a write repeats it.
    if (!isRead(request) || !this.doubted.has(unit)) return answer;
    await this.catchUp(unit, timeout);
    const again = this.doubted.has(unit) ? undefined : await this.askOnce(unit, request, timeout, signal);
    if (again !== undefined && !this.doubted.has(unit)) return again;
    throw new NoAnswer(unit, timeout, ', but answers later; raise "responseTimeout"');
  }

  protected receive(chunk: Buffer): void {
    // Frames are parted by a silence of 3.5 bytes, and at least 1.75 ms.
    this.quietFrom = Math.max(this.quietFrom, performance.now() + Math.max(2, 3.5 * this.byteTime));
    this.buffer = Buffer.concat([this.buffer, chunk]);
    for (let frame = findFrame(this.buffer); frame !== undefined; frame = findFrame(this.buffer)) {
      const { awaited } = this;
      const { unit, message, end } = frame;
      this.buffer = this.buffer.subarray(end);
      if (awaited?.unit === unit && awaited.answer === undefined && fits(awaited.request, message)) {
        awaited.answer = message;
        if (awaited.request[0] === FUNCTIONS.echo) this.doubted.delete(unit);
      } else {
        this.doubted.add(unit);
        this.strays.set(unit, (this.strays.get(unit) ?? 0) + 1);
      }
    }
    this.buffer = this.buffer.subarray(-LONGEST_FRAME);
  }

  /**
   * A unit answers in order, so once it has echoed a number, or refused to, nothing older is to come. Some ignore what they
   * do not know: of those, a long silence must do.
   */
  private async catchUp(unit: number, timeout: number): Promise<void> {
    const strays = this.strays.get(unit);
    const echo = await this.exchange(unit, modbusMessage(FUNCTIONS.echo, 0, ++this.echoes & 0xffff), 2 * timeout);
    if (echo === undefined && this.strays.get(unit) === strays) this.doubted.delete(unit);
  }

  private async askOnce(unit: number, request: Buffer, timeout: number, signal: AbortSignal): Promise<Buffer> {
    const answer = await this.exchange(unit, request, timeout, signal);
    if (answer !== undefined) return answer;
    throw new NoAnswer(
      unit,
      timeout,
      this.buffer.length > 0 ? ', only noise; check "baud", "framing" and the wiring' : '',
    );
  }

  private async exchange(
    unit: number,
    request: Buffer,
    timeout: number,
    signal?: AbortSignal,
  ): Promise<Buffer | undefined> {
    // A line that never falls quiet is spoken on all the same, or one babbling device would keep a load from going off.
    const latest = performance.now() + Math.max(timeout, SETTLING);
    while (performance.now() < Math.min(this.quietFrom, latest))
      await this.waitFor(() => undefined, Math.ceil(this.quietFrom - performance.now()));
    signal?.throwIfAborted();
    const frame = Buffer.concat([Buffer.from([unit]), request, Buffer.alloc(2)]);
    frame.writeUInt16LE(crc(frame.subarray(0, -2)), frame.length - 2);
    const awaited: typeof this.awaited = { unit, request };
    [this.awaited, this.buffer] = [awaited, Buffer.alloc(0)];
    this.send(frame);
    try {
      // The request and an answer of up to 9 bytes take their time on the wire.
      return await this.waitFor(() => awaited.answer, timeout + (frame.length + 9) * this.byteTime);
    } finally {
      this.awaited = undefined;
      if (awaited.answer === undefined && isRead(request)) this.doubted.add(unit);
    }
  }
}
