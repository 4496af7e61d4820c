import type { ComponentChildren } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { parseDuration } from '../../../device/duration.js';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { MachineView } from '../../../runtime/observe/view.js';
import { machineUrl } from '../client/api.js';
import { useFetched, useNow } from '../client/live.js';
import { LanePlot, labelOf, readingOf, useLanes } from '../plot/plots.js';
import { TimeCursor } from '../plot/time-cursor.js';
import { Colours } from '../widgets/colour.js';
import { clockTime, span } from '../widgets/format.js';
import { Choice, Panel } from '../widgets/panel.js';
import { type Stay, staysOf } from './stays.js';

const RANGES = ['15m', '1h', '24h', '7d'] as const;

function useStays(view: MachineView, range: string, limit: number): Stay[] {
  const address = machineUrl(view, 'history', { moves: true, since: range, limit });
  const moves = useFetched<{ history: HistoryEntry[] }>(address, view.since).value?.history ?? [];
  const now = useNow();
  return staysOf(moves, view, { from: now - parseDuration(range), to: now, whole: moves.length < limit });
}

function Stripes({ stays, behind }: { stays: readonly Stay[]; behind?: boolean }): ComponentChildren {
  const colourOf = useContext(Colours);
  return (
    <div class="band" role="img" aria-label="States over time" aria-hidden={behind}>
      {stays.map(({ state, from, to }, index) => (
        <div
          key={index}
          class={colourOf(state)}
          style={{ flexGrow: to - from }}
          title={`${state} from ${clockTime(from)}, for ${span(to - from)}`}
        />
      ))}
    </div>
  );
}

export function SmallBand({ view }: { view: MachineView }): ComponentChildren {
  return <Stripes stays={useStays(view, '24h', 60)} />;
}

interface BandProps {
  readonly view: MachineView;
  readonly revision: string;
  readonly pulse: number;
}

/** A machine's states, with its numbers and its outputs' levels above them on the same axis. */
export function Band({ view, revision, pulse }: BandProps): ComponentChildren {
  const [range, setRange] = useState<(typeof RANGES)[number]>('24h');
  const stays = useStays(view, range, 500);
  const colourOf = useContext(Colours);
  const totals = new Map<string, number>();
  for (const { state, from, to } of stays) totals.set(state, (totals.get(state) ?? 0) + to - from);

  const axis = { from: stays[0]?.from ?? 0, to: stays.at(-1)?.to ?? 1 };
  const lanes = useLanes(view, axis, revision, pulse);
  const [picked, pick] = useState<number>();
  const moment = picked === undefined ? undefined : Math.max(picked, axis.from);
  // The present is open-ended, as the page's idea of the daemon's time may lag behind the newest point.
  const time = moment ?? axis.to + 1000;
  const state = stays.findLast(({ from }) => from <= time)?.state;
  const when = moment === undefined ? 'now' : clockTime(moment);
  const readings = lanes.flatMap(({ series }) =>
    series.map((one) => `${labelOf(one)} ${readingOf(one, time) ?? 'unknown'}`),
  );
  const marks = stays.map(({ from }) => from);
  return (
    <Panel title="Over time" aside={<Choice label="Range" options={RANGES} chosen={range} choose={setRange} />}>
      <TimeCursor span={axis} time={moment} move={pick} marks={marks} text={[when, state, ...readings].join(', ')}>
        {lanes.map((lane) => (
          <LanePlot key={lane.series.map(labelOf).join()} lane={lane} span={axis} time={time}>
            <Stripes stays={stays} behind />
          </LanePlot>
        ))}
        <p class="readings">
          <span>
            {moment === undefined ? 'state' : `state at ${when}`} <b>{state}</b>
          </span>
        </p>
        <Stripes stays={stays} />
      </TimeCursor>
      <div class="axis">
        <span>{stays[0] && clockTime(stays[0].from)}</span>
        <ul class="legend">
          {[...totals].map(([state, total]) => (
            <li key={state} class={colourOf(state)}>
              <b>{state}</b> {span(total)}
            </li>
          ))}
        </ul>
        <span>now</span>
      </div>
    </Panel>
  );
}
