import type { Level } from '../../../device/output.js';

/** A value from a time on. Null is a gap. */
export type PlotPoint = readonly [time: number, value: Level | null];

interface Slice {
  low?: PlotPoint;
  high?: PlotPoint;
  gap?: PlotPoint;
  readonly last: PlotPoint;
}

/** Keeps of any number of points those that a plot can show: in each slice of time the extremes, a gap and the last. */
export class ThinnedPoints {
  private readonly slices = new Map<number, Slice>();
  /** All that are kept, and some that no longer are. */
  private taken: PlotPoint[] = [];
  private oldest = Infinity;

  constructor(
    private readonly from: number,
    private readonly sliceMs: number,
  ) {}

  /** Points come newest first. One from before the start is moved up to it. */
  add(at: number, value: Level | null): void {
    // A wall clock that was set back must not make a line run backwards.
    this.oldest = Math.max(this.from, Math.min(at, this.oldest));
    const point: PlotPoint = [this.oldest, value];
    const index = Math.floor((this.oldest - this.from) / this.sliceMs);
    if (!this.slices.has(index)) this.slices.set(index, { last: point });
    const slice = this.slices.get(index) ?? { last: point };
    if (value === null) slice.gap = point;
    if (value !== null && value <= (slice.low?.[1] ?? value)) slice.low = point;
    if (value !== null && value >= (slice.high?.[1] ?? value)) slice.high = point;
    if (this.taken.push(point) > 8 * this.slices.size + 1000) this.taken = this.kept();
  }

  /** Oldest first. */
  points(): PlotPoint[] {
    return this.kept().reverse();
  }

  private kept(): PlotPoint[] {
    const kept = new Set([...this.slices.values()].flatMap(({ low, high, gap, last }) => [low, high, gap, last]));
    return this.taken.filter((point) => kept.has(point));
  }
}
