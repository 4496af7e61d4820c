import { randomUUID } from 'node:crypto';
import { NO_QUORUM_MS } from '../../adapters/cluster/lease/lease.js';
import { ClusterNames } from '../../adapters/cluster/nats/names.js';
import { type Places, shardPlace } from '../../adapters/cluster/places.js';
import type { Device } from '../../device/device.js';
import { decodeLevel } from '../../device/topic.js';
import type { Remote } from '../../runtime/cluster/remote.js';
import type { Address } from '../../runtime/observe/view.js';
import type { Logger } from '../../runtime/ports/logger.js';
import type { Runtime } from '../../runtime/runtime.js';

const LOOK_MS = 1000;
/** The broker is asked about a shard once no heartbeat has spoken for it for this many looks. */
const ASK_AFTER = 8;
const ACT_AFTER = NO_QUORUM_MS / LOOK_MS;

export interface UnattendedOptions {
  /** This daemon's own, with its id. */
  readonly runtime: Runtime;
  readonly remote: Remote;
  readonly id: string;
  readonly shards: number;
  readonly devices: ReadonlyMap<string, Device>;
  readonly places: Places;
  readonly log: Logger;
  /** Whether some daemon is known to send the shard's levels. Undefined until this one has joined the cluster. */
  isAttended(shard: number): boolean | undefined;
}

/**
 * Makes safe the outputs of shards that nobody can run, as when the owner died together with the quorum. NATS cannot
 * tell then whether an owner is merely cut off from this daemon, so the broker is asked: an owner answers a roll call.
 */
export class UnattendedShards {
  /** By shard, for how many looks in a row nobody has spoken for it. */
  private readonly looks: number[];
  /** By shard, what ends the work on its outputs. */
  private readonly minded = new Map<number, (() => void)[]>();
  private readonly call = randomUUID();
  private readonly names: ClusterNames;
  private readonly timer = setInterval(() => this.look(), LOOK_MS);
  private stopListening: (() => void)[] = [];
  /** This daemon has answered its own last roll call, so an owner could have too. */
  private answered = false;

  constructor(private readonly options: UnattendedOptions) {
    this.looks = new Array<number>(options.shards).fill(0);
    this.names = new ClusterNames(options.runtime.topics.prefix);
  }

  stop(): void {
    clearInterval(this.timer);
    for (const shard of this.looks.keys()) this.attended(shard);
    for (const stop of this.stopListening.splice(0)) stop();
  }

  private look(): void {
    const { runtime, isAttended } = this.options;
    for (const [shard, looks] of this.looks.entries()) {
      if (isAttended(shard)) this.attended(shard);
      else if (looks < ASK_AFTER || this.answered) this.looks[shard] = looks + 1;
      if (this.looks[shard] === ACT_AFTER && !this.minded.has(shard)) this.makeSafe(shard);
    }
    this.answered = false;
    if (this.looks.every((looks) => looks === 0)) for (const stop of this.stopListening.splice(0)) stop();
    if (this.looks.every((looks) => looks < ASK_AFTER)) return;
    if (this.stopListening.length === 0) this.listen();
    else
      runtime.announce({
        topic: runtime.topics.rollCall,
        payload: JSON.stringify({ id: this.call }),
        qos: 0,
        retain: false,
      });
  }

  private listen(): void {
    const { runtime } = this.options;
    const { topics } = runtime;
    this.stopListening = [
      runtime.subscribe(topics.reply(this.call), ({ payload }) => this.heard(String(Object(payload).topic))),
      runtime.subscribe(topics.status('+'), ({ topic, payload, retained }) => {
        if (payload === 'online' && !retained) this.heard(topic);
      }),
    ];
  }

  /** Whoever has that status topic is there. */
  private heard(topic: string): void {
    const { runtime, id, isAttended } = this.options;
    this.answered ||= topic === runtime.topics.status(id);
    const speaker = this.looks.findIndex((_, shard) => topic === runtime.topics.status(this.names.shardId(shard)));
    if (speaker < 0) return;
    // A daemon that has never joined may be wrong about the number of shards.
    for (const shard of isAttended(speaker) === undefined ? this.looks.keys() : [speaker]) this.attended(shard);
  }

  private attended(shard: number): void {
    this.looks[shard] = 0;
    for (const end of this.minded.get(shard) ?? []) end();
    this.minded.delete(shard);
  }

  private makeSafe(shard: number): void {
    const { runtime, remote, devices, places, log } = this.options;
    const ends: (() => void)[] = [];
    this.minded.set(shard, ends);
    const place = shardPlace(shard);
    const loads = [...devices.values()].filter(
      ({ name, outputs }) => outputs.size > 0 && places.ofDevice(name).includes(place),
    );
    if (loads.length > 0) log.error({ shard }, `No daemon can run ${place}, so its outputs are made safe.`);
    for (const { name: machine, keyed, outputs } of loads) {
      const makeSafe = (address: Address): void => {
        for (const output of places.of(address) === place ? outputs.values() : [])
          ends.push(remote.makeSafe(address, output));
      };
      if (keyed === undefined) makeSafe({ machine });
      else {
        // The store is out of reach, but the broker has kept the levels of each machine.
        const end = runtime.subscribe(`${runtime.topics.prefix}/${machine}/+/outputs`, ({ topic, retained }) => {
          if (retained) makeSafe({ machine, key: decodeLevel(topic.split('/').at(-2) ?? '') });
        });
        ends.push(end);
      }
    }
  }
}
