import { HistoryArchive } from '../../../adapters/cluster/log/archive.js';
import { ShardContents } from '../../../adapters/cluster/log/contents.js';
import { LogReader } from '../../../adapters/cluster/log/reader.js';
import { liveDaemons } from '../../../adapters/cluster/members/members.js';
import type { Nats } from '../../../adapters/cluster/nats/connection.js';
import { ensureLog } from '../../../adapters/cluster/nats/streams.js';

/** Limits are left to the daemon that runs the machines next. */
export const WHOLE_HISTORY = { age: Number.MAX_SAFE_INTEGER, size: Number.MAX_SAFE_INTEGER };

export interface RestingShard {
  readonly contents: ShardContents;
  readonly reader: LogReader;
  readonly archive: HistoryArchive;
}

/** Only shards that all stand still are of one moment, with no message between them half delivered. */
export async function expectStopped(nats: Nats): Promise<void> {
  const ids = (await liveDaemons(nats)).map(({ id }) => id).sort();
  if (ids.length > 0) throw new Error(`stop the cluster's daemons first: ${ids.join(', ')}`);
}

export async function readShards(nats: Nats, shards: number): Promise<RestingShard[]> {
  const all: RestingShard[] = [];
  for (let shard = 0; shard < shards; shard++) {
    const contents = new ShardContents(WHOLE_HISTORY);
    const reader = new LogReader(nats, shard, contents);
    const archive = new HistoryArchive(nats, shard, contents.history);
    await ensureLog(nats, shard, shards);
    await reader.catchUp();
    await archive.load();
    all.push({ contents, reader, archive });
  }
  return all;
}
