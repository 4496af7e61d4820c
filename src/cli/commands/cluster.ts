import type { Command } from 'commander';
import type { ClusterStatus } from '../../adapters/cluster/members/status.js';
import type { Nats } from '../../adapters/cluster/nats/connection.js';
import { explainSilence } from '../../adapters/cluster/settings.js';
import { formatProblem } from '../../device/problem.js';
import type { Location } from '../../device/time/location.js';
import { type Logger, silentLogger } from '../../runtime/ports/logger.js';
import { type ClusterFlags, clusterOptions, natsSettings, shardsOption } from '../cluster-options.js';
import { formatTable } from '../fields.js';
import { dataOption, example, jsonOption, locationOption, prefixOption } from '../options.js';

interface ClusterCommandFlags extends ClusterFlags {
  readonly prefix: string;
  readonly data: string;
  readonly shards?: number;
  readonly location?: Location;
  readonly delete?: true;
  readonly json?: true;
}

const say = (...parts: readonly unknown[]): void => console.error(parts.at(-1));
/** A store says what it found damaged. */
const log: Logger = { ...silentLogger, warn: say, error: say };

async function withNats(flags: ClusterCommandFlags, work: (nats: Nats) => Promise<void>): Promise<void> {
  if (flags.cluster === undefined) throw new Error('name the NATS servers with --cluster, or in UFSM_CLUSTER');
  const { connectNats } = await import('../../adapters/cluster/nats/connection.js');
  const nats = await connectNats(flags.cluster, flags.prefix, natsSettings(flags));
  await work(nats)
    .catch((error: unknown) => Promise.reject(explainSilence(error)))
    .finally(() => nats.connection.close());
}

function folderOf({ data }: ClusterCommandFlags): string {
  if (data.toLowerCase() === 'none') throw new Error('--data must name a folder');
  return data;
}

function describe({ daemons, shards, problems }: ClusterStatus): string {
  const ofDaemons = daemons.map(({ id, state, version, broker, skew, shards: own }) => {
    const clock = `${skew >= 0 ? '+' : ''}${(skew / 1000).toFixed(1)}s`.replace('-0.0', '+0.0');
    return [id, state, version, broker ? 'connected' : 'away', clock, own.join(' ')];
  });
  const ofShards = shards.map(({ shard, owner, state, machines, waiting, lag }) =>
    [shard, owner ?? '', state, machines, waiting, `${lag}ms`].map(String),
  );
  const tables = [
    [['DAEMON', 'STATE', 'VERSION', 'BROKER', 'CLOCK', 'SHARDS'], ...ofDaemons],
    [['SHARD', 'OWNER', 'STATE', 'MACHINES', 'WAITING', 'LAG'], ...ofShards],
  ];
  return [...tables.map(formatTable), problems.join('\n')].join('\n\n').trimEnd();
}

const showStatus = (flags: ClusterCommandFlags): Promise<void> =>
  withNats(flags, async (nats) => {
    const status = await (await import('../../daemon/cluster/status.js')).askStatus(nats);
    console.log(flags.json ? JSON.stringify(status, null, 2) : describe(status));
  });

async function runImport(paths: readonly string[], flags: ClusterCommandFlags): Promise<void> {
  const folder = folderOf(flags);
  const { loadDevices } = await import('../../device/load/devices.js');
  const { devices, problems } = await loadDevices(paths, { location: flags.location });
  if (problems.length > 0)
    throw new Error(
      `the device files say where each machine goes, so fix them first:\n${problems.map(formatProblem).join('\n')}`,
    );
  const { BEFORE_IMPORT, importFolder } = await import('../../daemon/cluster/transfer/import.js');
  await withNats(flags, async (nats) => {
    const { machines, history } = await importFolder({ nats, folder, shards: flags.shards ?? 1, devices, log });
    console.log(`Moved ${machines} machines and ${history} entries of history into the cluster.`);
    console.log(`${folder} keeps the devices that have a node, and a copy of everything as ${BEFORE_IMPORT}.`);
  });
}

async function runExport(flags: ClusterCommandFlags): Promise<void> {
  const folder = folderOf(flags);
  const { exportCluster } = await import('../../daemon/cluster/transfer/export.js');
  const { deleteCluster } = await import('../../adapters/cluster/nats/streams.js');
  await withNats(flags, async (nats) => {
    const { machines, history, shards } = await exportCluster({ nats, folder, log });
    console.log(`Copied ${machines} machines and ${history} entries of history into ${folder}.`);
    if (flags.delete) await deleteCluster(nats, shards);
    console.log(flags.delete ? 'The cluster is deleted.' : 'The cluster still has them too; do not run both.');
  });
}

export function register(program: Command): void {
  const cluster = program
    .command('cluster')
    .description("show a cluster's daemons and shards, or move data in and out");
  const add = (name: string, description: string, isDefault = false): Command =>
    clusterOptions(cluster.command(name, { isDefault }).description(description)).addOption(prefixOption());
  add('status', 'show daemons, shards, owners and lag (the default)', true).addOption(jsonOption()).action(showStatus);
  add('import', "move a data folder's machines into the cluster")
    .argument('[paths...]', 'the device files or folders', ['devices'])
    .addOption(shardsOption())
    .addOption(dataOption())
    .addOption(locationOption())
    .action(runImport);
  add('export', "copy the cluster's machines into a data folder")
    .addOption(dataOption())
    .option('--delete', 'then delete the cluster from NATS')
    .action(runExport);
  example(
    cluster,
    'ufsm cluster --cluster nats://pi1',
    'ufsm cluster import devices --data .ufsm --cluster nats://pi1',
  );
}
