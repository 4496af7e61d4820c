import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Device } from '../../../device/device.js';
import type { Level } from '../../../device/output.js';
import { type Field, isPlottable } from '../../../device/shape.js';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { Address, MachineView, OutputView } from '../../../runtime/observe/view.js';
import type { Runtime } from '../../../runtime/runtime.js';
import { type PlotPoint, ThinnedPoints } from './thinning.js';

export interface PlotSeries {
  /** The values of an `event` are samples. The others hold until the next point. */
  readonly kind: 'data' | 'event' | 'wanted' | 'reported';
  readonly name: string;
  readonly unit?: string;
  /** Oldest first. Nothing is known of the time before the first. */
  readonly points: readonly PlotPoint[];
}

export interface Plot {
  readonly from: number;
  readonly to: number;
  readonly series: readonly PlotSeries[];
}

export interface PlotQuery {
  readonly from: number;
  readonly to: number;
  /** Whether to look before `from` for the level that each output had then. */
  readonly lookBack: boolean;
  /** Whether nobody waits for the answer any more. */
  abandoned?(): boolean;
}

const SLICES = 500;
const MOST_ENTRIES = 200_000;
const LOOK_BACK_ENTRIES = 5000;
/** Machines get a turn this often while history is read. */
const TURN_MS = 2;

/** The numbers that events carry. One with the name of a data field is taken to end up there. */
function eventFields({ events, data }: Device): { event: string; field: Field }[] {
  const inData = data.fields.map(({ name }) => name);
  return [...events.values()]
    .filter(({ implied, internal }) => !implied && !internal)
    .flatMap(({ name: event, shape }) => shape.fields.map((field) => ({ event, field })))
    .filter(({ field }) => isPlottable(field) && !inData.includes(field.name));
}

const numberOrGap = (value: unknown): number | null => (typeof value === 'number' ? value : null);

interface Trace extends Omit<PlotSeries, 'points'> {
  /** Takes each entry, newest first. */
  read(entry: HistoryEntry, points: ThinnedPoints): void;
  /** Nothing is known of the time before `start`. */
  end?(start: number, points: ThinnedPoints): void;
}

function dataTrace({ name, unit }: Field, view: MachineView, from: number): Trace {
  let value = numberOrGap(view.data[name]);
  return {
    kind: 'data',
    name,
    unit,
    read({ time, before, cause }, points): void {
      // What went before a start was an earlier machine with this key, whose last values are not known.
      const earlier = cause === 'start' ? null : before === undefined ? value : numberOrGap(before[name]);
      if (time < from || earlier === value) return;
      points.add(time, value);
      value = earlier;
    },
    end: (start, points) => points.add(start, value),
  };
}

function eventTrace(event: string, { name, unit }: Field, from: number): Trace {
  return {
    kind: 'event',
    name: `${event}.${name}`,
    unit,
    read({ time, event: seen, data }, points): void {
      if (time >= from && seen === event && data?.[name] !== undefined) points.add(time, numberOrGap(data[name]));
    },
  };
}

function levelTrace(kind: 'wanted' | 'reported', present: OutputView, from: number): Trace {
  const { name } = present;
  const levelOf = (output: OutputView): Level | null => output[kind] ?? null;
  let oldest: number | undefined;
  return {
    kind,
    name,
    read({ time, output }, points): void {
      if (output?.name !== name || (oldest !== undefined && oldest <= from)) return;
      oldest = time;
      points.add(time, levelOf(output));
    },
    end(start, points): void {
      if (oldest === undefined) points.add(start, levelOf(present));
    },
  };
}

/** A machine's numbers and levels over time. `history` runs from the newest entry back, and `view` is as of that entry. */
export async function plotOf(
  device: Device,
  view: MachineView,
  history: (limit: number) => Iterable<HistoryEntry>,
  { from, to, lookBack, abandoned }: PlotQuery,
): Promise<Plot> {
  const traces = [
    ...device.data.fields.filter(isPlottable).map((field) => dataTrace(field, view, from)),
    ...eventFields(device).map(({ event, field }) => eventTrace(event, field, from)),
    ...view.outputs.flatMap((output) => [
      levelTrace('wanted', output, from),
      ...(output.confirmed === undefined ? [] : [levelTrace('reported', output, from)]),
    ]),
  ].map((trace) => ({ trace, points: new ThinnedPoints(from, Math.max(1, (to - from) / SLICES)) }));

  let start: number | undefined;
  let spare = lookBack ? LOOK_BACK_ENTRIES : 0;
  const unknownAtStart = new Set(view.outputs.map(({ name }) => name));
  let turnBegan = performance.now();
  for (const entry of traces.length === 0 ? [] : history(MOST_ENTRIES)) {
    for (const { trace, points } of traces) trace.read(entry, points);
    start = entry.time;
    if (entry.time < from) {
      if (entry.output !== undefined) unknownAtStart.delete(entry.output.name);
      if (unknownAtStart.size === 0 || spare-- === 0) break;
    }
    if (performance.now() - turnBegan < TURN_MS) continue;
    await nextTurn();
    if (abandoned?.()) break;
    turnBegan = performance.now();
  }

  const series = traces.map(({ trace, points }) => {
    if (start !== undefined) trace.end?.(start, points);
    return { kind: trace.kind, name: trace.name, unit: trace.unit, points: points.points() };
  });
  return { from, to, series };
}

/** Up to now. */
export async function plotAt(
  runtime: Runtime,
  { machine, key, ...asked }: Address & Omit<PlotQuery, 'to'>,
): Promise<Plot> {
  const [device, view] = [runtime.devices.get(machine), runtime.view({ machine, key })];
  const to = Date.now();
  const from = Math.min(asked.from, to);
  if (device === undefined || view === undefined) return { from, to, series: [] };
  return plotOf(device, view, (limit) => runtime.historyBackwards({ machine, key, limit }), { ...asked, from, to });
}
