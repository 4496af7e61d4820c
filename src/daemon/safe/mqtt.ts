import { FilterSet } from '../../adapters/mqtt/filters.js';
import { type BrokerSettings, endpointOf } from '../../adapters/mqtt/settings.js';
import { heldFilters } from '../../adapters/mqtt/subscriptions.js';
import type { LeftStore } from '../../adapters/store/left/left-store.js';
import { withDefaults } from '../../runtime/limits.js';
import { type Logger, silentLogger } from '../../runtime/ports/logger.js';
import type { Inbound, Transport, TransportListener } from '../../runtime/ports/transport.js';
import type { Runtime } from '../../runtime/runtime.js';
import { Topics } from '../../runtime/topics.js';
import type { SafeWay } from './attempt.js';
import { isInDoubt, type StoredOutput } from './stored-outputs.js';

/**
 * Sends nothing but levels, and lets no retained report stand in for one: each waits until the levels have left, and
 * that of a load which was on is passed over, as the crash may have come before the report that would replace it.
 */
function levelsOnly(inner: Transport, outputs: readonly StoredOutput[]): Transport {
  const doubted = new Set(outputs.filter(isInDoubt).map(({ order }) => order.report?.topic));
  let listener: TransportListener;
  let held: Inbound[] | undefined = [];
  const message = (inbound: Inbound): void => {
    if (inbound.retained && doubted.has(inbound.topic)) return;
    if (inbound.retained && held !== undefined) held.push(inbound);
    else listener.message(inbound);
  };
  return {
    get window() {
      return inner.window;
    },
    get mayRefuse() {
      return inner.mayRefuse;
    },
    get received() {
      return inner.received;
    },
    start(given, checkpoint) {
      listener = given;
      return inner.start({ ...given, message }, checkpoint);
    },
    publish(outbound, delivered) {
      if (outbound.level === undefined) {
        setImmediate(delivered);
        return;
      }
      // The next daemon sends the level that holds by then, so a broker need not store this one.
      inner.publish({ ...outbound, last: undefined }, delivered);
      for (const inbound of held ?? []) setImmediate(message, inbound);
      held = undefined;
    },
    subscribe() {},
    checkpoint: () => inner.checkpoint(),
    acknowledge: (received) => inner.acknowledge(received),
    stop: () => inner.stop(),
  };
}

export interface MqttWayOptions {
  readonly settings: BrokerSettings;
  /** The daemon's. */
  readonly id: string;
  readonly prefix: string;
  readonly store: LeftStore;
  readonly notes: ReadonlyMap<string, string>;
  readonly outputs: readonly StoredOutput[];
  readonly warn: (message: string) => void;
}

const textOf = (fields: object | string, message?: string): string => message ?? String(fields);

/**
 * Those under which the daemon hears the outputs. They are few, however many keys a device has, and they change nothing in
 * its session, should the broker hand that over.
 */
function reportFilters({ outputs, notes }: MqttWayOptions): string[] {
  const held = new FilterSet(heldFilters({ note: (name) => notes.get(name) }));
  const topics = outputs.flatMap(({ order }) => [order.report?.topic ?? [], order.availability ?? []].flat());
  return [...new Set(topics.map((topic) => held.overlapping(topic)[0] ?? topic))];
}

/** Through the outside broker, as a client of its own, which leaves the daemon's session and its events alone. */
async function outsideWay(options: MqttWayOptions, url: string): Promise<SafeWay> {
  const { settings, id, prefix, outputs } = options;
  const { BrokerTransport } = await import('../../adapters/mqtt/client.js');
  let problem: string | undefined = `${endpointOf(settings).shown} does not answer`;
  const note = (fields: object | string, message?: string): void => {
    problem = textOf(fields, message)
      .replace(/^\w/, (first) => first.toLowerCase())
      .replace(/\.( Trying again.*)?$/, '');
  };
  const connected = (): void => {
    problem = undefined;
  };
  const log: Logger = { ...silentLogger, info: connected, warn: note, error: note };
  const transport = new BrokerTransport({
    ...settings,
    url,
    id: `${id}-safe`,
    topics: new Topics(prefix),
    log,
    maxPayload: withDefaults().payload,
    persistent: false,
    unannounced: true,
  });
  transport.subscribe(reportFilters(options));
  return { parts: { transport: levelsOnly(transport, outputs) }, problem: () => problem };
}

/** The embedded broker died with the daemon, so it runs here until the hardware has connected again. */
async function embeddedWay(options: MqttWayOptions, runtime: () => Runtime): Promise<SafeWay> {
  const { StandInBroker } = await import('../../adapters/mqtt/embedded/stand-in/transport.js');
  const { settings, id, prefix, store, outputs, warn } = options;
  const log: Logger = {
    ...silentLogger,
    error: (fields: object | string, message?: string) => warn(textOf(fields, message)),
  };
  const broker = new StandInBroker({
    ...settings,
    id,
    topics: new Topics(prefix),
    log,
    journal: () => runtime().journal,
  });
  return {
    parts: { transport: levelsOnly(broker, outputs) },
    brokerStore: store,
    // That this broker has a level means nothing, as it is about to end.
    arrived: ({ order: { report, commands = [] } }) =>
      report !== undefined || commands.every(({ topic }) => broker.hasReached(topic)),
  };
}

export function mqttWay(options: MqttWayOptions, runtime: () => Runtime): Promise<SafeWay> {
  const { url } = options.settings;
  return url === undefined ? embeddedWay(options, runtime) : outsideWay(options, url);
}
