import { Alarm, AlarmHeap } from './alarms.js';

class Callback extends Alarm {
  constructor(readonly ring: () => void) {
    super();
  }
}

/** The source of time. All machines on one clock share one heap of alarms. */
export abstract class Clock {
  protected readonly alarms = new AlarmHeap();

  /** Milliseconds on a scale that never jumps. Timers run on it. */
  abstract now(): number;
  /** Milliseconds since 1970, which may jump. Deadlines are stored on it. */
  abstract date(): number;

  /** Calls back once after `ms`. Pass the result to `clear` to prevent that. */
  after(ms: number, callback: () => void): Alarm {
    const alarm = new Callback(callback);
    this.set(alarm, this.now() + ms);
    return alarm;
  }

  set(alarm: Alarm, due: number): void {
    this.alarms.set(alarm, due);
  }

  clear(alarm: Alarm | undefined): void {
    if (alarm !== undefined) this.alarms.remove(alarm);
  }

  /** Removes and returns the first alarm if it is due by `time`. */
  protected takeDue(time: number): Alarm | undefined {
    const alarm = this.alarms.first;
    if (alarm === undefined || alarm.due > time) return undefined;
    this.alarms.remove(alarm);
    return alarm;
  }
}

/** `setTimeout` fires at once for anything longer. */
const LONGEST_WAIT = 2 ** 31 - 1;

/** Real time, on one `setTimeout` for all alarms. */
export class SystemClock extends Clock {
  private handle: ReturnType<typeof setTimeout> | undefined;
  private wakeAt = Infinity;

  now(): number {
    return performance.now();
  }

  date(): number {
    return Date.now();
  }

  override set(alarm: Alarm, due: number): void {
    super.set(alarm, due);
    if (due < this.wakeAt) this.arm();
  }

  override clear(alarm: Alarm | undefined): void {
    super.clear(alarm);
    // An idle clock must not keep the process alive.
    if (this.alarms.first === undefined) this.arm();
  }

  private arm(): void {
    clearTimeout(this.handle);
    this.wakeAt = this.alarms.first?.due ?? Infinity;
    if (this.wakeAt === Infinity) return;
    this.handle = setTimeout(
      () => this.wake(),
      Math.max(0, Math.min(Math.ceil(this.wakeAt - this.now()), LONGEST_WAIT)),
    );
  }

  private wake(): void {
    const now = this.now();
    try {
      for (let alarm = this.takeDue(now); alarm !== undefined; alarm = this.takeDue(now)) alarm.ring();
    } finally {
      this.arm();
    }
  }
}

/** Time that moves only when told to, for tests and simulations. */
export class VirtualClock extends Clock {
  private elapsed = 0;

  /** @param epoch What `date()` gives at the start. */
  constructor(private epoch = 0) {
    super();
  }

  now(): number {
    return this.elapsed;
  }

  date(): number {
    return this.epoch + this.elapsed;
  }

  /** When the next alarm rings, on the `now()` scale. */
  get nextDue(): number | undefined {
    return this.alarms.first?.due;
  }

  /** Moves time on. Each alarm on the way rings at its own instant, including those due at the very end. */
  advance(ms: number): void {
    if (!(ms >= 0)) throw new RangeError(`time cannot advance by ${ms} ms`);
    const end = this.elapsed + ms;
    for (let alarm = this.takeDue(end); alarm !== undefined; alarm = this.takeDue(end)) {
      this.elapsed = Math.max(this.elapsed, alarm.due);
      alarm.ring();
    }
    this.elapsed = end;
  }

  /** Makes the wall clock jump, as a time server does. Running timers are not affected. */
  setDate(date: number): void {
    this.epoch = date - this.elapsed;
  }
}
