import type { Device } from '../../device/device.js';
import type { Address } from '../../runtime/observe/view.js';

/** A place is where machines run: a shard, or the local store of one daemon. */
export const shardPlace = (shard: number): string => `shard ${shard}`;
export const nodePlace = (id: string): string => `node ${id}`;
export const isNodePlace = (place: string): boolean => place.startsWith(nodePlace(''));

/**
 * The shard of a machine. Stored data depends on it, so it can never change. A key alone decides, which keeps the
 * machines of one room together whatever their devices. It is FNV-1a over UTF-16 units, with MurmurHash3's last mix.
 */
export function shardOf({ machine, key }: Address, shards: number): number {
  const text = key || machine;
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    // Half a surrogate pair comes back from a topic as U+FFFD.
    hash = Math.imul(hash ^ (unit >= 0xd800 && unit <= 0xdfff ? 0xfffd : unit), 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) % shards;
}

/** Says where the machines of a cluster's devices run. */
export class Places {
  private readonly all: readonly string[];

  constructor(
    private readonly devices: ReadonlyMap<string, Pick<Device, 'node' | 'shard' | 'keyed'>>,
    shards: number,
  ) {
    this.all = Array.from({ length: shards }, (_, shard) => shardPlace(shard));
  }

  /** Without a key, the one place that speaks for a keyed device as a whole. Undefined if there is no such device. */
  of({ machine, key }: Address): string | undefined {
    const device = this.devices.get(machine);
    if (device?.node !== undefined) return nodePlace(device.node);
    const address = device?.shard === undefined ? { machine, key: device?.keyed && key } : { machine: device.shard };
    return device && this.all[shardOf(address, this.all.length)];
  }

  /** Every place that may have machines of the device. */
  ofDevice(machine: string): readonly string[] {
    const device = this.devices.get(machine);
    return device?.keyed && (device.node ?? device.shard) === undefined
      ? this.all
      : [this.of({ machine }) ?? []].flat();
  }
}
