import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { OutputsTopics } from '../adapters/status/outputs-topics.js';
import { STORE_FILE } from '../adapters/store/files.js';
import { openStore } from '../adapters/store/open.js';
import { SystemClock } from '../core/clock.js';
import type { Device } from '../device/device.js';
import { loadDevices } from '../device/load/devices.js';
import { type BrokenFile, formatProblem } from '../device/problem.js';
import { checkLocation } from '../device/time/location.js';
import { withDefaults } from '../runtime/limits.js';
import { mayHoldLoads } from '../runtime/machines/stored-loads.js';
import type { Logger } from '../runtime/ports/logger.js';
import type { Store } from '../runtime/ports/store.js';
import type { Transport } from '../runtime/ports/transport.js';
import { Runtime } from '../runtime/runtime.js';
import { Topics } from '../runtime/topics.js';
import type { Gateway } from '../web/api/gateway/gateway.js';
import { LastGoodVersions, type LoadedFiles, storedMachines } from './last-good.js';
import { countDroppedLines, createLogger, logSteps } from './log.js';
import { maskedLog } from './masked-log.js';
import { checkId, type DaemonOptions } from './options.js';
import { type DeviceHost, type DeviceWatcher, watchDevices } from './reload.js';
import { realPorts, startObservers } from './runtime-parts.js';
import { keepForSafe } from './safe/notes.js';
import { Stops } from './stops.js';
import { VERSION } from './version.js';

/** A daemon that is up. */
export interface Running {
  readonly id: string;
  readonly runtime: Runtime;
  readonly log: Logger;
  readonly brokerUrl: string;
  readonly httpUrl: string | undefined;
  readonly watcher: DeviceWatcher;
  /** In a cluster, where `runtime` has only the devices that name this daemon as their `node`. */
  readonly gateway: Gateway | undefined;
  stop(): Promise<void>;
}

async function gatherDevices(
  { devices = ['devices'], limits, location }: DaemonOptions,
  log: Logger,
): Promise<LoadedFiles & { paths: string[] }> {
  const paths = devices.filter((device) => typeof device === 'string');
  const loaded = await loadDevices(paths, { maxBytes: limits?.deviceFile, location });
  for (const problem of loaded.problems) log.error(problem.place ?? {}, formatProblem(problem));
  const all = [...loaded.devices];
  for (const spec of devices.filter((device) => typeof device !== 'string')) {
    const device = await (await import('../device/load/object.js')).loadObject(spec, location);
    if (all.some(({ name }) => name === device.name)) throw new Error(`two devices are named "${device.name}"`);
    all.push(device);
  }
  return { devices: all, outcomes: loaded.outcomes, paths };
}

/** The folder that the dashboard may change, if any. */
async function editedFolder({ edit, httpPort, devices = ['devices'] }: DaemonOptions): Promise<string | undefined> {
  if (!edit) return undefined;
  if (httpPort === 'none') throw new Error('--edit needs the dashboard; remove it, or "--http-port none"');
  const { folderToEdit } = await import('../web/api/edit/options.js');
  return folderToEdit(devices.filter((device) => typeof device === 'string'));
}

function noDevice(paths: readonly string[], { outcomes }: LoadedFiles): Error {
  const fix = outcomes.size > 0 ? 'mend what is reported above' : '"ufsm init" makes a folder with one';
  return new Error(`there is no device to run in ${paths.join(', ') || 'the list'}; ${fix}`);
}

function idOf({ id }: DaemonOptions, store: Store): string {
  return id === undefined
    ? (new Map(store.read('notes', 'daemon')).get('id') ?? randomBytes(4).toString('hex'))
    : checkId(id);
}

/** Wires every part together and starts it. If one fails to start, those before it are stopped again. */
export async function launch(options: DaemonOptions): Promise<Running> {
  const stops = new Stops();
  const stop = stops.run;
  try {
    return { ...(await startParts(options, stops)), stop };
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  }
}

async function startParts(options: DaemonOptions, stops: Stops): Promise<Omit<Running, 'stop'>> {
  const { data = '.ufsm', prefix = 'ufsm', httpPort = 8780, logLevel = 'info', sysfs, limits } = options;
  const log = options.log ?? createLogger(logLevel);
  const location = checkLocation(options.location);
  const folder = await editedFolder(options);
  const loadedAt = Date.now();
  const { paths, ...loaded } = await gatherDevices(options, log);
  if (loaded.devices.length === 0 && !folder && !existsSync(join(data, STORE_FILE))) throw noDevice(paths, loaded);
  const clock = new SystemClock();
  const ports = await realPorts(options, clock, log);
  const store = await openStore(data, { log, clock, historyAge: options.historyAge, historySize: options.historySize });
  stops.push(() => store.close());
  const id = idOf(options, store);
  const versions = new LastGoodVersions(store, paths, log, location);
  const { devices, outcomes } = await versions.fillIn(loaded);
  if (devices.length === 0 && !folder) {
    const error = noDevice(paths, loaded);
    if (!mayHoldLoads(store)) throw error;
    log.error(`ufsm stays up only because it has loads to make safe: ${error.message}.`);
  }

  const cluster =
    options.cluster === undefined
      ? undefined
      : await (await import('./cluster/cluster.js')).prepareCluster({ id, options, clock, log, devices }, stops);

  let running = (): Iterable<Device> => devices;
  const brokerLog = maskedLog(log, () => running());
  const settings = {
    ...(cluster?.mqtt ?? options.mqtt),
    port: options.mqttPort,
    id,
    topics: new Topics(prefix),
    log: brokerLog,
  };
  const secondClient =
    folder === undefined || options.broker === undefined
      ? undefined
      : new (await import('../adapters/mqtt/connection/second-client.js')).SecondClient({
          ...options.mqtt,
          url: options.broker,
        });
  const transport: Transport & { readonly url: string } =
    options.broker === undefined
      ? new (await import('../adapters/mqtt/embedded/transport.js')).EmbeddedTransport({
          ...settings,
          journal: data.toLowerCase() === 'none' ? undefined : () => runtime.journal,
        })
      : new (await import('../adapters/mqtt/client.js')).BrokerTransport({
          ...settings,
          url: options.broker,
          maxPayload: withDefaults(limits).payload,
          // A session under an id that no later run will use would fill the broker's queue for nothing.
          persistent: data.toLowerCase() !== 'none' || options.id !== undefined,
          notes: { note: (name) => runtime.note(name), keepNote: (name, value) => runtime.keepNote(name, value) },
          mayConnect: secondClient && ((signal) => secondClient.beforeConnecting(signal)),
        });
  const runtime: Runtime = new Runtime({ ...ports, store, transport, remote: cluster?.local.connect });
  const host: DeviceHost = cluster?.devices ?? runtime;
  if (cluster !== undefined) cluster.devices.local = runtime;
  running = () => host.devices.values();
  const levels = new OutputsTopics(runtime, (device) => storedMachines(store, device));
  // It outlasts the runtime, whose stop makes outputs safe.
  stops.push(() => levels.stop());
  if (options.log === undefined) stops.push(countDroppedLines(runtime));
  stops.push(() => runtime.stop());
  if (options.id === undefined) runtime.keepNote('id', id);
  if (options.log === undefined) logSteps(runtime, log, logLevel);
  keepForSafe(runtime, id, options, transport.url);
  await runtime.start(cluster?.local.wanted() ?? devices);
  // Only now is the embedded broker's port known, if it was free to choose.
  keepForSafe(runtime, id, options, transport.url);
  await versions.follow(host, devices);
  levels.start();

  let changed = (): void => {};
  const watcher = watchDevices({
    paths,
    runtime: host,
    log,
    maxBytes: limits?.deviceFile,
    location,
    loadedAt,
    outcomes,
    changed: () => changed(),
  });
  stops.push(() => watcher.stop());
  const brokenFiles = (): BrokenFile[] => watcher.brokenFiles();
  const { faults, faultsTopic } = await startObservers({ runtime, id, options, log, brokenFiles }, stops);
  changed = () => faultsTopic.changed();
  const gateway = cluster && new (await import('./cluster/gateway/gateway.js')).ClusterGateway(cluster, runtime);
  if (cluster !== undefined) {
    stops.push(() => cluster.leave());
    await cluster.join(runtime, faults);
  }
  let httpUrl: string | undefined;
  if (httpPort !== 'none') {
    const web = await (await import('../web/api/server.js')).startWeb({
      runtime,
      gateway,
      log,
      port: httpPort,
      host: options.httpHost,
      token: options.httpToken,
      version: VERSION,
      faults,
      brokenFiles,
      diagram: async (device) => (await import('../tools/diagram/svg.js')).renderSvg(device),
      edit:
        folder === undefined
          ? undefined
          : {
              folder,
              paths,
              data: data.toLowerCase() === 'none' ? undefined : data,
              maxBytes: limits?.deviceFile,
              location,
              sysfs,
              hardware: {
                broker: { ...options.mqtt, url: options.broker ?? transport.url },
                secondClient,
                homeAssistant: options.homeassistantUrl
                  ? { url: options.homeassistantUrl, token: options.homeassistantToken }
                  : undefined,
                discoveryPrefix: options.homeassistantPrefix,
                httpToken: options.httpToken,
              },
              reload: () => watcher.reload(),
            },
    });
    stops.push(() => web.stop());
    httpUrl = web.url;
  }
  // Tells `ufsm history` where to ask for what is not written yet.
  runtime.keepNote('http', httpUrl);
  runtime.keepNote('cluster', cluster && 'true');
  return { id, runtime, log, brokerUrl: transport.url, httpUrl, watcher, gateway };
}
