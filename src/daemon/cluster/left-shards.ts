import { DEAD_AFTER_MS, liveDaemons } from '../../adapters/cluster/members/members.js';
import { connectNats } from '../../adapters/cluster/nats/connection.js';
import { shardsOf } from '../../adapters/cluster/nats/streams.js';
import type { NatsSettings } from '../../adapters/cluster/settings.js';
import { silentLogger } from '../../runtime/ports/logger.js';
import type { SafeStore } from '../safe/stored-outputs.js';
import { readShards, writeResting } from './transfer/resting-cluster.js';

const COMMIT_MS = 2000;

export interface ClusterAddress {
  readonly urls: string;
  readonly prefix: string;
  readonly settings: NatsSettings;
}

/** Does that work on the store of each shard, unless a daemon is up to run them. Gives the id of such a daemon. */
export async function withLeftShards(
  { urls, prefix, settings }: ClusterAddress,
  work: (store: SafeStore, shard: number) => Promise<void>,
): Promise<string | undefined> {
  const nats = await connectNats(urls, prefix, settings);
  try {
    // One that is stopping counts too: it may still be committing, and the same command follows its end.
    const daemon = (await liveDaemons(nats, true, DEAD_AFTER_MS)).at(-1);
    if (daemon !== undefined) return daemon.id;
    const shards = await readShards(nats, (await shardsOf(nats)) ?? 0, false);
    const writer = { nats, log: silentLogger, name: 'safe', patience: COMMIT_MS };
    const stores = shards.map(
      (shard): SafeStore => ({
        backup: undefined,
        writable: true,
        read: (shelf, group) => [...shard.contents.read(shelf, group)].sort(([a], [b]) => (a < b ? -1 : 1)),
        commit: (changes, history) =>
          changes.length === 0 ? undefined : writeResting(shard, writer, (store) => store.commit(changes, history)),
      }),
    );
    await Promise.all(stores.map(work));
    return undefined;
  } finally {
    await nats.connection.close();
  }
}
