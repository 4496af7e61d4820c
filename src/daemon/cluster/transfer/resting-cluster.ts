import { HistoryArchive } from '../../../adapters/cluster/log/archive.js';
import { ShardContents } from '../../../adapters/cluster/log/contents.js';
import { LogReader } from '../../../adapters/cluster/log/reader.js';
import { ShardStore } from '../../../adapters/cluster/log/store.js';
import { LogWriter } from '../../../adapters/cluster/log/writer.js';
import { liveDaemons } from '../../../adapters/cluster/members/members.js';
import type { Nats } from '../../../adapters/cluster/nats/connection.js';
import { ensureLog } from '../../../adapters/cluster/nats/streams.js';
import type { Logger } from '../../../runtime/ports/logger.js';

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

/** Without `history`, each has only what is still in its log. */
export async function readShards(nats: Nats, shards: number, history = true): Promise<RestingShard[]> {
  const all: RestingShard[] = [];
  for (let shard = 0; shard < shards; shard++) {
    const contents = new ShardContents(WHOLE_HISTORY);
    const reader = new LogReader(nats, shard, contents);
    const archive = new HistoryArchive(nats, shard, contents.history);
    await ensureLog(nats, shard, shards);
    await reader.catchUp();
    if (history) await archive.load();
    all.push({ contents, reader, archive });
  }
  return all;
}

export interface RestingWriter {
  readonly nats: Nats;
  readonly log: Logger;
  /** Stands in the log in place of a daemon's run. */
  readonly name: string;
  /** For how many milliseconds one append may wait. */
  readonly patience: number;
}

/** Takes the shard for that work, and lets go of it again. It throws if a daemon has taken it since it was read. */
export async function writeResting(
  { contents, reader, archive }: RestingShard,
  { nats, log, name, patience }: RestingWriter,
  work: (store: ShardStore) => Promise<void>,
): Promise<void> {
  const writer = new LogWriter(nats, name, reader);
  const store = new ShardStore(contents, writer, archive, log);
  const watch = setInterval(
    () => (writer.lag ?? 0) > patience && writer.stop(`NATS takes no commit: ${writer.trouble}`),
    1000,
  );
  try {
    await work(store);
    await store.close();
  } finally {
    clearInterval(watch);
    writer.stop('the work is done');
  }
}
