import { requirePackage } from '../../../device/commonjs.js';
import { ClusterRefusal } from '../settings.js';
import type { Nats } from './connection.js';

const { JetStreamApiCodes, JetStreamApiError } = requirePackage('@nats-io/jetstream');

/** Of the records in the streams. A cluster that a later release has changed is refused, not misread. */
export const FORMAT = 1;
const REPLICAS = 3;
/** JetStream's code for a stream that exists with other settings. */
const NAME_IN_USE = 10058;
const NO_PEERS = 10005;

export const hasCode = (error: unknown, ...codes: readonly number[]): boolean =>
  error instanceof JetStreamApiError && codes.includes(error.code);

/** Undefined if there is no such stream. Throws if this release cannot read it. */
async function metadataOf({ manager }: Nats, stream: string): Promise<Record<string, string> | undefined> {
  try {
    const { metadata = {} } = (await manager.streams.info(stream)).config;
    if (Number(metadata.format) <= FORMAT) return metadata;
    throw new ClusterRefusal(
      metadata.format === undefined
        ? `the stream ${stream} was not made by ufsm, or has lost its metadata; choose another --prefix`
        : `the cluster was made by a newer ufsm (format ${metadata.format}); upgrade this one`,
    );
  } catch (error) {
    if (hasCode(error, JetStreamApiCodes.StreamNotFound)) return undefined;
    throw error;
  }
}

/** How many shards the cluster was made with. Undefined if there is no such cluster. */
export async function shardsOf(nats: Nats): Promise<number | undefined> {
  const metadata = await metadataOf(nats, nats.names.historyStream);
  return metadata && Number(metadata.shards);
}

async function ensureStream(nats: Nats, name: string, subject: string, shards: number): Promise<void> {
  if ((await metadataOf(nats, name)) !== undefined) return;
  const replicas = nats.connection.info?.cluster === undefined ? 1 : REPLICAS;
  const metadata = { format: String(FORMAT), shards: String(shards) };
  await nats.manager.streams.add({ name, subjects: [subject], num_replicas: replicas, metadata }).catch((error) => {
    if (hasCode(error, NO_PEERS)) throw new Error(`making it needs ${REPLICAS} NATS servers up (${error.message})`);
    // Another daemon was quicker.
    if (!hasCode(error, NAME_IN_USE)) throw error;
  });
}

/** Makes the cluster's streams if need be. The one for history comes first, and so settles the number of shards. */
export async function ensureCluster(nats: Nats, shards: number): Promise<void> {
  const { names } = nats;
  await ensureStream(nats, names.historyStream, names.subject('history', '>'), shards);
  const made = await shardsOf(nats);
  if (made === undefined) throw new Error('its streams are still being made');
  if (made !== shards)
    throw new ClusterRefusal(`the cluster was made with --shards ${made}, which every daemon must be given`);
}

/** A shard's stream is made by the first daemon to want it, so that one without a leader holds up no other. */
export const ensureLog = (nats: Nats, shard: number, shards: number): Promise<void> =>
  ensureStream(nats, nats.names.logStream(shard), nats.names.subject('log', shard), shards);

/** The stream that settles the number of shards goes last, so that no log can be left to a cluster of another. */
export async function deleteCluster({ manager, names }: Nats, shards: number): Promise<void> {
  for (let shard = 0; shard < shards; shard++) await manager.streams.delete(names.logStream(shard));
  await manager.streams.delete(names.historyStream);
}
