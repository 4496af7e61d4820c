import { toError } from '../../core/outcome.js';
import type { RegisterAccess } from '../outputs/kind.js';
import { openPort } from '../serial/port.js';
import { type ModbusConnection, NoAnswer, openSocket } from './connection.js';
import { type ModbusPoint, type ModbusWire, wireName } from './keys.js';
import { isRead, ModbusRefusal, REFUSED } from './messages.js';
import { RtuConnection } from './rtu.js';
import { TcpConnection } from './tcp.js';

/** In the order in which they are served. */
const PURPOSES: readonly RegisterAccess['purpose'][] = ['safe', 'level', 'check'];
/** Requests in a row without an answer, after which a unit counts as dead, and a connection as broken. */
const STRIKES = 2;
/** A name may have to be looked up first. */
const LEAST_TO_CONNECT = 3000;
/** The refusals by which a gateway says that it has waited for a unit in vain. */
const UNREACHED = [10, 11];

interface BusRequest extends RegisterAccess {
  readonly point: ModbusPoint;
  readonly message: Buffer;
  /** It has waited for a dead unit once, and does not again. */
  delayed: boolean;
  resolve(answer: Buffer): void;
  reject(error: unknown): void;
}

const sameWire = (one: ModbusWire, other: ModbusWire): boolean => JSON.stringify(one) === JSON.stringify(other);

/** One connection or serial line, shared by all who name it. It carries one request at a time. */
export class ModbusBus {
  private static readonly all = new Map<string, ModbusBus>();
  private readonly waiting = new Set<BusRequest>();
  /** By unit, the requests in a row that it has not answered. */
  private readonly strikes = new Map<number, number>();
  private readonly doubted = new Set<number>();
  private open: { readonly wire: ModbusWire; readonly connection: ModbusConnection; strikes: number } | undefined;
  private users = 0;
  private serving = false;

  static of(wire: ModbusWire): ModbusBus {
    const bus = ModbusBus.all.get(wireName(wire)) ?? new ModbusBus();
    ModbusBus.all.set(wireName(wire), bus);
    return bus;
  }

  /** Keeps the connection open between requests, until the function that it returns is called. */
  use(): () => void {
    this.users++;
    let released = false;
    return () => {
      if (!released) this.users--;
      released = true;
      this.closeIfUnused();
    };
  }

  /** Gives the answer, and throws a refusal. An abort ends the wait at once, and what has not been sent never is. */
  async ask(point: ModbusPoint, message: Buffer, { signal, purpose }: RegisterAccess): Promise<Buffer> {
    signal.throwIfAborted();
    let abort = (): void => {};
    try {
      return await new Promise<Buffer>((resolve, reject) => {
        const request: BusRequest = { point, message, signal, purpose, delayed: false, resolve, reject };
        abort = () => {
          this.waiting.delete(request);
          reject(signal.reason);
        };
        signal.addEventListener('abort', abort);
        this.waiting.add(request);
        void this.serve();
      });
    } finally {
      signal.removeEventListener('abort', abort);
    }
  }

  private async serve(): Promise<void> {
    if (this.serving) return;
    this.serving = true;
    for (;;) {
      // So that a read-back is in line before the next is picked, as is all that one commit asks for.
      await new Promise(setImmediate);
      const request = this.pick();
      if (request === undefined) break;
      if (this.isOpenFor(request.point.wire)) await this.carry(request);
      else await this.connect(request);
    }
    this.serving = false;
    this.closeIfUnused();
  }

  /** The most urgent, and of those the oldest. Dead units get one try, and then all that had to wait for it go first. */
  private pick(): BusRequest | undefined {
    const all = [...this.waiting];
    const live = all.filter(({ point }) => !this.isDead(point.unit));
    const eligible = live.some(({ delayed }) => delayed) ? live : all;
    return eligible.sort((a, b) => PURPOSES.indexOf(a.purpose) - PURPOSES.indexOf(b.purpose))[0];
  }

  private isDead(unit: number): boolean {
    return (this.strikes.get(unit) ?? 0) >= STRIKES;
  }

  /** Devices on one line may differ in their speed. */
  private isOpenFor(wire: ModbusWire): boolean {
    return this.open !== undefined && !this.open.connection.closed && sameWire(this.open.wire, wire);
  }

  private async connect({ point: { wire, responseTimeout } }: BusRequest): Promise<void> {
    this.open?.connection.close();
    this.open = undefined;
    try {
      const stream =
        'path' in wire
          ? await openPort(wire, 'Modbus')
          : await openSocket(wire.host, wire.port, Math.max(responseTimeout, LEAST_TO_CONNECT));
      const connection =
        'path' in wire || wire.protocol === 'rtu'
          ? new RtuConnection(stream, 'path' in wire ? wire.baud : 9600, this.doubted)
          : new TcpConnection(stream);
      this.open = { wire, connection, strikes: 0 };
    } catch (error) {
      for (const request of this.waiting)
        if (sameWire(request.point.wire, wire) && this.waiting.delete(request)) request.reject(error);
    }
    // At once, or a device that hangs up on each connection would be called without end.
    const next = this.pick();
    if (next !== undefined && this.open !== undefined && sameWire(next.point.wire, wire)) await this.carry(next, true);
  }

  private async carry(request: BusRequest, isFresh = false): Promise<void> {
    const { open } = this;
    const { point, message, signal } = request;
    if (open === undefined) return;
    try {
      const answer = await open.connection.ask(point.unit, message, point.responseTimeout, signal);
      open.strikes = 0;
      if (answer.readUInt8() & REFUSED) throw new ModbusRefusal(point.unit, answer.readUInt8(1));
      this.strikes.delete(point.unit);
      request.resolve(answer);
    } catch (thrown) {
      const error = toError(thrown);
      // A device that has rebooted, or drops idle connections, shows it only now. A button must not be pressed twice.
      if (open.connection.closed && !isFresh && (isRead(message) || request.purpose === 'safe')) return;
      if (error instanceof ModbusRefusal && !UNREACHED.includes(error.exception)) this.strikes.delete(point.unit);
      else if (error instanceof NoAnswer || error instanceof ModbusRefusal) this.strike(point.unit);
      // A peer that has vanished leaves a connection that looks sound for minutes. A write must not arrive when it is back.
      if (error instanceof NoAnswer && 'host' in open.wire && (++open.strikes >= STRIKES || !isRead(message)))
        open.connection.reset();
      request.reject(error);
    }
    this.waiting.delete(request);
  }

  private strike(unit: number): void {
    this.strikes.set(unit, (this.strikes.get(unit) ?? 0) + 1);
    if (this.isDead(unit)) for (const request of this.waiting) request.delayed ||= !this.isDead(request.point.unit);
  }

  private closeIfUnused(): void {
    if (this.users === 0 && !this.serving) this.open?.connection.close();
  }
}
