import type { Alarm } from '../../../core/clock.js';
import type { Output } from '../../../device/output.js';
import type { Machine } from '../../machines/machine.js';
import type { DeviceStep } from '../../machines/step.js';
import { askedLevel, givingState } from './asked.js';

/** A pulse that a reload hands on. Without `began`, the hardware has yet to be told. Times are on the clock's `now()` scale. */
export interface OpenPulse {
  readonly began?: number;
  readonly ends?: number;
}

/**
 * Says when an output with a length of `pulse` is to be on. Its time runs from when the hardware is told, and on the
 * daemon's clock and not the machine's, so neither a slow commit nor a busy handler changes it. Nothing of it is stored.
 */
export class TimedPulse {
  /** The state that asks for on, and has had its pulse. */
  private asker: string | undefined = undefined;
  /** It has been asked for, and the hardware has yet to be told. */
  private due = false;
  /** Set while the hardware is on. */
  private alarm: Alarm | undefined = undefined;
  private times: OpenPulse = {};
  private over = false;
  /** It was due before a reload. */
  private owed = false;

  constructor(
    private readonly machine: Machine,
    private readonly output: Output,
    /** What is asked for as the daemon starts or the device reloads may be old, and is dropped. */
    private resuming: boolean,
    /** Must switch the hardware off at once. */
    private readonly timeUp: () => void,
  ) {}

  /** The pulse that is due or under way. */
  get open(): OpenPulse | undefined {
    if (this.alarm !== undefined) return this.over ? undefined : this.times;
    return (this.resuming ? this.owed : this.due) ? {} : undefined;
  }

  /** Goes on with the pulse of the version that was replaced. An edit can make it shorter, but not longer. */
  takeOver({ began, ends }: OpenPulse): void {
    if (began === undefined) this.owed = true;
    else this.run(began, ends);
  }

  /** Each step is looked at, as a state may be left again before the levels are worked out. */
  follow(step?: DeviceStep): void {
    const { machine, output } = this;
    const state = givingState(machine, output)?.name;
    const asker = state !== undefined && askedLevel(machine, output) === true ? state : undefined;
    if (asker !== undefined && (asker !== this.asker || step?.hasLeft(asker))) this.request();
    this.asker = asker;
    for (const effect of step?.effects ?? []) {
      if (effect.kind !== 'output' || effect.name !== output.name) continue;
      if (effect.on) this.request();
      else this.cancel();
    }
  }

  /** Whether it is to be on, as the levels are worked out. A machine that is `distrusted` loses its pulse. */
  asks(distrusted: boolean): boolean {
    this.follow();
    if (this.resuming) this.due = this.owed;
    if (distrusted) this.cancel();
    this.resuming = false;
    return this.due || (this.alarm !== undefined && !this.over);
  }

  /** The hardware has been given that level. */
  given(on: boolean): void {
    if (!on) this.close();
    else if (this.alarm === undefined) {
      this.over = !this.due;
      this.due = false;
      this.run(this.machine.deployment.shared.clock.now());
    }
  }

  close(): void {
    this.machine.deployment.shared.clock.clear(this.alarm);
    this.alarm = undefined;
  }

  private run(began: number, latest = Infinity): void {
    const { clock } = this.machine.deployment.shared;
    const ends = Math.min(began + (this.output.pulseLength ?? 0), latest);
    this.times = { began, ends };
    this.alarm = clock.after(Math.max(0, ends - clock.now()), () => {
      this.over = true;
      this.timeUp();
    });
  }

  /** A pulse that is under way is neither made longer nor followed by another. */
  private request(): void {
    if (this.alarm === undefined) this.due = true;
  }

  private cancel(): void {
    this.due = this.owed = false;
    this.over = true;
  }
}
