import type { Nats } from '../../../adapters/cluster/nats/connection.js';
import { shardsOf } from '../../../adapters/cluster/nats/streams.js';
import { shardPlace } from '../../../adapters/cluster/places.js';
import { openStore } from '../../../adapters/store/open.js';
import { RECEIVED } from '../../../runtime/cluster/remote.js';
import { REMOTE_MESSAGES, type StoredRemoteMessage } from '../../../runtime/cluster/remote-outbox.js';
import { nameOf } from '../../../runtime/observe/errors.js';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { Logger } from '../../../runtime/ports/logger.js';
import { type Change, inSerialOrder, type Store, storedKey } from '../../../runtime/ports/store.js';
import { TransferTarget } from './destination.js';
import { transferEntries } from './entries.js';
import type { TransferCounts } from './import.js';
import { expectStopped, type RestingShard, readShards, WHOLE_HISTORY } from './resting-cluster.js';

type Readable = Pick<Store, 'read'>;

export interface ExportOptions {
  readonly nats: Nats;
  readonly folder: string;
  readonly log: Logger;
}

/** Whether the receiver has stored the message. An epoch is random, so it need not be asked from where it came. */
function hasArrived(receiver: Readable, { epoch, serial }: StoredRemoteMessage['message']): boolean {
  return [...receiver.read('notes', 'daemon')].some(
    ([name, text]) =>
      name.startsWith(RECEIVED) && (new Map<string, number>(JSON.parse(text)).get(epoch) ?? 0) >= serial,
  );
}

/** Events that were on their way between places wait in their machines' inboxes. Followers catch up by themselves. */
function deliverMessages(sender: Readable, receiverAt: (place: string) => Readable, to: TransferTarget): void {
  for (const [, text] of inSerialOrder(sender.read('outbox', REMOTE_MESSAGES))) {
    const { place, message }: StoredRemoteMessage = JSON.parse(text);
    if (message.kind !== 'event' || hasArrived(receiverAt(place), message)) continue;
    const { machine, key } = message.to;
    const there = Array.from(receiverAt(place).read('machines', machine), ([name]) => storedKey(name));
    const cause = `machine ${nameOf(message.from)}`;
    for (const each of key === undefined && (there.length > 0 || place.startsWith('shard')) ? there : [key])
      to.append('inbox', machine, JSON.stringify({ key: each, event: message.event, data: message.data, cause }));
  }
}

/** Oldest first, without what the folder still has from before it was imported. */
function historyFor(store: Store, shards: readonly RestingShard[]): HistoryEntry[] {
  const devices = new Set(shards.flatMap(({ contents }) => [...contents.history.devices.keys()]));
  return [...devices].flatMap((machine) => {
    const since = (store.history({ machine, limit: 1 })[0]?.time ?? -1) + 1;
    const query = { machine, since, limit: Infinity };
    return shards
      .flatMap(({ contents }) => [...contents.history.backwards(query)].reverse())
      .sort((a, b) => a.time - b.time);
  });
}

/** Copies all of a cluster's shards into a data folder, in one commit. The folder may be that of one of its daemons. */
export async function exportCluster({
  nats,
  folder,
  log,
}: ExportOptions): Promise<TransferCounts & { shards: number }> {
  const count = await shardsOf(nats);
  if (count === undefined) throw new Error('these NATS servers have no cluster of ufsm; check --cluster and --prefix');
  await expectStopped(nats);
  const shards = await readShards(nats, count);
  const store = await openStore(folder, { log, historyAge: WHOLE_HISTORY.age, historySize: WHOLE_HISTORY.size });
  try {
    const to = new TransferTarget(store, folder);
    const all = shards.map(({ contents }) => contents);
    for (const contents of all) {
      const source = { devices: contents.devices, read: contents.read.bind(contents) };
      transferEntries(source, { of: () => to, ofDevice: () => [to] });
    }
    const receiverAt = (place: string): Readable => all.find((_, shard) => shardPlace(shard) === place) ?? store;
    for (const sender of [...all, store]) deliverMessages(sender, receiverAt, to);
    const sent = Array.from(
      store.read('outbox', REMOTE_MESSAGES),
      ([name]): Change => ({ shelf: 'outbox', group: REMOTE_MESSAGES, name, value: undefined }),
    );
    const history = historyFor(store, shards);
    await store.commit(
      [...to.changes, ...sent, { shelf: 'notes', group: 'daemon', name: 'cluster', value: undefined }],
      history,
    );
    return {
      shards: count,
      machines: to.changes.filter(({ shelf }) => shelf === 'machines').length,
      history: history.length,
    };
  } finally {
    await store.close();
  }
}
