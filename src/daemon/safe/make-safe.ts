import { resolve } from 'node:path';
import { explainSilence, type NatsSettings } from '../../adapters/cluster/settings.js';
import type { BrokerSettings } from '../../adapters/mqtt/settings.js';
import { outputPorts } from '../../adapters/outputs/start.js';
import { LeftStore } from '../../adapters/store/left/left-store.js';
import { SystemClock } from '../../core/clock.js';
import { formatDuration } from '../../device/duration.js';
import { causeOf } from '../../device/problem.js';
import { silentLogger } from '../../runtime/ports/logger.js';
import { within } from '../../runtime/within.js';
import { SafeAttempt, type SafeWay } from './attempt.js';
import { CONNECTIONS, type LastConnections, UNREACHED } from './notes.js';
import { changesFor, isInDoubt, type SafeStore, type StoredOutput, storedOutputs } from './stored-outputs.js';

/** Milliseconds for which this computer's own hardware has the processor to itself. */
const HEAD_START = 1000;
/** The longest wait for connections to close. */
const CLOSING = 3000;

export interface SafeOptions {
  readonly data: string;
  /** Milliseconds that hardware has to confirm. */
  readonly within: number;
  /** Ends that wait early. */
  readonly signal?: AbortSignal;
  /** Also the outputs that a clean stop has kept. */
  readonly all?: boolean;
  /** How the daemon ended, if a service manager says so. Only what is still to be done is then done. */
  readonly ending?: 'clean' | 'failed' | undefined;
  readonly sysfs?: string;
  /** The NATS servers, if they are not those of the last daemon. */
  readonly cluster?: string;
  /** These three are asked only if needed, so that a setting which cannot be read keeps no other output on. */
  mqtt(last: LastConnections): BrokerSettings;
  homeAssistant(last: LastConnections): { readonly url?: string | undefined; readonly token?: string | undefined };
  nats(): NatsSettings;
  /** Told each outcome as soon as it is known. */
  tell(output: StoredOutput, outcome: SafeOutcome): void;
  warn(message: string): void;
}

export type SafeOutcome = 'safe' | 'kept' | { readonly unreached: string };

/** Of a cluster's shards as a whole. Undefined if there are none, or if each of their outputs has been told of. */
export type ShardsOutcome = { readonly leftTo: string } | { readonly unreached: string } | undefined;

/** The daemon that last had the data folder. */
interface LastDaemon {
  readonly last: LastConnections;
  /** The broker is spoken to under a name that comes from this. */
  readonly id: string;
  readonly store: LeftStore;
}

/** It cannot have been switched by hand, and takes no time to reach, so setting it again does no harm. */
const isOwn = ({ order }: StoredOutput): boolean => order.line !== undefined || order.register?.local === true;

/** The daemon drives it with no broker or Home Assistant between. No keyed device has such an output. */
const isDirect = ({ order }: StoredOutput): boolean => (order.line ?? order.register) !== undefined;

/** A stop waits for no report, so only one that found the way cut is known to have left a load on. */
function outlastedStop(output: StoredOutput): boolean {
  const { order, saved } = output;
  return saved !== undefined && (isInDoubt(output) || (order.register !== undefined && saved.paused !== undefined));
}

async function homeAssistantWay({ url, token }: ReturnType<SafeOptions['homeAssistant']>): Promise<SafeWay> {
  if (!url) throw new Error('there is no Home Assistant to ask; give --homeassistant-url');
  const { apiEndpoint } = await import('../../adapters/home-assistant/api/endpoint.js');
  const { ApiConnection } = await import('../../adapters/home-assistant/api/connection.js');
  return { parts: { homeAssistant: new ApiConnection(apiEndpoint(url, token), new SystemClock(), silentLogger) } };
}

/** Gives, by target, whether each output was reached. `due` reads the direct ones, or all the others. */
async function drive(
  due: (direct: boolean) => Promise<readonly StoredOutput[]>,
  { last, id, store }: LastDaemon,
  notes: ReadonlyMap<string, string>,
  options: SafeOptions,
): Promise<Map<string, boolean>> {
  const reached = new Map<string, boolean>();
  const attemptAt = (some: readonly StoredOutput[]): SafeAttempt =>
    new SafeAttempt(some, (output) => {
      reached.set(output.order.target, true);
      options.tell(output, 'safe');
    });
  const direct = attemptAt(await due(true));

  const late = new AbortController();
  const over = AbortSignal.any([late.signal, options.signal ?? late.signal]);
  const first = direct.run(async () => ({ parts: outputPorts({ sysfs: options.sysfs }) }), over);
  await within(Math.min(HEAD_START, options.within / 4), first);
  // Only now, as reading 100,000 keyed machines takes seconds.
  const others = await due(false);
  const timer = setTimeout(() => late.abort(), options.within);
  const overMqtt = others.filter(({ order }) => !order.entity);
  const mqtt = attemptAt(overMqtt);
  const home = attemptAt(others.filter(({ order }) => order.entity));
  const daemon = { id, prefix: last.prefix ?? 'ufsm', store, notes };
  await Promise.all([
    first,
    mqtt.run(async (runtime) => {
      const { mqttWay } = await import('./mqtt.js');
      return mqttWay({ ...daemon, settings: options.mqtt(last), outputs: overMqtt, warn: options.warn }, runtime);
    }, over),
    home.run(async () => homeAssistantWay(options.homeAssistant(last)), over),
  ]);
  clearTimeout(timer);

  const silent = options.signal?.aborted
    ? 'the wait for it was cut short'
    : `it did not confirm that within ${formatDuration(options.within)}`;
  for (const attempt of [direct, mqtt, home]) {
    const causes = attempt.causes();
    for (const [target, output] of attempt.left) {
      reached.set(target, false);
      options.tell(output, { unreached: causes.get(target) ?? silent });
    }
  }
  await within(CLOSING, Promise.all([direct, mqtt, home].map((attempt) => attempt.stop())));
  return reached;
}

async function makeStoreSafe(store: SafeStore, daemon: LastDaemon, options: SafeOptions): Promise<void> {
  const { all, ending } = options;
  if (store.backup !== undefined) options.warn(`The store is damaged, so the outputs are those of ${store.backup}.`);
  const notes = new Map(store.read('notes', 'daemon'));
  const wasStopped = ({ stopped }: StoredOutput): boolean => stopped && !all && ending !== 'failed';
  const isKept = (output: StoredOutput): boolean => output.order.keep === true && wasStopped(output);
  // A daemon that fails to start again and again must not have someone's lamp switched off each time. One that cannot
  // write may have run without removing the note.
  const earlier = ending !== undefined && !all ? notes.get(UNREACHED) : undefined;
  const unreached = earlier !== undefined && store.writable ? new Set<string>(JSON.parse(earlier)) : undefined;
  const isDue = (output: StoredOutput): boolean => {
    if (isKept(output)) return false;
    if (ending === undefined || isOwn(output)) return true;
    return unreached?.has(output.order.target) ?? (!wasStopped(output) || outlastedStop(output));
  };
  let anyStopped = false;
  const due = async (direct: boolean): Promise<StoredOutput[]> => {
    const stored = (await storedOutputs(store, notes, !direct)).filter((output) => isDirect(output) === direct);
    anyStopped ||= stored.some(wasStopped);
    for (const output of stored.filter(isKept)) options.tell(output, 'kept');
    return stored.filter(isDue);
  };

  const reached = await drive(due, daemon, notes, options);
  if (reached.size === 0) return;
  const [changes, history] = changesFor(store, notes, reached, Date.now());
  const value = JSON.stringify([...reached].flatMap(([target, done]) => (done ? [] : target)));
  if (!anyStopped && value !== notes.get(UNREACHED))
    changes.push({ shelf: 'notes', group: 'daemon', name: UNREACHED, value });
  try {
    await store.commit(changes, history);
  } catch (error) {
    options.warn(`The next start will not know of this, and may cut a minOff short: ${causeOf(error)}.`);
  }
}

async function makeShardsSafe(urls: string, daemon: LastDaemon, options: SafeOptions): Promise<ShardsOutcome> {
  try {
    const { withLeftShards } = await import('../cluster/left-shards.js');
    const cluster = { urls, prefix: daemon.last.prefix ?? 'ufsm', settings: options.nats() };
    const leftTo = await withLeftShards(cluster, (store, shard) =>
      makeStoreSafe(store, { ...daemon, id: `${daemon.id}-${shard}` }, options),
    );
    return leftTo === undefined ? undefined : { leftTo };
  } catch (error) {
    return { unreached: explainSilence(error).message };
  }
}

/**
 * Sets the outputs in a data folder to their safe levels, with no device file, and those of its cluster if no daemon
 * of that is up. Throws if a daemon has the folder.
 */
export async function makeSafe(options: SafeOptions): Promise<ShardsOutcome> {
  const store = new LeftStore(resolve(options.data));
  try {
    const notes = new Map(store.read('notes', 'daemon'));
    const last: LastConnections = JSON.parse(notes.get(CONNECTIONS) ?? '{}');
    const daemon = { last, id: last.id ?? notes.get('id') ?? 'ufsm', store };
    const own = makeStoreSafe(store, daemon, options);
    // An export removes the note.
    const urls = options.cluster ?? (notes.has('cluster') ? last.cluster : undefined);
    const shards =
      urls === undefined
        ? undefined
        : within(
            HEAD_START,
            own.catch(() => {}),
          ).then(() => makeShardsSafe(urls, daemon, options));
    await own;
    return await shards;
  } finally {
    store.close();
  }
}
