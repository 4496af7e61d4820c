import type { Alarm } from '../../core/clock.js';
import { type CatchUpRule, lastTime } from '../../device/time/schedule.js';
import { DAY } from '../../device/time/search.js';
import type { Shared } from '../assemble.js';
import type { SourceRunner } from '../ingress/source-runner.js';

interface Scheduled extends CatchUpRule {
  readonly runner: SourceRunner;
  /** The note that holds the date up to which its ticks have been dealt with. */
  readonly note: string;
  /** False if it catches up only because its shard may move. */
  readonly written: boolean;
}

export interface MissedTick {
  readonly time: number;
  fire(): void;
}

/**
 * Fires the ticks of one device's inputs with `catchUp`: those that come on time and those that were missed, in order,
 * and each once. A tick's note is set in the same turn as its step, so one commit has both.
 */
export class CatchUp {
  private readonly inputs: readonly Scheduled[];
  private readonly prefix: string;
  private alarm: Alarm | undefined;

  constructor(
    device: string,
    runners: readonly SourceRunner[],
    private readonly shared: Pick<Shared, 'clock' | 'notes' | 'remote'>,
    /** Has ticks of its own, which must take their turn among these. */
    private readonly other?: { missed(until: number): MissedTick[] },
  ) {
    this.prefix = `tick ${device} `;
    this.inputs = runners.flatMap((runner) => {
      const { source, id } = runner.input;
      const own = 'catchUp' in source ? source.catchUp : undefined;
      const rule = own ?? shared.remote?.placement.catchUp?.(runner.input);
      return rule === undefined ? [] : { ...rule, runner, note: this.prefix + id, written: own !== undefined };
    });
  }

  /**
   * A device that `isNew` has missed every tick. One that has run before has missed none of an input that is new to it or
   * has just gained `catchUp`: that tick may well have fired.
   */
  start(isNew: boolean): void {
    const { notes, clock } = this.shared;
    for (const id of notes.under(this.prefix)) {
      if (!this.inputs.some(({ note }) => note === this.prefix + id)) notes.set(this.prefix + id, undefined);
    }
    for (const { note, within, written } of this.inputs) {
      if (notes.get(note) === undefined) notes.set(note, String(clock.date() - (isNew && written ? within + 1 : 0)));
    }
    this.fireMissed();
  }

  /** Fires the last tick of each input that is overdue, up to `until`. */
  fireMissed(until = this.shared.clock.date()): void {
    const date = this.shared.clock.date();
    const missed = this.inputs.flatMap((input) => {
      const time = lastTime(input.next, Math.max(this.doneUntil(input), date - input.within - 1), until);
      return time === undefined ? [] : { time, fire: (): void => this.fire(input, time) };
    });
    const all = [...missed, ...(this.other?.missed(until) ?? [])];
    for (const { fire } of all.sort((a, b) => a.time - b.time)) fire();
  }

  /** The wall clock was set, perhaps past some ticks. */
  fireMissedSoon(): void {
    if (this.inputs.length === 0) return;
    this.stop();
    this.alarm = this.shared.clock.after(0, () => this.fireMissed());
  }

  /** A source's own tick, which was due at `time`. */
  tick(runner: SourceRunner, time: number): void {
    const input = this.inputs.find((candidate) => candidate.runner === runner);
    if (input === undefined) return;
    this.fireMissed(time - 1);
    // A note that is far ahead was made by a wrong clock, or is read by one, and must not silence the schedule.
    const ahead = this.doneUntil(input) - time;
    if (ahead < 0 || ahead > Math.max(input.within, DAY)) this.fire(input, time);
  }

  stop(): void {
    this.shared.clock.clear(this.alarm);
  }

  private doneUntil({ note }: Scheduled): number {
    return Number(this.shared.notes.get(note)) || 0;
  }

  private fire({ runner, note }: Scheduled, time: number): void {
    if (runner.stopped) return;
    this.shared.notes.set(note, String(time));
    runner.value();
  }
}
