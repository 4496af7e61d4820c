import type { Alarm } from '../../../core/clock.js';
import { isPromise } from '../../../core/handler.js';
import { formatDuration } from '../../../device/duration.js';
import type { Polling } from '../../../device/input.js';
import { causeOf } from '../../../device/problem.js';
import type { Source, SourceHost } from '../../../runtime/ports/source.js';
import { repeat } from '../every.js';
import { Smoothing } from './smoothing.js';

/** Gives a reading or a promise of one, and throws if there is none. `signal` aborts at the time limit and at stop. */
export type ReadSensor = (signal: AbortSignal) => unknown;

/** How a kind of sensor is retried, unless its input says otherwise. */
export interface RetryDefaults {
  /** Default 0. */
  readonly retries?: number;
  /** Milliseconds between tries. Default 1,000. */
  readonly retryAfter?: number;
}

/** Why `reading` cannot be believed. */
function doubt(reading: unknown, { range, median, deadband }: Polling): string | undefined {
  if (reading === undefined || reading === null) return 'the sensor gave no value';
  if (typeof reading !== 'number') {
    const needsNumber = (range ?? median ?? deadband) !== undefined;
    return needsNumber ? 'the reading is not a number, which range, median and deadband need' : undefined;
  }
  if (!Number.isFinite(reading)) return `the sensor gave ${reading}`;
  if (range === undefined || (reading >= range[0] && reading <= range[1])) return undefined;
  return `the reading ${reading} is outside the range ${range[0]} to ${range[1]}`;
}

class Poller implements Source {
  readonly readsAtStart = true;
  private readonly smoothing: Smoothing;
  private ticker: Source | undefined;
  /** The time limit of a read, or the pause before a retry. While there is one, a poll is under way. */
  private alarm: Alarm | undefined;
  /** The read that has not ended, even if it is past its limit. A hung one may hold one of Node's four threads. */
  private reading: AbortController | undefined;
  private retriesLeft = 0;

  constructor(
    private readonly host: SourceHost,
    private readonly polling: Polling,
    private readonly read: ReadSensor,
    private readonly defaults: RetryDefaults,
  ) {
    this.smoothing = new Smoothing(polling);
  }

  start(): void {
    this.ticker = repeat(this.host.clock, this.polling.every, () => this.poll());
    this.poll();
  }

  stop(): void {
    this.ticker?.stop();
    this.disarm();
    this.reading?.abort();
  }

  private poll(): void {
    if (this.alarm !== undefined) return;
    this.retriesLeft = this.polling.retries ?? this.defaults.retries ?? 0;
    this.attempt();
  }

  private attempt(): void {
    this.disarm();
    if (this.reading !== undefined) {
      this.fail(`a read that passed its time limit of ${formatDuration(this.polling.timeout)} has still not ended`);
      return;
    }
    const reading = new AbortController();
    const ended =
      (next: (outcome: unknown) => void) =>
      (outcome: unknown): void => {
        this.reading = undefined;
        if (reading.signal.aborted) return;
        this.disarm();
        next(outcome);
      };
    const accept = ended((value) => this.accept(value));
    const reject = ended((error) => this.fail(causeOf(error)));
    this.reading = reading;
    let result: unknown;
    try {
      result = this.read(reading.signal);
    } catch (error) {
      reject(error);
      return;
    }
    // A plain value is taken at once, so that it keeps its place in virtual time.
    if (!isPromise(result)) {
      accept(result);
      return;
    }
    this.alarm = this.host.clock.after(this.polling.timeout, () => this.giveUp(reading));
    Promise.resolve(result).then(accept, reject);
  }

  private giveUp(reading: AbortController): void {
    const cause = `the sensor gave no answer within ${formatDuration(this.polling.timeout)}`;
    this.disarm();
    reading.abort(new Error(cause));
    this.fail(cause);
  }

  private accept(reading: unknown): void {
    const cause = doubt(reading, this.polling);
    if (cause !== undefined) {
      this.fail(cause);
      return;
    }
    const value = typeof reading === 'number' ? this.smoothing.add(reading, this.host.clock.now()) : reading;
    if (value === undefined) this.host.alive();
    else this.host.value(value);
  }

  private fail(cause: string): void {
    if (this.retriesLeft-- > 0) {
      this.alarm = this.host.clock.after(this.defaults.retryAfter ?? 1000, () => this.attempt());
      return;
    }
    this.smoothing.reopen();
    this.host.fault(cause);
  }

  private disarm(): void {
    this.host.clock.clear(this.alarm);
    this.alarm = undefined;
  }
}

/** Reads a sensor now and then at each interval, never twice at once. A failed read is a fault, and polling goes on. */
export function poll(host: SourceHost, polling: Polling, read: ReadSensor, defaults: RetryDefaults = {}): Source {
  const poller = new Poller(host, polling, read, defaults);
  poller.start();
  return poller;
}
