import { createHash } from 'node:crypto';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Nats } from '../../../adapters/cluster/nats/connection.js';
import { ensureCluster } from '../../../adapters/cluster/nats/streams.js';
import { Places, shardPlace } from '../../../adapters/cluster/places.js';
import { hardwareOf } from '../../../adapters/cluster/portable.js';
import { OUTDATED_SESSION } from '../../../adapters/mqtt/subscriptions.js';
import { fileSize, STORE_FILE, sync } from '../../../adapters/store/files.js';
import { openStore } from '../../../adapters/store/open.js';
import { storedDevices } from '../../../adapters/store/stored-history.js';
import type { Device } from '../../../device/device.js';
import { storedRecords } from '../../../runtime/machines/idle/pack.js';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { Logger } from '../../../runtime/ports/logger.js';
import type { Change, Store } from '../../../runtime/ports/store.js';
import { TransferTarget } from './destination.js';
import { transferEntries } from './entries.js';
import { expectStopped, type RestingShard, readShards, WHOLE_HISTORY, writeResting } from './resting-cluster.js';

export const BEFORE_IMPORT = 'before-import.db';
/** What the daemon has put on the broker. Left in the folder, these would have it clear what the shards publish. */
const SHOWN = ['outputs shown', 'homeassistant', 'homeassistant missed'];
const STUCK_MS = 30_000;

export interface ImportOptions {
  readonly nats: Nats;
  readonly folder: string;
  readonly shards: number;
  readonly devices: readonly Device[];
  readonly log: Logger;
}

export interface TransferCounts {
  readonly machines: number;
  readonly history: number;
}

/** A stored device that has no file goes too: its loads may have to be made safe, and its file may come back. */
function placesOf(store: Store, stored: readonly string[], { devices, shards }: ImportOptions): Places {
  const known = new Map<string, Pick<Device, 'node' | 'shard' | 'keyed'>>();
  for (const name of stored) known.set(name, [...storedRecords(store, name)].some(([key]) => key) ? { keyed: {} } : {});
  for (const device of devices) {
    const hardware = device.node === undefined ? hardwareOf(device) : undefined;
    if (hardware !== undefined)
      throw new Error(`${device.file}: ${hardware} works on one computer; first give the device "node: <id>"`);
    known.set(device.name, device);
  }
  return new Places(known, shards);
}

const writeShard = (
  shard: RestingShard,
  changes: readonly Change[],
  history: readonly HistoryEntry[],
  { nats, log }: ImportOptions,
): Promise<void> =>
  writeResting(shard, { nats, log, name: 'import', patience: STUCK_MS }, async (store) => {
    await store.commit(shard.reader.last === 0 ? [...changes, OUTDATED_SESSION] : changes, history);
    await store.snapshot();
  });

/** Each shard gets its part in one commit, with a mark. So an import that broke off can simply be run again. */
async function copyInto(store: Store, options: ImportOptions): Promise<TransferCounts & { removals: Change[] }> {
  const { nats, folder, shards } = options;
  const devices = storedDevices(folder);
  const places = placesOf(store, devices, options);
  await expectStopped(nats);
  await ensureCluster(nats, shards);
  const resting = await readShards(nats, shards);
  const stamp = createHash('sha256');
  for (const device of devices) for (const entry of storedRecords(store, device)) stamp.update(entry.join());
  const mark = { shelf: 'notes', group: 'shard', name: `imported ${stamp.digest('hex')}`, value: 'true' } as const;
  const parts = resting.map((shard, number) => {
    const done = shard.contents.read(mark.shelf, mark.group).has(mark.name);
    const destination = new TransferTarget(done ? { read: () => [] } : shard.contents, 'the cluster');
    return { shard, done, destination, place: shardPlace(number), history: [] as HistoryEntry[] };
  });
  const byPlace = new Map(parts.map((part) => [part.place, part]));
  const removals = transferEntries(
    { devices, read: (shelf, group) => store.read(shelf, group) },
    {
      of: (address) => byPlace.get(places.of(address) ?? '')?.destination,
      ofDevice: (name) => places.ofDevice(name).flatMap((place) => byPlace.get(place)?.destination ?? []),
    },
  );
  const machines = removals.filter(({ shelf }) => shelf === 'machines').length;
  if (machines === 0) throw new Error(`${folder} has no machine that belongs in a shard`);
  for (const machine of devices) {
    for (const entry of store.history({ machine, limit: Infinity }))
      byPlace.get(places.of(entry) ?? '')?.history.push(entry);
  }
  for (const { shard, done, destination, history } of parts)
    if (!done) await writeShard(shard, [...destination.changes, mark], history, options);
  return { machines, history: parts.reduce((sum, { history }) => sum + history.length, 0), removals };
}

/** Moves a data folder's machines into a cluster. Those of devices with a `node` stay, and so does a copy of all. */
export async function importFolder(options: ImportOptions): Promise<TransferCounts> {
  const { folder, log } = options;
  if (fileSize(join(folder, STORE_FILE)) === undefined)
    throw new Error(`there is no store in ${folder}; pass the folder that "ufsm run" was given with --data`);
  const open = (): Promise<Store> =>
    openStore(folder, { log, historyAge: WHOLE_HISTORY.age, historySize: WHOLE_HISTORY.size });
  const source = await open();
  const { removals, ...counts } = await copyInto(source, options).finally(() => source.close());
  copyFileSync(join(folder, STORE_FILE), join(folder, BEFORE_IMPORT));
  sync(join(folder, BEFORE_IMPORT));
  const store = await open();
  try {
    const shown = SHOWN.map((name): Change => ({ shelf: 'notes', group: 'daemon', name, value: undefined }));
    await store.commit([...removals, ...shown, OUTDATED_SESSION], []);
  } finally {
    await store.close();
  }
  return counts;
}
