import { connect, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { formatDuration } from '../../device/duration.js';
import { systemCause } from '../sources/system/sysfs.js';

/** The unit has said nothing in time. The connection may well be sound. */
export class NoAnswer extends Error {
  constructor(unit: number, timeout: number, advice = '') {
    super(`unit ${unit} gave no answer within ${formatDuration(timeout)}${advice}`);
  }
}

/** An open connection or serial line, which has one request under way at a time. */
export abstract class ModbusConnection {
  private wake = (): void => {};

  constructor(private readonly stream: Duplex) {
    stream.on('data', (chunk: Buffer) => {
      this.receive(chunk);
      this.wake();
    });
    stream.on('close', () => this.wake());
  }

  get closed(): boolean {
    return this.stream.destroyed;
  }

  close(): void {
    this.stream.destroy();
  }

  /** For a connection to a host. After a plain close, the kernel would go on trying to deliver what was written. */
  reset(): void {
    if (this.stream instanceof Socket && !this.closed) this.stream.resetAndDestroy();
  }

  /** Gives the answer to this request and no other, which may be a refusal. */
  abstract ask(unit: number, request: Buffer, timeout: number, signal: AbortSignal): Promise<Buffer>;

  protected abstract receive(chunk: Buffer): void;

  protected send(frame: Buffer): void {
    this.stream.write(frame);
  }

  /** What `found` gives as soon as it gives something, or undefined after `ms`. Throws if the connection is lost. */
  protected async waitFor<Found>(found: () => Found | undefined, ms: number): Promise<Found | undefined> {
    let late = false;
    // The further turn reads what has come in while the daemon was busy, so that a stall is not blamed on the device.
    const timer = setTimeout(() => {
      setImmediate(() => {
        late = true;
        this.wake();
      });
    }, ms);
    try {
      for (;;) {
        const result = found();
        if (result !== undefined) return result;
        if (this.closed) throw new Error('the connection was lost');
        if (late) return undefined;
        await new Promise<void>((resolve) => (this.wake = resolve));
      }
    } finally {
      clearTimeout(timer);
    }
  }
}

export function openSocket(host: string, port: number, timeout: number): Promise<Duplex> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: host.replace(/^\[|\]$/g, ''), port, noDelay: true });
    const timer = setTimeout(() => socket.destroy(new Error(`no answer within ${formatDuration(timeout)}`)), timeout);
    socket.on('error', (error) => {
      clearTimeout(timer);
      const cause = error instanceof AggregateError ? error.errors[0] : error;
      reject(new Error(`cannot connect to ${host}:${port}: ${systemCause(cause)}`));
    });
    socket.on('end', () => socket.destroy());
    socket.once('connect', () => {
      clearTimeout(timer);
      resolve(socket);
    });
  });
}
