import type { Alarm } from '../../../core/clock.js';
import type { SourceHost } from '../../../runtime/ports/source.js';
import type { GpioSource } from './kind.js';

/** Defaults, in milliseconds. */
const DEBOUNCE = 20;
const LONG_PRESS = 1000;
const DOUBLE_PRESS = 400;

/**
 * Turns a line's edges into levels and presses. Lengths are measured on the kernel's stamps as well as on the clock, so
 * that a press still counts if its edges are read together after the daemon was held up.
 */
export class Button {
  /** The last level that held still. */
  level: boolean | undefined;
  /** The last edge, until it has held for the debounce time. */
  private unsettled: { readonly on: boolean; readonly stamp: number; readonly alarm: Alarm } | undefined;
  /** A press that may yet prove long or double: what it becomes if no edge comes by `deadline`. */
  private undecided: { readonly event?: string; readonly deadline: number; readonly alarm?: Alarm } | undefined;

  constructor(
    private readonly host: SourceHost,
    private readonly spec: GpioSource,
    /** Brings in the edges that wait. After a hold-up, timers run first, and would take a glitch for a level. */
    private readonly catchUp: () => void = () => {},
  ) {}

  private get debounce(): number {
    return this.host.input.debounce ?? DEBOUNCE;
  }

  /** The level at start, or after a fault. It begins no long or double press, as nobody knows its age. */
  found(on: boolean): void {
    const changed = this.level !== undefined && this.level !== on;
    this.tell(on, changed || this.spec.initial === true);
  }

  edge(on: boolean, stamp: number): void {
    const { debounce } = this;
    const { clock } = this.host;
    if (this.unsettled !== undefined && stamp - this.unsettled.stamp >= debounce) this.settle();
    clock.clear(this.unsettled?.alarm);
    const alarm: Alarm = clock.after(debounce, () => {
      this.catchUp();
      if (this.unsettled?.alarm === alarm) this.settle();
    });
    this.unsettled = { on, stamp, alarm };
  }

  /** Edges were lost, so the last one may not have held. */
  doubt(): void {
    this.host.clock.clear(this.unsettled?.alarm);
    this.unsettled = undefined;
  }

  /** Drops whatever is under way. */
  interrupt(): void {
    this.doubt();
    this.decide(undefined);
  }

  private settle(): void {
    if (this.unsettled === undefined) return;
    const { on, stamp, alarm } = this.unsettled;
    this.host.clock.clear(alarm);
    this.unsettled = undefined;
    if (on === this.level) return;
    if (this.undecided !== undefined && stamp >= this.undecided.deadline) this.decide(this.undecided.event);
    this.tell(on, true);
    const { short, long, double } = this.spec;
    if (this.undecided === undefined) {
      if (on) this.await(long?.event, stamp, long === undefined ? Infinity : (long.after ?? LONG_PRESS));
    } else if (on) this.decide(double?.event);
    else if (double === undefined) this.decide(short);
    else this.await(short, stamp, double.within ?? DOUBLE_PRESS);
  }

  private await(event: string | undefined, stamp: number, length: number): void {
    this.decide(undefined);
    const deadline = stamp + length;
    const due = (): void => {
      this.catchUp();
      if (this.undecided?.deadline !== deadline) return;
      // An edge from before the deadline has the say, once it has held.
      if (this.unsettled === undefined || this.unsettled.stamp >= deadline) this.decide(event);
      else this.undecided = { event, deadline, alarm: this.host.clock.after(this.debounce, due) };
    };
    this.undecided = { event, deadline, alarm: length === Infinity ? undefined : this.host.clock.after(length, due) };
  }

  private decide(event: string | undefined): void {
    this.host.clock.clear(this.undecided?.alarm);
    this.undecided = undefined;
    if (event !== undefined) this.host.event(event);
  }

  private tell(on: boolean, asPress: boolean): void {
    this.level = on;
    if (this.host.input.event === undefined) this.host.alive();
    else this.host.value(on);
    const event = on ? this.spec.press : this.spec.release;
    if (asPress && event !== undefined) this.host.event(event);
  }
}
