import { createHash } from 'node:crypto';
import { Places } from '../../adapters/cluster/places.js';
import { hardwareOf, interlockOf } from '../../adapters/cluster/portable.js';
import type { Device } from '../../device/device.js';
import { deviceSources } from '../../device/load/source.js';
import { causeOf } from '../../device/problem.js';
import type { Address, Watcher } from '../../runtime/observe/view.js';
import type { Logger } from '../../runtime/ports/logger.js';
import type { Runtime } from '../../runtime/runtime.js';
import { within } from '../../runtime/within.js';
import type { DeviceHost } from '../reload.js';
import type { RunningPlace } from './place.js';

const LOAD_MS = 3000;

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 12);

/** The same on two computers whose files say the same, wherever those lie. A device with no file has only its name. */
function digestOf(device: Device): string {
  const source = deviceSources.get(device) ?? '';
  if (typeof source === 'string') return digest(source.replaceAll('\r\n', '\n'));
  // A bundle names its files in comments.
  const own = 'text' in source ? source.text : source.code.replace(/^\/\/ .*$/gm, '');
  return digest([own, ...(source.blueprints ?? []).map(({ text }) => text)].join('\n').replaceAll('\r\n', '\n'));
}

export interface ClusterDevicesOptions {
  readonly id: string;
  readonly shards: number;
  readonly running: ReadonlyMap<string, RunningPlace>;
  readonly log: Logger;
}

/** Every device of the cluster, as this daemon's files have them. It keeps the places that run here in line with them. */
export class ClusterDevices implements DeviceHost {
  readonly devices = new Map<string, Device>();
  readonly places: Places;
  /** By name. */
  readonly digests = new Map<string, string>();
  /** This daemon's own runtime, whose store keeps the last good version of every file. */
  local: Pick<Runtime, 'keepNote' | 'withdraw'> | undefined;
  private overall: string | undefined;
  private readonly watchers = new Set<Pick<Watcher, 'device'>>();

  constructor(
    devices: readonly Device[],
    private readonly options: ClusterDevicesOptions,
  ) {
    const { log, shards } = options;
    this.places = new Places(this.devices, shards);
    for (const device of devices) {
      const problem = this.problemOf(device);
      if (problem === undefined) this.set(device.name, device);
      else log.error({ machine: device.name }, `${device.file ?? device.name}: ${problem}`);
    }
  }

  /** Stands for all of them. */
  get digest(): string {
    this.overall ??= digest([...this.digests].sort().join());
    return this.overall;
  }

  async load(device: Device): Promise<void> {
    const problem = this.problemOf(device);
    if (problem !== undefined) throw new Error(problem);
    const old = this.devices.get(device.name);
    await this.change(device.name, device).catch(async (error: unknown) => {
      await this.change(device.name, old);
      throw error;
    });
    for (const place of this.options.running.values()) void this.settle(place, [device.name]);
  }

  /** Has a place forget the machines that have moved away from it. It never rejects. */
  async settle(place: RunningPlace, names = [...this.devices.keys()]): Promise<void> {
    for (const name of names)
      await place.settle(name).catch((error: unknown) => this.options.log.error({ machine: name }, causeOf(error)));
  }

  unload(name: string): Promise<void> {
    return this.change(name, undefined);
  }

  watch(watcher: Pick<Watcher, 'device'>): () => void {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  keepNote(name: string, value: string | undefined): void {
    this.local?.keepNote(name, value);
  }

  withdraw(address: Address): void {
    this.local?.withdraw(address);
  }

  private problemOf(device: Device): string | undefined {
    const hardware = device.node === undefined ? hardwareOf(device) : undefined;
    const fix = `name the daemon that has it, as in "node: ${this.options.id}"`;
    return hardware && `${hardware} works on one computer, so a cluster cannot move it; ${fix}`;
  }

  private warnOfInterlock(device: Device): void {
    const other = interlockOf(device, this.devices.values(), this.places);
    if (other === undefined) return;
    const fix = (device.node ?? other.node) ? 'give both one "node"' : `give it "shard: ${other.shard ?? other.name}"`;
    this.options.log.warn(
      { machine: device.name },
      `${device.name} and ${other.name} follow each other but run apart, so each hears of the other's step a moment ` +
        `late. If they must never be on together, ${fix}.`,
    );
  }

  private set(name: string, device: Device | undefined): void {
    this.overall = undefined;
    if (device === undefined) for (const known of [this.devices, this.digests]) known.delete(name);
    else {
      this.devices.set(name, device);
      this.digests.set(name, digestOf(device));
      this.warnOfInterlock(device);
    }
  }

  private async change(name: string, device: Device | undefined): Promise<void> {
    this.set(name, device);
    // A shard without a quorum finishes no load, and must not hold up the others.
    await Promise.all([...this.options.running.values()].map((place) => within(LOAD_MS, place.follow(name))));
    for (const watcher of this.watchers) watcher.device?.(name, device);
  }
}
