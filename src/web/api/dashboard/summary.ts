import type { DeviceFaults } from '../../../adapters/status/fault-summary.js';
import type { Device } from '../../../device/device.js';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { Address, MachineView } from '../../../runtime/observe/view.js';
import type { Runtime } from '../../../runtime/runtime.js';
import type { LivePlace } from '../gateway/gateway.js';
import { foldedReadings } from './readings.js';

const MAX_FAULTS = 20;
/** The last event is looked for among this many entries, as those of outputs follow it. */
const LOOK_BACK = 50;

/** What one place has of a device, or of one of its machines. */
export interface PlaceSummary {
  readonly name: string;
  readonly size: number;
  readonly queue: number;
  /** The first few. */
  readonly faults: readonly string[];
  readonly faultCount: number;
  /** Absent for a keyed device, unless the key of one of its machines was asked for. */
  readonly view?: MachineView;
  readonly last?: HistoryEntry;
}

function faultsOf(own: DeviceFaults | undefined): Pick<PlaceSummary, 'faults' | 'faultCount'> {
  const faults = own?.examples.map(({ key, message }) => (key === undefined ? message : `${key}: ${message}`));
  return { faults: faults ?? [], faultCount: own?.count ?? 0 };
}

function lastEvent(runtime: Runtime, address: Address): HistoryEntry | undefined {
  const newest = (limit: number): HistoryEntry[] => foldedReadings(runtime.history({ ...address, limit }));
  const last = newest(2).at(-1);
  if (last?.output === undefined) return last;
  return newest(LOOK_BACK).findLast(({ output }) => !output) ?? last;
}

function summaryOf({ runtime, faults }: LivePlace, { name, keyed }: Device, key: string | undefined): PlaceSummary {
  const whole = keyed !== undefined && key === undefined;
  const view = whole ? undefined : runtime.view({ machine: name, key });
  // The view lacks the faults of loads that the machine no longer drives.
  const shared = runtime.sharedFaults().filter((fault) => fault.machine === name && (fault.key ?? key) === key);
  const own = [...new Set([...shared.map(({ message }) => message), ...(view?.faults ?? [])])];
  return {
    name,
    size: runtime.size(name),
    queue: whole ? runtime.queueDepth(name) : (view?.queue ?? 0),
    ...(whole ? faultsOf(faults.byDevice().get(name)) : { faults: own.slice(0, MAX_FAULTS), faultCount: own.length }),
    view,
    last: lastEvent(runtime, { machine: name, key }),
  };
}

/** Of every device, or only of the one asked about. One that no longer runs has nothing but its faults. */
export function summariesOf(place: LivePlace, { machine, key }: Partial<Address>): PlaceSummary[] {
  const { devices } = place.runtime;
  const running = [...devices.values()].filter(({ name }) => name === (machine ?? name));
  const leftBehind = [...place.faults.byDevice()].filter(([name]) => name === (machine ?? name) && !devices.has(name));
  return [
    ...running.map((device) => summaryOf(place, device, key)),
    ...leftBehind.map(([name, own]) => ({ name, size: 0, queue: 0, ...faultsOf(own) })),
  ];
}

/** Adds up what several places have of one device. `silences` tell of those that did not answer. */
export function mergeSummaries(
  name: string,
  parts: readonly PlaceSummary[],
  silences: readonly string[],
): PlaceSummary {
  const sum = (field: 'size' | 'queue' | 'faultCount'): number => parts.reduce((total, part) => total + part[field], 0);
  const lasts = parts.flatMap(({ last }) => last ?? []);
  return {
    name,
    size: sum('size'),
    queue: sum('queue'),
    faults: [...new Set([...silences, ...parts.flatMap(({ faults }) => faults)])].slice(0, MAX_FAULTS),
    faultCount: sum('faultCount') + silences.length,
    view: parts.find(({ view }) => view !== undefined)?.view,
    last: lasts.sort((a, b) => a.time - b.time).at(-1),
  };
}
