import type { Level } from '../../../device/output.js';
import type { Plot, PlotSeries } from '../../api/dashboard/plot.js';
import type { PlotPoint } from '../../api/dashboard/thinning.js';

/** Series that are drawn on one scale. */
export interface PlotLane {
  readonly series: readonly PlotSeries[];
  /** Absent for levels that are no numbers, which are drawn as steps between `levels`. */
  readonly range?: readonly [low: number, high: number];
  readonly levels: readonly Level[];
}

export interface TimeSpan {
  readonly from: number;
  readonly to: number;
}

/** The size of a lane's drawing, which is stretched to fit. */
export const [WIDTH, HEIGHT] = [1000, 100];

/** A series that would fill less than this part of a shared scale gets its own. */
const LEAST_SHARE = 1 / 10;
/** Samples are not joined across a silence that is this many times the usual one, and at least a minute. */
const SILENCE_FACTOR = 10;
const FLEETING_MS = 100;

/** `whole`, with the end that `recent` has fetched since. */
export function joined(whole: Plot, recent: Plot | undefined): readonly PlotSeries[] {
  if (recent === undefined || recent.to < whole.to || recent.from > whole.to) return whole.series;
  return whole.series.map((series) => {
    const added = recent.series.find(({ kind, name }) => kind === series.kind && name === series.name)?.points ?? [];
    const cut = added[0]?.[0] ?? Infinity;
    return { ...series, points: [...series.points.filter(([time]) => time < cut), ...added] };
  });
}

/** A held series keeps the point that was in force at the start. */
function within(series: PlotSeries, { from }: TimeSpan): PlotSeries {
  const { points, kind } = series;
  const first = points.findLastIndex(([time]) => time < from) + (kind === 'event' ? 1 : 0);
  const shown = points.slice(Math.max(0, first));
  // A default that a machine replaces as it starts would set the scale, and never be seen.
  const [[began] = [0], [replaced] = [Infinity]] = shown.filter(([, value]) => value !== null);
  const fleeting = kind === 'data' && replaced - began < FLEETING_MS;
  return { ...series, points: fleeting ? shown.filter(([time]) => time >= replaced) : shown };
}

const levelsOf = (all: readonly PlotSeries[]): Level[] =>
  all.flatMap(({ points }) => points.flatMap(([, value]) => (value === null ? [] : [value])));

function rangeOf(all: readonly PlotSeries[]): [number, number] | undefined {
  const levels = levelsOf(all);
  const numbers = levels.filter((level) => typeof level === 'number');
  return numbers.length > 0 && numbers.length === levels.length
    ? [Math.min(...numbers), Math.max(...numbers)]
    : undefined;
}

const extentOf = (all: readonly PlotSeries[]): number => rangeOf(all)?.reduce((low, high) => high - low) ?? 0;

function belongsWith(series: PlotSeries, group: readonly PlotSeries[]): boolean {
  const [first] = group;
  if (series.kind === 'reported') return first?.kind === 'wanted' && first.name === series.name;
  if (series.unit === undefined || series.unit !== first?.unit) return false;
  const together = [...group, series];
  const widest = Math.max(...together.map((one) => extentOf([one])));
  const extents = together.map((one) => extentOf([one])).filter((extent) => extent > 0);
  // A setpoint that is changed once need not fill the lane, but it must not flatten the reading.
  return (
    widest === 0 || (widest >= LEAST_SHARE * extentOf(together) && Math.min(...extents) >= LEAST_SHARE ** 2 * widest)
  );
}

/** Fields with one unit and like ranges share a lane, as do an output's wanted and reported levels. */
export function lanesOf(all: readonly PlotSeries[], span: TimeSpan): PlotLane[] {
  const groups: PlotSeries[][] = [];
  for (const series of all.map((one) => within(one, span))) {
    if (series.kind !== 'reported' && levelsOf([series]).length === 0) continue;
    const group = groups.find((other) => belongsWith(series, other));
    if (group !== undefined) group.push(series);
    else if (series.kind !== 'reported') groups.push([series]);
  }
  return groups.map((series) => {
    const seen = levelsOf(series);
    const levels = seen.every((level) => typeof level === 'boolean') ? [false, true] : [...new Set(seen)].sort();
    return { series, range: rangeOf(series), levels };
  });
}

function longestSilence(points: readonly PlotPoint[]): number {
  const pauses = points.slice(1).map(([time], index) => time - (points[index]?.[0] ?? time));
  const usual = pauses.sort((a, b) => a - b)[pauses.length >> 1] ?? Infinity;
  return Math.max(60_000, SILENCE_FACTOR * usual);
}

/** What a series says of a moment. Null is a gap. */
export function valueAt({ points, kind }: PlotSeries, time: number): Level | null {
  const [since, value] = points.findLast(([at]) => at <= time) ?? [time, null];
  return kind === 'event' && time - since > longestSilence(points) ? null : value;
}

/** The outline of a series in its lane. With `filled`, that of the area beneath it. */
export function pathOf(
  { points, kind }: PlotSeries,
  { range, levels }: PlotLane,
  span: TimeSpan,
  filled = false,
): string {
  const round = (number: number): number => Math.round(10 * number) / 10;
  const x = (time: number): number =>
    round(WIDTH * Math.min(1, Math.max(0, (time - span.from) / (span.to - span.from))));
  function y(value: Level): number {
    const [low, high] = range ?? [0, levels.length - 1];
    const place = range === undefined ? levels.indexOf(value) : Number(value);
    return round(HEIGHT * (high === low ? 0.5 : (high - place) / (high - low)));
  }
  const silence = kind === 'event' ? longestSilence(points) : Infinity;
  return points
    .map(([time, value], index) => {
      if (value === null) return '';
      const [before, earlier] = points[index - 1] ?? [time, null];
      const end = x(points[index + 1]?.[0] ?? span.to);
      if (filled) return `M${x(time)} ${HEIGHT}V${y(value)}H${end}V${HEIGHT}z`;
      const joins = earlier !== null && time - before <= silence;
      // A line of no length, with its round ends, is the dot of a lone sample.
      if (kind === 'event') return joins ? `L${x(time)} ${y(value)}` : `M${x(time)} ${y(value)}h0`;
      return `${joins ? 'V' : `M${x(time)} `}${y(value)}H${end}`;
    })
    .join('');
}
