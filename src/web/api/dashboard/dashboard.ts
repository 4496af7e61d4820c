import { basename } from 'node:path';
import type { DeviceFaults, FaultSummary } from '../../../adapters/status/fault-summary.js';
import type { Device } from '../../../device/device.js';
import type { BrokenFile } from '../../../device/problem.js';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { Address, Health, MachineView } from '../../../runtime/observe/view.js';
import type { Runtime } from '../../../runtime/runtime.js';
import type { EditStatus } from '../edit/editing.js';
import { type Outline, outline } from './outline.js';
import { type Plot, type PlotQuery, plotOf } from './plot.js';
import { foldedReadings } from './readings.js';

/** One device as it is now, or one of its machines. */
export interface Summary {
  readonly name: string;
  /** The name of its file, without the folder. */
  readonly file?: string;
  /** Changes when the device is loaded again. */
  readonly revision: string;
  readonly size: number;
  readonly queue: number;
  /** The first few. */
  readonly faults: readonly string[];
  readonly faultCount: number;
  /** Absent for a keyed device, unless the key of one of its machines was asked for. */
  readonly view?: MachineView;
  readonly last?: HistoryEntry;
}

export interface DashboardSnapshot {
  /** The daemon's time, by which the page counts down: a phone's clock may differ from it. */
  readonly now: number;
  readonly version: string;
  readonly health: Health;
  readonly devices: readonly Summary[];
  readonly brokenFiles: readonly BrokenFile[];
  /** Devices that no longer run, and whose loads are not known to be safe. */
  readonly leftBehind: readonly Pick<Summary, 'name' | 'faults' | 'faultCount'>[];
  /** Present with `--edit`. */
  readonly editing?: EditStatus;
}

export interface DevicePage extends Outline {
  readonly eventTopic: string;
}

const MAX_FAULTS = 20;
/** The last event is looked for among this many entries, as those of outputs follow it. */
const LOOK_BACK = 50;

function faultsOf(own: DeviceFaults | undefined): Pick<Summary, 'faults' | 'faultCount'> {
  const faults = own?.examples.map(({ key, message }) => (key === undefined ? message : `${key}: ${message}`));
  return { faults: faults ?? [], faultCount: own?.count ?? 0 };
}

/** What the page asks for under /ui/. It is made for the page alone, and is not part of the API. */
export class Dashboard {
  private readonly revisions = new WeakMap<Device, string>();
  private readonly diagrams = new WeakMap<Device, Promise<string>>();
  private loads = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly faults: FaultSummary,
    private readonly draw: (device: Device) => Promise<string>,
    private readonly version: string,
  ) {}

  /** Of every device, or only of the one at `address`. */
  snapshot({ machine, key }: Partial<Address>, broken: readonly BrokenFile[]): DashboardSnapshot {
    const devices = [...this.runtime.devices.values()]
      .filter(({ name }) => name === (machine ?? name))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map((device) => this.summary(device, key));
    // A file that never loaded has no name, so any of those may be the device that was asked for and is absent.
    const brokenFiles = broken.filter((file) => machine === undefined || file.machine === devices[0]?.name);
    const leftBehind = [...this.faults.byDevice()]
      .filter(([name]) => name === (machine ?? name) && !this.runtime.devices.has(name))
      .map(([name, own]) => ({ name, ...faultsOf(own) }));
    return { now: Date.now(), version: this.version, health: this.runtime.health(), devices, brokenFiles, leftBehind };
  }

  page(device: Device, key: string | undefined): DevicePage {
    const address = { machine: device.name, key: device.keyed && (key ?? '<key>') };
    return { ...outline(device), eventTopic: this.runtime.topics.of(address, 'event') };
  }

  /** Laid out once for each load of a device. The page has its own styles, and its policy refuses inline ones. */
  async diagram(device: Device): Promise<string> {
    const svg = this.diagrams.get(device) ?? this.draw(device);
    this.diagrams.set(device, svg);
    return (await svg).replace(/<style\b.*?<\/style>/gs, '');
  }

  async plot(device: Device, key: string | undefined, asked: Omit<PlotQuery, 'to'>): Promise<Plot> {
    const { runtime } = this;
    const address = { machine: device.name, key };
    const view = runtime.view(address);
    const to = Date.now();
    const from = Math.min(asked.from, to);
    if (view === undefined) return { from, to, series: [] };
    return plotOf(device, view, (limit) => runtime.historyBackwards({ ...address, limit }), { ...asked, from, to });
  }

  private summary(device: Device, key: string | undefined): Summary {
    const { runtime } = this;
    const { name } = device;
    const revision = this.revisions.get(device) ?? `${Date.now()}.${this.loads++}`;
    this.revisions.set(device, revision);
    const whole = device.keyed !== undefined && key === undefined;
    const view = whole ? undefined : runtime.view({ machine: name, key });
    // The view lacks the faults of loads that the machine no longer drives.
    const shared = runtime.sharedFaults().filter((fault) => fault.machine === name && (fault.key ?? key) === key);
    const own = [...new Set([...shared.map(({ message }) => message), ...(view?.faults ?? [])])];
    return {
      name,
      file: device.file && basename(device.file),
      revision,
      size: runtime.size(name),
      queue: whole ? runtime.queueDepth(name) : (view?.queue ?? 0),
      ...(whole
        ? faultsOf(this.faults.byDevice().get(name))
        : { faults: own.slice(0, MAX_FAULTS), faultCount: own.length }),
      view,
      last: this.lastEvent({ machine: name, key }),
    };
  }

  private lastEvent(address: Address): HistoryEntry | undefined {
    const newest = (limit: number): HistoryEntry[] => foldedReadings(this.runtime.history({ ...address, limit }));
    const last = newest(2).at(-1);
    if (last?.output === undefined) return last;
    return newest(LOOK_BACK).findLast(({ output }) => !output) ?? last;
  }
}
