import { ModbusConnection, NoAnswer } from './connection.js';
import { fits } from './messages.js';

/** The transaction id, the protocol id, the length and the unit. */
const HEADER = 7;
const LONGEST_MESSAGE = 253;

/** Modbus TCP. Each answer repeats the id of its request, by which a late one is told and passed over. */
export class TcpConnection extends ModbusConnection {
  private id = 0;
  private buffer: Buffer = Buffer.alloc(0);
  private answer: Buffer | undefined;
  private garbled = false;

  async ask(unit: number, request: Buffer, timeout: number): Promise<Buffer> {
    this.id = (this.id + 1) & 0xffff;
    this.answer = undefined;
    this.send(Buffer.concat([Buffer.from([this.id >> 8, this.id & 0xff, 0, 0, 0, request.length + 1, unit]), request]));
    const answer = await this.waitFor(() => {
      if (this.garbled)
        throw new Error('the answer is not Modbus TCP; for a gateway that passes on RTU, add "protocol: rtu"');
      return this.answer;
    }, timeout);
    if (answer === undefined) throw new NoAnswer(unit, timeout);
    // Devices that take no notice of the unit often answer as 0 or 255.
    if (![unit, 0, 255].includes(answer.readUInt8()) || !fits(request, answer.subarray(1)))
      throw new Error(`the answer of unit ${unit} does not fit the request`);
    return answer.subarray(1);
  }

  protected receive(chunk: Buffer): void {
    this.buffer = Buffer.concat([this.buffer, chunk]);
    while (this.buffer.length >= HEADER) {
      const size = this.buffer.readUInt16BE(4) - 1;
      if (this.buffer.readUInt16BE(2) !== 0 || size < 2 || size > LONGEST_MESSAGE) {
        this.garbled = true;
        this.close();
        return;
      }
      if (this.buffer.length < HEADER + size) return;
      if (this.buffer.readUInt16BE() === this.id) this.answer ??= this.buffer.subarray(HEADER - 1, HEADER + size);
      this.buffer = this.buffer.subarray(HEADER + size);
    }
  }
}
