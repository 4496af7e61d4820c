import { lastTime, type NextTime } from '../../device/time/schedule.js';
import { DAY, MINUTE } from '../../device/time/search.js';
import { dailyTimes, TIME_FORM } from '../../device/time/time-of-day.js';
import type { Expression } from '../../expression/expression.js';
import { asText, Unreadable } from '../../expression/values.js';
import { Refusal } from '../ingress/refusal.js';
import type { SourceRunner } from '../ingress/source-runner.js';
import type { Machine } from '../machines/machine.js';
import { previewStep } from '../machines/preview.js';
import type { MissedTick } from './catch-up.js';

const TIMER = '$at';
/** A tick is due for as long as the clock shows its minute, so that no reload or slow step can lose it. */
const GRACE = MINUTE;
/** Stands for an `at` that cannot be worked out. */
const NO_TIME = '?';

/** The time of day that a machine has for an input, and the date up to which its ticks have been dealt with. */
export type DailyMark = readonly [time: string, doneUntil: number];

interface Daily {
  readonly runner: SourceRunner;
  readonly id: string;
  readonly at: Expression;
  readonly offset: number;
  readonly catchUp: number | undefined;
}

/** Empty while the input is off. */
function timeOf({ at }: Daily, machine: Machine): string {
  try {
    return asText(at.evaluate({}, previewStep(machine)) ?? '');
  } catch (error) {
    return error instanceof Unreadable && error.missing ? '' : NO_TIME;
  }
}

/**
 * Fires a device's `at` inputs, for each machine at its own time. A machine has one timer for them, which is not stored.
 * Its marks are, and a tick's is set in the same turn as its step, so that one commit has both.
 */
export class TimesOfDay {
  private readonly inputs: readonly Daily[];

  constructor(
    runners: readonly SourceRunner[],
    private readonly machines: { values(): Iterable<Machine> },
  ) {
    this.inputs = runners.flatMap((runner) => {
      const { id, at, source } = runner.input;
      return at && source.kind === 'at' ? { runner, id, at, offset: source.offset, catchUp: source.within } : [];
    });
  }

  /** A device that `isNew` has missed every tick. */
  start(isNew: boolean): void {
    for (const machine of this.machines.values()) {
      this.follow(machine);
      for (const input of isNew ? this.inputs : []) {
        if (input.catchUp !== undefined) this.mark(machine, input, 0);
      }
      this.wakeSoon(machine);
    }
  }

  /** Takes up a change of the machine's data. A time that is new has missed no tick. */
  follow(machine: Machine): void {
    if (!machine.current) return;
    const { shared, replies } = machine.deployment;
    const before = machine.memory?.daily ?? {};
    const marks = this.inputs.map((input): [string, DailyMark] => {
      const [time, known] = [timeOf(input, machine), before[input.id]];
      if (known?.[0] === time) return [input.id, known];
      if (time !== '' && dailyTimes(time, 0) === undefined) {
        const refusal = new Refusal('sensor_fault', `${input.at.text} is no time, so the input is off; ${TIME_FORM}`);
        replies.refuse(machine.key, undefined, { label: input.runner.input.label }, refusal);
      }
      return [input.id, [time, shared.clock.date()]];
    });
    if (marks.every(([id, mark]) => mark === before[id])) return;
    machine.remember().daily = Object.fromEntries(marks);
    shared.journal.touch(machine, false);
    this.wakeSoon(machine);
  }

  wakeSoon(machine: Machine): void {
    machine.engine.scheduleCall(TIMER, 0, this.wake);
  }

  /** The last tick of each input and machine that is overdue, up to `until`. */
  missed(until: number): MissedTick[] {
    return [...this.machines.values()].flatMap((machine) => this.missedBy(machine, until));
  }

  private readonly wake = (machine: Machine): void => {
    const { clock } = machine.deployment.shared;
    const date = clock.date();
    for (const { fire } of this.missedBy(machine, date).sort((a, b) => a.time - b.time)) fire();
    const next = Math.min(...this.inputs.map((input) => this.timesOf(machine, input)?.(date) ?? Infinity));
    if (next < Infinity && !machine.gone)
      machine.engine.scheduleCall(TIMER, Math.max(next - clock.date(), 1), this.wake);
  };

  private timesOf({ memory }: Machine, { id, offset }: Daily): NextTime | undefined {
    return dailyTimes(memory?.daily?.[id]?.[0] ?? '', offset);
  }

  private missedBy(machine: Machine, until: number): MissedTick[] {
    const date = machine.deployment.shared.clock.date();
    return this.inputs.flatMap((input) => {
      const [mark, next] = [machine.memory?.daily?.[input.id], this.timesOf(machine, input)];
      if (mark === undefined || next === undefined) return [];
      const within = Math.max(input.catchUp ?? 0, GRACE);
      // A mark that is far ahead was made by a wrong clock, or is read by one, and must not silence the input.
      const after = mark[1] - date > Math.max(within, DAY) ? date - GRACE : Math.max(mark[1], date - within - 1);
      const time = lastTime(next, after, until);
      if (time === undefined) return [];
      const fire = (): void => {
        // An earlier tick may have changed the time.
        if (input.runner.stopped || machine.gone || machine.memory?.daily?.[input.id] !== mark) return;
        this.mark(machine, input, time);
        input.runner.tickFor(machine);
      };
      return { time, fire };
    });
  }

  private mark(machine: Machine, { id }: Daily, doneUntil: number): void {
    const memory = machine.remember();
    memory.daily = { ...memory.daily, [id]: [memory.daily?.[id]?.[0] ?? '', doneUntil] };
    machine.deployment.shared.journal.touch(machine, false);
  }
}
