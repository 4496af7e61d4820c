import type { CountedPulse, PulseRun } from '../access.js';

/** Pulses have stopped once this many are overdue. */
const MISSED_PULSES = 3;
/** A gap of up to this many of the last ones is still the same pace. */
const UNEVENNESS = 2;

/**
 * Measures the time between pulses, on the kernel's stamps. Counting them for an interval would be right only for a fast
 * meter, and give a slow one 0 or a spike.
 */
export class Frequency {
  /** The last pulse of the last measurement, and those since. */
  private anchor: CountedPulse | undefined;
  private run: PulseRun | undefined;
  /** Milliseconds from one pulse to the next. */
  private gap: number | undefined;
  private stopped = true;

  constructor(
    private readonly every: number,
    private readonly zeroAfter: number | undefined,
  ) {}

  add({ first, last }: PulseRun): void {
    this.run = { first: this.run?.first ?? first, last };
  }

  /** In hertz. `now` is on the clock of the stamps. */
  measure(now: number): number {
    if (this.run !== undefined) {
      const { first, last } = this.run;
      // A pause is no part of the pace of the pulses that end it, if there are enough of them to tell.
      const from = this.stopped && last.number > first.number ? first : this.anchor;
      if (from !== undefined && last.stamp > from.stamp)
        this.gap = (last.stamp - from.stamp) / (last.number - from.number);
      this.anchor = last;
      this.run = undefined;
    }
    const { anchor, gap } = this;
    if (anchor === undefined || gap === undefined) return 0;
    const silence = now - anchor.stamp;
    const limit = this.zeroAfter ?? Math.max(this.every, MISSED_PULSES * gap);
    this.stopped = silence >= Math.min(limit, MISSED_PULSES * gap);
    if (silence >= limit || gap > (this.zeroAfter ?? Infinity)) return 0;
    // The next pulse is late, so the pace can be no faster than if it came now.
    return 1000 / (silence > UNEVENNESS * gap ? silence : gap);
  }
}
