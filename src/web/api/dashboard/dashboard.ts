import { basename } from 'node:path';
import type { ClusterStatus } from '../../../adapters/cluster/members/status.js';
import type { Device } from '../../../device/device.js';
import type { BrokenFile } from '../../../device/problem.js';
import type { Address, Health } from '../../../runtime/observe/view.js';
import type { EditStatus } from '../edit/editing.js';
import { askAll, type Gateway, placesAt, silencesOf } from '../gateway/gateway.js';
import { type Outline, outline } from './outline.js';
import { mergeSummaries, type PlaceSummary } from './summary.js';

/** One device as it is now, or one of its machines. */
export interface Summary extends PlaceSummary {
  /** The name of its file, without the folder. */
  readonly file?: string;
  /** Changes when the device is loaded again. */
  readonly revision: string;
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
  readonly cluster?: ClusterStatus;
  /** Present with `--edit`. */
  readonly editing?: EditStatus;
}

export interface DevicePage extends Outline {
  readonly eventTopic: string;
}

/** What the page asks for under /ui/. It is made for the page alone, and is not part of the API. */
export class Dashboard {
  private readonly revisions = new WeakMap<Device, string>();
  private readonly diagrams = new WeakMap<Device, Promise<string>>();
  private loads = 0;

  constructor(
    private readonly gateway: Gateway,
    private readonly draw: (device: Device) => Promise<string>,
    private readonly version: string,
  ) {}

  /** Of every device, or only of the one at `address`. */
  async snapshot({ machine, key }: Partial<Address>, broken: readonly BrokenFile[]): Promise<DashboardSnapshot> {
    const { gateway, version } = this;
    const places = machine === undefined ? gateway.placesOf() : placesAt(gateway, { machine, key });
    const { answers, silent } = await askAll(gateway, places, 'summaries', { machine, key });
    const parts = new Map<string, PlaceSummary[]>();
    for (const part of answers.flatMap(([, own]) => own)) parts.set(part.name, [...(parts.get(part.name) ?? []), part]);
    const summaryOf = (name: string): PlaceSummary =>
      mergeSummaries(name, parts.get(name) ?? [], silencesOf(gateway, { machine: name, key }, silent));
    const devices = [...gateway.devices.values()]
      .filter(({ name }) => name === (machine ?? name))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map((device) => ({
        ...summaryOf(device.name),
        file: device.file && basename(device.file),
        revision: this.revisionOf(device),
      }));
    // A file that never loaded has no name, so any of those may be the device that was asked for and is absent.
    const brokenFiles = broken.filter((file) => machine === undefined || file.machine === devices[0]?.name);
    const leftBehind = [...parts.keys()]
      .filter((name) => !gateway.devices.has(name))
      .map(summaryOf)
      .flatMap(({ name, faults, faultCount }) => (faultCount > 0 ? { name, faults, faultCount } : []));
    return {
      now: Date.now(),
      version,
      health: gateway.health(),
      devices,
      brokenFiles,
      leftBehind,
      cluster: gateway.cluster,
    };
  }

  page(device: Device, key: string | undefined): DevicePage {
    const address = { machine: device.name, key: device.keyed && (key ?? '<key>') };
    return { ...outline(device), eventTopic: this.gateway.topics.of(address, 'event') };
  }

  /** Laid out once for each load of a device. The page has its own styles, and its policy refuses inline ones. */
  async diagram(device: Device): Promise<string> {
    const svg = this.diagrams.get(device) ?? this.draw(device);
    this.diagrams.set(device, svg);
    return (await svg).replace(/<style\b.*?<\/style>/gs, '');
  }

  private revisionOf(device: Device): string {
    const revision = this.revisions.get(device) ?? `${Date.now()}.${this.loads++}`;
    this.revisions.set(device, revision);
    return revision;
  }
}
