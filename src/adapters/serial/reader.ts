import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { SystemClock } from '../../core/clock.js';
import { retry, until } from '../sources/system/retry.js';
import type { PortSettings } from './keys.js';
import { LineSplitter, type SerialLine } from './lines.js';
import { openPort } from './port.js';

/** What comes this soon after opening may be old, or the tail of a line: `1.5` of `21.5`. */
const SETTLING = 100;

export interface LineListener {
  /** In bytes. */
  readonly maxLength: number;
  line(line: SerialLine): void;
  /** Why the port cannot be read, or undefined each time that it is ready. */
  status(fault: string | undefined): void;
}

/** Reads one port for all the inputs on it, and opens it again whenever it is lost. */
class PortReader {
  readonly listeners = new Set<LineListener>();
  /** Null until it is first known. */
  fault: string | undefined | null = null;
  readonly stop: () => Promise<void>;

  constructor(
    private readonly settings: PortSettings,
    previous: Promise<void> | undefined,
  ) {
    this.stop = retry(
      new SystemClock(),
      async (signal, working) => {
        await previous;
        await this.read(signal, working);
      },
      (fault) => {
        this.fault = fault;
        for (const listener of [...this.listeners]) listener.status(fault);
      },
    ).stop;
  }

  private async read(signal: AbortSignal, working: () => void): Promise<void> {
    const port = await openPort(this.settings, 'lines');
    const splitter = new LineSplitter((line) => {
      for (const listener of [...this.listeners]) listener.line(line);
    });
    let settled = false;
    port.on('data', (chunk: Buffer) => {
      if (settled) splitter.push(chunk, Math.max(0, ...[...this.listeners].map(({ maxLength }) => maxLength)));
      else splitter.skip(chunk);
    });
    const lost = new Promise<void>((_, reject) => port.on('close', () => reject(new Error('it was unplugged'))));
    try {
      // The further turn reads what has come in while the daemon was busy.
      await until(signal, Promise.race([lost, sleep(SETTLING).then(() => nextTurn())]));
      settled = true;
      working();
      await until(signal, lost);
    } finally {
      port.destroy();
    }
  }
}

const readers = new Map<string, PortReader>();
/** By path, the reader that is letting go of it. */
const closing = new Map<string, Promise<void>>();

/** Gives the listener each line of the port. Returns the function that ends this. */
export function listenToPort(settings: PortSettings, listener: LineListener): () => Promise<void> {
  const key = JSON.stringify(settings);
  const reader = readers.get(key) ?? new PortReader(settings, closing.get(settings.path));
  readers.set(key, reader);
  reader.listeners.add(listener);
  if (reader.fault !== null) listener.status(reader.fault);
  return async () => {
    if (!reader.listeners.delete(listener) || reader.listeners.size > 0) return;
    readers.delete(key);
    const closed = reader.stop();
    closing.set(settings.path, closed);
    await closed;
  };
}
