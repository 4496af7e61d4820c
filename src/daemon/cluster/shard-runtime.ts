import type { Lease } from '../../adapters/cluster/lease/lease.js';
import { leasedHome, leasedRequests } from '../../adapters/cluster/lease/requests.js';
import { LeasedTransport } from '../../adapters/cluster/lease/transport.js';
import { storedTicks } from '../../adapters/cluster/portable.js';
import { BrokerTransport } from '../../adapters/mqtt/client.js';
import type { BrokerSettings } from '../../adapters/mqtt/settings.js';
import { follow } from '../../adapters/sources/schedule.js';
import { OutputsTopics } from '../../adapters/status/outputs-topics.js';
import type { Clock } from '../../core/clock.js';
import { withDefaults } from '../../runtime/limits.js';
import type { Logger } from '../../runtime/ports/logger.js';
import type { Store } from '../../runtime/ports/store.js';
import { Runtime } from '../../runtime/runtime.js';
import { Topics } from '../../runtime/topics.js';
import { storedMachines } from '../last-good.js';
import { logSteps } from '../log.js';
import { maskedLog } from '../masked-log.js';
import type { DaemonOptions } from '../options.js';
import { realPorts, startObservers } from '../runtime-parts.js';
import { UNREACHED } from '../safe/notes.js';
import { Stops } from '../stops.js';
import { ClusterPlace, type PlaceContext, type RunningPlace } from './place.js';

/** Milliseconds. More shards would mean more and smaller commits, each a sync on all servers, so in a rush they wait longer. */
const RUSH_WAIT = 8;
const LONGEST_RUSH_WAIT = 25;
/** In place of the id of a boot: the cluster's clocks are compared, so a time that one noted means the same to all. */
export const ANY_BOOT = 'cluster';
/** A note with the devices whose states the shard has put on the broker. */
const SHOWN = 'shown devices';

export interface ShardRuntimeContext extends PlaceContext {
  readonly options: DaemonOptions;
  readonly mqtt: BrokerSettings & { readonly url: string };
  readonly shards: number;
  readonly clock: Clock;
  readonly log: Logger;
  /** Has a place that has just started forget the machines that have moved away. */
  settle(place: RunningPlace): Promise<void>;
}

/** The runtime of a shard that this daemon has taken. It is an ordinary one, whose ways out all need the lease. */
export class ShardRuntime {
  private readonly place: ClusterPlace;
  private readonly transport: LeasedTransport;
  private readonly stops = new Stops();
  private runtime: Runtime | undefined;

  /** @param id By which the broker knows the shard. */
  constructor(
    name: string,
    private readonly id: string,
    private readonly store: Store,
    private readonly lease: Lease,
    private readonly context: ShardRuntimeContext,
  ) {
    const { options, mqtt, log, devices } = context;
    this.place = new ClusterPlace(name, context, storedTicks);
    const broker = new BrokerTransport({
      ...mqtt,
      id,
      topics: new Topics(options.prefix ?? 'ufsm'),
      log: maskedLog(log, () => devices.values()),
      maxPayload: withDefaults(options.limits).payload,
      notes: {
        note: (note) => this.runtime?.note(note),
        keepNote: (note, value) => this.runtime?.keepNote(note, value),
      },
      mayConnect: (signal) => lease.untilHeld(signal),
    });
    this.transport = new LeasedTransport(broker, lease);
  }

  get connected(): boolean {
    return this.transport.connected;
  }

  async start(): Promise<RunningPlace> {
    const { place, store, stops, transport, id } = this;
    const { options, log, devices } = this.context;
    const runtime = await this.makeRuntime();
    this.runtime = runtime;
    const levels = new OutputsTopics(runtime, (device) => storedMachines(store, device));
    stops.push(() => levels.stop());
    stops.push(() => runtime.stop(transport.handsOver));
    if (options.log === undefined) logSteps(runtime, log, options.logLevel ?? 'info');
    runtime.keepNote(UNREACHED, undefined);
    const first = new Map(devices);
    await runtime.start(place.wanted());
    this.withdrawRemoved(runtime);
    levels.start();
    const { faults } = await startObservers({ runtime, id, options, log, brokenFiles: () => [] }, stops);
    // The will of a former owner's connection may come after this one's greeting.
    const status = runtime.topics.status(id);
    runtime.subscribe(status, ({ payload, retained }) => {
      if (payload === 'offline' && !retained)
        runtime.announce({ topic: status, payload: 'online', qos: 1, retain: true });
    });
    const running = place.running(runtime, faults);
    // Files may have changed meanwhile.
    for (const name of new Set([...first.keys(), ...devices.keys()]))
      if (first.get(name) !== devices.get(name)) running.follow(name).catch((error: Error) => log.error(error.message));
    void this.context.settle(running);
    return running;
  }

  /** Without a quorum, outputs go safe and nothing else leaves. */
  keepSafe(safe: boolean): void {
    if (this.runtime === undefined) return;
    this.transport.passLevels(safe);
    this.runtime.keepSafe(safe);
  }

  stop(handOver: boolean): Promise<void> {
    this.transport.handsOver = handOver;
    // A stop has little time, and its levels are the safe ones.
    if (!handOver) this.transport.passLevels(true);
    return this.stops.run();
  }

  private async makeRuntime(): Promise<Runtime> {
    const { store, transport, lease, place } = this;
    const { options, clock, log } = this.context;
    const { sendRequest, homeAssistant, startSource, ...ports } = await realPorts(options, clock, log);
    return new Runtime({
      ...ports,
      store,
      transport,
      boot: ANY_BOOT,
      rushWait: Math.min(LONGEST_RUSH_WAIT, 1 + RUSH_WAIT * (this.context.shards - 1)),
      remote: place.connect,
      sendRequest: sendRequest && leasedRequests(sendRequest, lease),
      homeAssistant: homeAssistant && leasedHome(homeAssistant, lease, () => lease.quorumLost && transport.connected),
      async startSource(host) {
        const ticks = storedTicks(host.input);
        return ticks === undefined ? startSource?.(host) : follow(host, ticks.next, true);
      },
    });
  }

  /** Takes the states of devices off the broker that were removed while nobody ran the shard. */
  private withdrawRemoved(runtime: Runtime): void {
    const before: string[] = JSON.parse(runtime.note(SHOWN) ?? '[]');
    for (const name of before.filter((each) => !this.context.devices.has(each)))
      for (const address of storedMachines(this.store, name)) runtime.withdraw(address);
    const note = (): void => runtime.keepNote(SHOWN, JSON.stringify([...runtime.devices.keys()].sort()));
    note();
    runtime.watch({ device: note });
  }
}
