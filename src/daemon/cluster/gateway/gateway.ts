import { setTimeout as sleep } from 'node:timers/promises';
import type { ClusterStatus } from '../../../adapters/cluster/members/status.js';
import { NotDelivered } from '../../../adapters/cluster/nats/calls.js';
import { nodePlace, shardPlace } from '../../../adapters/cluster/places.js';
import type { Device } from '../../../device/device.js';
import type { Address, Health } from '../../../runtime/observe/view.js';
import type { Runtime } from '../../../runtime/runtime.js';
import {
  type Gateway,
  type GatewayWatcher,
  type QueryName,
  type QueryOf,
  type ResultOf,
  Unreachable,
} from '../../../web/api/gateway/gateway.js';
import type { Cluster } from '../cluster.js';
import type { RunningPlace } from '../place.js';
import { answerNews, followNews } from './news.js';

/** An event may wait behind an async handler, and waits out a takeover. A look does neither. */
const EVENT_MS = 120_000;
const TAKEOVER_MS = 6000;
const LOOK_MS = 2500;
/** A daemon that shares the folder may get no notice of a change, and looks every three seconds. */
const RELOAD_MS = 4500;
/** A commit that has waited this long makes the daemon unhealthy. */
const LONG_LAG = 5000;

/** A device as the daemon that runs some place has it. */
interface OwnersVersion {
  readonly id: string;
  readonly digest?: string | undefined;
  /** That place has the device. */
  readonly runs: boolean;
}

async function answerQuery(place: RunningPlace, [name, query]: [QueryName, QueryOf<QueryName>]): Promise<unknown> {
  return (await import('../../../web/api/gateway/single.js')).runQuery(place, name, query);
}

/** Lets this daemon's API get at every place of the cluster, and the other daemons' at those that run here. */
export class ClusterGateway implements Gateway {
  readonly topics: Gateway['topics'];
  readonly limits: Gateway['limits'];

  /** @param own The daemon's own runtime. */
  constructor(
    private readonly member: Cluster,
    private readonly own: Runtime,
  ) {
    ({ topics: this.topics, limits: this.limits } = own);
    member.questions.onPlace('query', answerQuery);
    member.questions.onPlace('news', answerNews);
    member.questions.onPlace(
      'version',
      ({ runtime }, device: string): OwnersVersion => ({
        id: member.id,
        digest: member.devices.digests.get(device),
        runs: runtime.devices.has(device),
      }),
    );
  }

  get devices(): ReadonlyMap<string, Device> {
    return this.member.devices.devices;
  }

  get cluster(): ClusterStatus {
    return this.member.status;
  }

  here(): ReturnType<Gateway['here']> {
    return [...this.member.running.values()].map((place) => {
      const shard = this.shards().indexOf(place.name);
      return { ...place, labels: Object.fromEntries(shard < 0 ? [] : [['shard', String(shard)]]) };
    });
  }

  placeOf(address: Address): string {
    return this.member.places.of(address) ?? this.member.local.name;
  }

  /** A device that is gone may have left faults anywhere. */
  placesOf(device?: string): readonly string[] {
    if (device !== undefined && this.devices.has(device)) return this.member.places.ofDevice(device);
    const nodes = [...this.devices.values()].flatMap(({ node }) => (node === undefined ? [] : nodePlace(node)));
    return [...new Set([...this.shards(), this.member.local.name, ...nodes])];
  }

  async ask<Name extends QueryName>(place: string, name: Name, query: QueryOf<Name>): Promise<ResultOf<Name>> {
    const isEvent = name === 'send' || name === 'override';
    for (const until = performance.now() + (isEvent ? TAKEOVER_MS : 0); ; await sleep(100)) {
      try {
        return await this.member.questions.askPlace(place, 'query', [name, query], isEvent ? EVENT_MS : LOOK_MS);
      } catch (error) {
        const undone = error instanceof NotDelivered;
        if (!undone && this.member.running.has(place)) throw error;
        if (!undone || performance.now() >= until) throw new Unreachable(place, !undone);
      }
    }
  }

  async outdatedOwners(device: string): Promise<string[]> {
    const { questions, places, devices } = this.member;
    const outdated = async (place: string): Promise<string[]> => {
      // One that does not answer is a fault of its own.
      const found = await questions.askPlace<OwnersVersion>(place, 'version', device, LOOK_MS).catch(() => undefined);
      const matters = found !== undefined && (found.runs || places.ofDevice(device).includes(place));
      return matters && found.digest !== devices.digests.get(device) ? [found.id] : [];
    };
    for (const until = performance.now() + RELOAD_MS; ; await sleep(200)) {
      const nodes = this.cluster.daemons.map(({ id }) => nodePlace(id));
      const ids = (await Promise.all([...this.shards(), ...nodes].map(outdated))).flat();
      if (ids.length === 0 || performance.now() >= until) return [...new Set(ids)].sort();
    }
  }

  watch(watcher: GatewayWatcher): () => void {
    const ends = [
      followNews(this.member.questions, () => this.placesOf(), watcher),
      this.member.devices.watch(watcher),
      this.own.watch({ connected: () => watcher.connected?.() }),
    ];
    return () => {
      for (const end of ends) end();
    };
  }

  health(): Health {
    const all = this.here().map(({ runtime }) => runtime.health());
    const stuck = this.member.ownShards.find(({ lag }) => lag > LONG_LAG);
    const away = this.member.connected ? undefined : 'no NATS server answers';
    return {
      broker: all.every(({ broker }) => broker),
      sending: all.every(({ sending }) => sending),
      storeError: this.own.health().storeError ?? away ?? (stuck && `shard ${stuck.shard} reaches no quorum`),
      unsentCommands: all.reduce((sum, { unsentCommands }) => sum + unsentCommands, 0),
    };
  }

  private shards(): string[] {
    return Array.from({ length: this.member.shards }, (_, shard) => shardPlace(shard));
  }
}
