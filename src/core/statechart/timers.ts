import { Alarm } from '../clock.js';
import { type Name, TIMEOUT } from '../event.js';
import { backOff } from '../extras/back-off.js';
import type { AnyFsm } from '../machine.js';
import type { StateNode } from './state.js';

const FIRST_RETRY = 1000;
export const LONGEST_RETRY = 60_000;

/** A running timer. The object stays the same until the timer is started afresh. */
export interface TimerInfo {
  /** The timer's name, or the state that times out. */
  readonly owner: string | { readonly name: Name };
  /** On the clock's `now()` scale. */
  readonly due: number;
  readonly length: number;
  /** How often it has fired in vain. */
  readonly failures: number;
  /** It does not fire for now, whatever its time. */
  readonly held: boolean;
}

/** A state's timeout or a named timer. It stays on its machine's list until its step has succeeded. */
export class Timer extends Alarm {
  next: Timer | undefined = undefined;
  failures = 0;
  held = false;

  constructor(
    protected readonly machine: AnyFsm,
    /** The state that times out, or the timer's name. */
    readonly owner: StateNode | string,
    readonly length: number,
    readonly event: Name = TIMEOUT,
    readonly params: unknown = undefined,
  ) {
    super();
    if (!(length >= 0 && length < Infinity)) throw new RangeError(`a timer cannot run for ${length} ms`);
  }

  ring(): void {
    this.machine.wake();
  }

  /** Replaces any timer of the same owner. */
  start(due: number): void {
    cancelTimer(this.machine, this.owner);
    this.next = this.machine.timers;
    this.machine.timers = this;
    this.machine.chart.settings.clock.set(this, due);
  }

  /** A timer of no length still lets time pass, or a cycle of them would never end. */
  startAt(now: number): void {
    this.start(now + Math.max(this.length, 1));
  }

  /** Fires again after a pause that doubles with each failure, unless it was cancelled meanwhile. */
  retry(): void {
    if (findTimer(this.machine, this.owner) !== this) return;
    const { clock } = this.machine.chart.settings;
    clock.set(this, clock.now() + backOff(this.failures++, FIRST_RETRY, LONGEST_RETRY));
  }

  cancel(): void {
    const { machine } = this;
    machine.chart.settings.clock.clear(this);
    if (machine.timers === this) machine.timers = this.next;
    for (let timer = machine.timers; timer !== undefined; timer = timer.next) {
      if (timer.next === this) timer.next = this.next;
    }
  }
}

/** A named timer that is no event: it calls back at its time, even during an async handler or after the machine's end. */
export class CallbackTimer extends Timer {
  constructor(
    machine: AnyFsm,
    name: string,
    private readonly callback: (context: never) => void,
  ) {
    super(machine, name, 0);
  }

  override ring(): void {
    this.cancel();
    // Whoever made the machine gave both its context and the callback.
    this.callback(this.machine.context as never);
  }
}

/** Keeps timers from firing. The result lets them run on, later by the time that they were held. */
export function holdTimers(machine: AnyFsm, timers: readonly Timer[]): () => void {
  const { clock } = machine.chart.settings;
  const from = clock.now();
  for (const timer of timers) timer.held = true;
  return () => {
    for (const timer of timers) {
      timer.held = false;
      if (findTimer(machine, timer.owner) === timer) clock.set(timer, timer.due + clock.now() - from);
    }
  };
}

export function findTimer(machine: AnyFsm, owner: StateNode | string): Timer | undefined {
  let timer = machine.timers;
  while (timer !== undefined && timer.owner !== owner) timer = timer.next;
  return timer;
}

export function cancelTimer(machine: AnyFsm, owner: StateNode | string): void {
  findTimer(machine, owner)?.cancel();
}

const byDeadline = (a: Timer, b: Timer): number => a.due - b.due || a.order - b.order;

/** The machine's timers that give events, soonest first. */
export function listTimers(machine: AnyFsm): Timer[] {
  const timers: Timer[] = [];
  for (let timer = machine.timers; timer !== undefined; timer = timer.next) {
    if (!(timer instanceof CallbackTimer)) timers.push(timer);
  }
  return timers.sort(byDeadline);
}

/** The soonest timer that is due by `time`. */
export function dueTimer(machine: AnyFsm, time: number): Timer | undefined {
  let first: Timer | undefined;
  for (let timer = machine.timers; timer !== undefined; timer = timer.next) {
    if (timer.due > time || timer.held || timer instanceof CallbackTimer) continue;
    if (first === undefined || byDeadline(timer, first) < 0) first = timer;
  }
  return first;
}
