import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import { levelText } from '../../../adapters/status/output-text.js';
import type { MachineView } from '../../../runtime/observe/view.js';
import type { Plot, PlotSeries } from '../../api/dashboard/plot.js';
import { url } from '../client/api.js';
import { useFetched } from '../client/live.js';
import { HEIGHT, joined, lanesOf, type PlotLane, pathOf, type TimeSpan, valueAt, WIDTH } from './lanes.js';

const MINUTE = 60_000;
const LINE_COLOURS = ['blue', 'pink', 'teal', 'violet', 'green', 'yellow'];

/** The whole span is fetched now and then, and at each `pulse` only what has come since. */
export function useLanes({ machine, key }: MachineView, span: TimeSpan, revision: string, pulse: number): PlotLane[] {
  const period = span.to - span.from > 120 * MINUTE ? 10 * MINUTE : MINUTE;
  const rounded = (time: number): number => Math.floor(time / period) * period;
  const address = url('ui/plot', { machine, key, from: rounded(span.from) });
  const whole = useFetched<Plot>(address, `${revision} ${rounded(span.to)}`).value;
  const recent = useFetched<Plot>(whole && url('ui/plot', { machine, key, from: whole.to, recent: true }), pulse).value;
  const moved = Math.floor((WIDTH * span.from) / (span.to - span.from));
  return useMemo(() => (whole === undefined ? [] : lanesOf(joined(whole, recent), span)), [whole, recent, moved]);
}

/** Six digits at most, as no plot shows more. */
const numberText = (value: number): string => `${Number.isInteger(value) ? value : Number(value.toPrecision(6))}`;

export const labelOf = ({ kind, name }: PlotSeries): string =>
  kind === 'wanted' ? `${name} wanted` : kind === 'reported' ? `${name} reported` : name;

export function readingOf(series: PlotSeries, time: number): string | undefined {
  const value = valueAt(series, time);
  if (value === null) return undefined;
  return typeof value === 'number' ? [numberText(value), series.unit].filter(Boolean).join(' ') : levelText(value);
}

function classOf({ kind }: PlotSeries, index: number): string {
  return `series-${kind} tint ${kind === 'wanted' ? 'orange' : LINE_COLOURS[index % LINE_COLOURS.length]}`;
}

interface LaneProps {
  readonly lane: PlotLane;
  readonly span: TimeSpan;
  /** The moment whose values are written out. */
  readonly time: number;
  /** Drawn behind the lines. */
  readonly children: ComponentChildren;
}

export function LanePlot({ lane, span, time, children }: LaneProps): ComponentChildren {
  const { series, range } = lane;
  const [low, high] = range ?? [0, 0];
  return (
    <div class="lane">
      <p class="readings">
        {series.map((one, index) => (
          <span key={labelOf(one)} class={classOf(one, index)}>
            {labelOf(one)} <b class="value">{readingOf(one, time) ?? '–'}</b>
          </span>
        ))}
      </p>
      <div class={`chart ${low === high ? 'flat' : ''}`}>
        {children}
        <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
          {series.map((one, index) => (
            <g key={labelOf(one)} class={classOf(one, index)}>
              {one.kind === 'wanted' && range === undefined && <path class="area" d={pathOf(one, lane, span, true)} />}
              <path d={pathOf(one, lane, span)} />
            </g>
          ))}
        </svg>
        {low !== high && <span class="limit high">{numberText(high)}</span>}
        {low !== high && <span class="limit low">{numberText(low)}</span>}
      </div>
    </div>
  );
}
