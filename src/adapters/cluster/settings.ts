import { toError } from '../../core/outcome.js';

export const MOST_SHARDS = 256;

/** How to reach the NATS servers of a cluster. */
export interface NatsSettings {
  readonly username?: string;
  readonly password?: string;
  readonly token?: string;
  /** The text of a `.creds` file, or an NKey seed. */
  readonly credentials?: string;
  /** PEM: the authority that signed the servers' certificates. */
  readonly ca?: string;
  /** PEM: the client's certificate and its key. */
  readonly cert?: string;
  readonly key?: string;
}

export interface NatsServers {
  /** Each as `host:port`. */
  readonly servers: readonly string[];
  readonly secure: boolean;
}

/** Trying again cannot help: the cluster, or how it was described, has to change. */
export class ClusterRefusal extends Error {}

/** The NATS client's words for a lack of quorum say nothing of it. Any other error is given back. */
export function explainSilence(thrown: unknown): Error {
  const error = toError(thrown);
  const unanswered = /^timeout$|temporarily unavailable/.test(error.message);
  return unanswered ? new Error('JetStream does not answer; two of the three NATS servers must be up') : error;
}

function parseServer(written: string): URL {
  const text = written.includes('://') ? written : `nats://${written}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (text.includes('@'))
    throw new ClusterRefusal('a NATS URL cannot hold credentials; set UFSM_NATS_USERNAME and UFSM_NATS_PASSWORD');
  if (url === undefined || url.hostname === '' || url.pathname.length > 1 || url.search !== '')
    throw new ClusterRefusal(`"${written}" is not a NATS URL; write nats://host:4222, with commas between several`);
  if (url.protocol !== 'nats:' && url.protocol !== 'tls:')
    throw new ClusterRefusal(`"${written}" must start with nats:// or tls://`);
  return url;
}

/** Reads `nats://a,nats://b:4223`. No error repeats a password. */
export function parseServers(written: string): NatsServers {
  const urls = (written.match(/[^\s,]+/g) ?? []).map(parseServer);
  if (urls.length === 0) throw new ClusterRefusal('no NATS server is named; write nats://host:4222');
  const secure = urls.some(({ protocol }) => protocol === 'tls:');
  if (secure && urls.some(({ protocol }) => protocol !== 'tls:'))
    throw new ClusterRefusal('either all NATS URLs start with tls://, or none does');
  return { servers: urls.map(({ hostname, port }) => `${hostname}:${port || 4222}`), secure };
}

/** Throws for settings that could never work. */
export function checkNats({ username, password, token, credentials, cert, key }: NatsSettings): void {
  if (password !== undefined && username === undefined)
    throw new ClusterRefusal('the NATS password needs a user name; set UFSM_NATS_USERNAME');
  if ([username, token, credentials].filter((given) => given !== undefined).length > 1)
    throw new ClusterRefusal('give NATS only one of UFSM_NATS_USERNAME, UFSM_NATS_TOKEN and --nats-creds');
  if ((cert === undefined) !== (key === undefined))
    throw new ClusterRefusal('a client certificate needs both --nats-cert and --nats-key');
}
