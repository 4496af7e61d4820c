import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ShardStatus } from '../../adapters/cluster/members/heartbeat.js';
import type { ClusterStatus } from '../../adapters/cluster/members/status.js';
import { Calls } from '../../adapters/cluster/nats/calls.js';
import { connectNats, type Nats } from '../../adapters/cluster/nats/connection.js';
import { ensureCluster } from '../../adapters/cluster/nats/streams.js';
import { nodePlace, type Places } from '../../adapters/cluster/places.js';
import { ClusterRefusal, MOST_SHARDS } from '../../adapters/cluster/settings.js';
import type { FaultSummary } from '../../adapters/status/fault-summary.js';
import type { Clock } from '../../core/clock.js';
import type { Device } from '../../device/device.js';
import { causeOf } from '../../device/problem.js';
import type { Logger } from '../../runtime/ports/logger.js';
import type { RemoteMessage } from '../../runtime/ports/placement.js';
import type { Runtime } from '../../runtime/runtime.js';
import { within } from '../../runtime/within.js';
import type { DaemonOptions } from '../options.js';
import type { Stops } from '../stops.js';
import { Coordinator } from './coordinator.js';
import { ClusterDevices } from './devices.js';
import { ClusterPlace, type RunningPlace } from './place.js';
import { Questions } from './questions.js';
import type { ShardRuntimeContext } from './shard-runtime.js';
import { StatusWatch } from './status.js';
import { UnattendedShards } from './unattended.js';

/** How long a start waits for NATS, so that a mistake in the settings ends it. After that it tries on by itself. */
const START_MS = 4000;
const RETRY_MS = 1000;
/** A daemon that has lost the broker without a word should not sit on its shards for long. */
const KEEPALIVE_MS = 5000;

export interface ClusterOptions {
  readonly id: string;
  readonly options: DaemonOptions;
  readonly clock: Clock;
  readonly log: Logger;
  readonly devices: readonly Device[];
}

/** This daemon's part of a cluster. Its own devices run whether or not NATS is there. */
export class Cluster {
  /** The places whose machines run in this daemon, by name. */
  readonly running = new Map<string, RunningPlace>();
  readonly devices: ClusterDevices;
  readonly places: Places;
  readonly questions = new Questions(this.running);
  /** For the devices that name this daemon as their `node`. */
  readonly local: ClusterPlace;
  readonly mqtt: ShardRuntimeContext['mqtt'];
  readonly shards: number;
  private readonly run = randomBytes(8).toString('hex');
  private readonly context: ShardRuntimeContext;
  private nats: Nats | undefined;
  private joined: { readonly coordinator: Coordinator; readonly watch: StatusWatch } | undefined;
  private unattended: UnattendedShards | undefined;
  /** Why it has yet to join. */
  private trouble: string | undefined;
  /** The cluster's streams exist, and are as this daemon expects. */
  private ready = false;
  private left = false;

  constructor(private readonly settings: ClusterOptions) {
    const { id, options, clock, log, devices } = settings;
    const { shards = 1, broker } = options;
    if (broker === undefined)
      throw new Error("--cluster needs --broker: a daemon's embedded broker would die with it, and is not shared");
    if (!Number.isInteger(shards) || shards < 1 || shards > MOST_SHARDS)
      throw new Error(`shards must be a whole number from 1 to ${MOST_SHARDS}`);
    this.shards = shards;
    this.mqtt = { ...options.mqtt, url: broker, keepalive: options.mqtt?.keepalive ?? KEEPALIVE_MS };
    this.devices = new ClusterDevices(devices, { id, shards, running: this.running, log });
    this.places = this.devices.places;
    this.context = {
      options,
      clock,
      log,
      shards,
      mqtt: this.mqtt,
      devices: this.devices.devices,
      places: this.places,
      settle: (place) => this.devices.settle(place),
      carry: (origin, place, messages) => this.questions.askPlace(place, 'messages', { origin, messages }),
    };
    this.local = new ClusterPlace(nodePlace(id), this.context);
    this.questions.onPlace(
      'messages',
      ({ remote }, { origin, messages }: { origin: string; messages: RemoteMessage[] }) =>
        remote.receive(origin, messages),
    );
    this.questions.onDaemon('digests', () => [...this.devices.digests]);
    this.questions.onDaemon('status', () => this.status);
  }

  get id(): string {
    return this.settings.id;
  }

  get connected(): boolean {
    return this.joined?.coordinator.members.connected === true;
  }

  get ownShards(): readonly ShardStatus[] {
    return this.joined?.coordinator.heartbeat.shards ?? [];
  }

  get status(): ClusterStatus {
    const problem = `This daemon has not joined the cluster yet${this.trouble ? `: ${this.trouble}` : ''}.`;
    return this.joined?.watch.status ?? { daemons: [], shards: [], problems: [problem] };
  }

  /** Throws a `ClusterRefusal` if one comes soon. Otherwise it goes on trying after it has resolved. */
  async connect(): Promise<void> {
    const first = this.tryToConnect();
    void first.then(async () => {
      while (!this.ready && !this.left) {
        await sleep(RETRY_MS, undefined, { ref: false });
        if (!this.left) await this.tryToConnect();
      }
    });
    const failure = await within(START_MS, first);
    if (failure instanceof ClusterRefusal) throw new Error(`cannot join the cluster: ${failure.message}`);
  }

  /**
   * The daemon's own runtime is up, so it can take shards. Waits a little for all of them to listen: the broker keeps
   * no event for a shard that has never run.
   */
  async join(runtime: Runtime, faults: FaultSummary): Promise<void> {
    const own = this.local.running(runtime, faults);
    this.running.set(own.name, own);
    await this.devices.settle(own);
    this.warnOfStored(runtime);
    const { shards, places } = this;
    const { id, log } = this.settings;
    const isAttended = (shard: number): boolean | undefined => this.joined?.coordinator.isAttended(shard);
    this.unattended = new UnattendedShards({
      ...own,
      id,
      shards,
      devices: this.devices.devices,
      places,
      log,
      isAttended,
    });
    this.coordinate();
    const isStarting = (): boolean => runtime.health().broker && this.joined?.coordinator.allListen === false;
    for (const until = performance.now() + START_MS; isStarting() && performance.now() < until; ) await sleep(20);
  }

  /** Hands its shards to other daemons. */
  async leave(): Promise<void> {
    this.left = true;
    this.unattended?.stop();
    this.joined?.watch.stop();
    await this.joined?.coordinator.leave();
  }

  async close(): Promise<void> {
    this.left = true;
    const { connection } = this.nats ?? {};
    if (connection !== undefined) await within(200, connection.flush()).catch(() => {});
    await connection?.close();
  }

  private warnOfStored({ devices, journal }: Runtime): void {
    const left = [...this.devices.devices.keys()].filter(
      (name) => !devices.has(name) && journal.read('machines', name).size + journal.read('packs', name).size > 0,
    );
    if (left.length > 0)
      this.settings.log.warn(
        `The data folder has machines that the cluster does not use: ${left.join(', ')}. See "ufsm cluster import".`,
      );
  }

  /** Gives what went wrong. */
  private async tryToConnect(): Promise<unknown> {
    const { options, log } = this.settings;
    try {
      this.nats ??= await connectNats(options.cluster ?? '', options.prefix ?? 'ufsm', options.nats);
      if (this.left) return await this.close();
      await ensureCluster(this.nats, this.shards);
      this.ready = true;
      return this.coordinate();
    } catch (error) {
      const [trouble, isFirst] = [causeOf(error), this.running.size === 0 && this.trouble === undefined];
      if (trouble !== this.trouble && !(isFirst && error instanceof ClusterRefusal)) {
        log.warn(`Cannot join the cluster yet: ${trouble}. Trying again.`);
        this.trouble = trouble;
      }
      return error;
    }
  }

  private coordinate(): void {
    const { nats, run, shards, running, devices, questions } = this;
    const { id, log } = this.settings;
    const own = running.get(this.local.name);
    if (nats === undefined || own === undefined || !this.ready || this.left) return;
    const hasBroker = (): boolean => own.runtime.health().broker;
    const digest = (): string => devices.digest;
    const coordinator = new Coordinator({ ...this.context, nats, id, run, running, digest, hasBroker });
    questions.connect(run, new Calls(nats), coordinator.members);
    const watch = new StatusWatch(coordinator, devices, shards, (other) => questions.askDaemon(other, 'digests'), log);
    this.joined = { coordinator, watch };
    log.info(`Joined the cluster as ${id}.`);
  }
}

/** Connects to NATS before any machine starts, so that a daemon that is refused has switched nothing. */
export async function prepareCluster(options: ClusterOptions, stops: Stops): Promise<Cluster> {
  const cluster = new Cluster(options);
  stops.push(() => cluster.close());
  await cluster.connect();
  return cluster;
}
