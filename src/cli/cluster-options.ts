import { readFileSync } from 'node:fs';
import type { Command, Option } from 'commander';
import { MOST_SHARDS, type NatsSettings } from '../adapters/cluster/settings.js';
import { decodeText } from '../device/load/text.js';
import { causeOf } from '../device/problem.js';
import { readPem } from './broker-options.js';
import { integer, secret, setting } from './options.js';

export interface ClusterFlags {
  readonly cluster?: string;
  readonly natsCreds?: string;
  readonly natsCa?: string;
  readonly natsCert?: string;
  readonly natsKey?: string;
}

const HEADING = 'Cluster:';

export const shardsOption = (): Option =>
  setting(
    '--shards <count>',
    'how many parts the machines are spread over; fixed when the cluster is made (default: 1)',
  )
    .argParser(integer(1, MOST_SHARDS))
    .helpGroup(HEADING);

/** Adds the flags that say how to reach a cluster's NATS servers. */
export function clusterOptions(command: Command): Command {
  const options = [
    setting('--cluster <urls>', 'NATS servers with JetStream: nats://a,nats://b,nats://c'),
    setting('--nats-creds <file>', 'a .creds file, or an NKey seed'),
    setting('--nats-ca <file>', "the authority that signed the servers' certificates"),
    setting('--nats-cert <file>', 'a client certificate'),
    setting('--nats-key <file>', 'the key of the client certificate'),
  ];
  for (const option of options) command.addOption(option.helpGroup(HEADING));
  const names = 'UFSM_NATS_USERNAME and UFSM_NATS_PASSWORD, or UFSM_NATS_TOKEN, or the same with _FILE';
  return command.addHelpText('after', `NATS credentials: ${names}.`);
}

function readCredentials(file: string): string {
  try {
    return decodeText(readFileSync(file)).replace(/\r\n?/g, '\n');
  } catch (error) {
    throw new Error(`--nats-creds: cannot read ${file} (${causeOf(error)})`);
  }
}

/** Reads the secrets and the files that the flags name. */
export const natsSettings = (flags: ClusterFlags): NatsSettings => ({
  username: secret('UFSM_NATS_USERNAME'),
  password: secret('UFSM_NATS_PASSWORD'),
  token: secret('UFSM_NATS_TOKEN'),
  credentials: flags.natsCreds === undefined ? undefined : readCredentials(flags.natsCreds),
  ca: readPem('--nats-ca', flags.natsCa, 'CERTIFICATE'),
  cert: readPem('--nats-cert', flags.natsCert, 'CERTIFICATE'),
  key: readPem('--nats-key', flags.natsKey, 'PRIVATE KEY'),
});
