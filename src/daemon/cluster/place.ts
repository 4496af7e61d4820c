import { isNodePlace, type Places } from '../../adapters/cluster/places.js';
import type { FaultSummary } from '../../adapters/status/fault-summary.js';
import type { Device } from '../../device/device.js';
import type { RuntimeOptions } from '../../runtime/assemble.js';
import { Remote } from '../../runtime/cluster/remote.js';
import type { Placement } from '../../runtime/ports/placement.js';
import type { Runtime } from '../../runtime/runtime.js';

/** A note's name is this and that of a device which has run in a data folder as its `node`. It holds the place. */
const PLACED = 'placed ';

/** What every place of this daemon is told of the cluster. */
export interface PlaceContext {
  readonly devices: ReadonlyMap<string, Device>;
  readonly places: Places;
  /** Takes messages from one place to another. */
  carry(origin: string, ...where: Parameters<Placement['carry']>): Promise<void>;
}

/** A place whose machines are running in this daemon. */
export interface RunningPlace {
  readonly name: string;
  readonly runtime: Runtime;
  readonly remote: Remote;
  readonly faults: FaultSummary;
  /** Loads, replaces or unloads that device, so that the place has it as the cluster does. */
  follow(device: string): Promise<void>;
  /** Once no place has refused the device: forgets those of its machines that have moved away. */
  settle(device: string): Promise<void>;
}

/** Makes a runtime one place of the cluster: a shard, or this daemon's own. */
export class ClusterPlace {
  private remote: Remote | undefined;

  constructor(
    readonly name: string,
    private readonly context: PlaceContext,
    private readonly catchUp?: Placement['catchUp'],
  ) {}

  /** To be given to the runtime. */
  readonly connect: NonNullable<RuntimeOptions['remote']> = (shared, deployments) => {
    const { name, context, catchUp } = this;
    const placement: Placement = {
      here: name,
      of: (address) => context.places.of(address),
      ofDevice: (device) => context.places.ofDevice(device),
      carry: (place, messages) => context.carry(name, place, messages),
      catchUp,
    };
    this.remote = new Remote(placement, shared, deployments);
    return this.remote;
  };

  /** The devices that may have machines here. */
  wanted(): Device[] {
    return [...this.context.devices.values()].filter(({ name }) => this.wants(name));
  }

  running(runtime: Runtime, faults: FaultSummary): RunningPlace {
    const { name, remote, context } = this;
    if (remote === undefined) throw new Error(`the runtime of ${name} was made without its placement`);
    // A load can wait long for a quorum, and what the runtime has is known only after it.
    let turn: Promise<unknown> = Promise.resolve();
    const inTurn = (work: (device: string) => void | Promise<void>) => (device: string) => {
      const done = turn.then(() => work(device));
      turn = done.catch(() => {});
      return done;
    };
    const follow = inTurn(async (deviceName) => {
      const device = this.wants(deviceName) ? context.devices.get(deviceName) : undefined;
      if (device === runtime.devices.get(deviceName)) remote.deviceChanged(deviceName);
      else await (device === undefined ? runtime.unload(deviceName) : runtime.load(device));
    });
    const settle = inTurn((deviceName) => {
      const device = context.devices.get(deviceName);
      if (device !== undefined && this.answersFor(deviceName, runtime)) remote.moved.forget(device);
    });
    return { name, runtime, remote, faults, follow, settle };
  }

  /** A data folder may hold machines that have yet to be imported, or have been given to a daemon with another id. */
  private answersFor(device: string, runtime: Runtime): boolean {
    if (!isNodePlace(this.name)) return true;
    const had = runtime.note(PLACED + device) === this.name;
    if (had !== this.wants(device)) runtime.keepNote(PLACED + device, had ? undefined : this.name);
    return had;
  }

  private wants(device: string): boolean {
    return this.context.places.ofDevice(device).includes(this.name);
  }
}
