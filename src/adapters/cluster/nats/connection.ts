import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import type { NatsConnection, NodeConnectionOptions } from '@nats-io/transport-node';
import { requirePackage } from '../../../device/commonjs.js';
import { causeOf } from '../../../device/problem.js';
import { ClusterRefusal, checkNats, type NatsSettings, parseServers } from '../settings.js';
import { ClusterNames } from './names.js';

const { connect, credsAuthenticator, nkeyAuthenticator } = requirePackage('@nats-io/transport-node');
const { jetstream, jetstreamManager } = requirePackage('@nats-io/jetstream');

/** The oldest that was seen to let only one of several racing appends win. 2.9 lets them all. */
const OLDEST = [2, 10, 27];
const CONNECT_MS = 1500;
/** A request that is lost with a server is sent again after this long. */
const REQUEST_MS = 1500;
/** A server that leaves two of these unanswered is left for another. */
const PING_MS = 700;
/** Well under the 1 MiB that a server takes by default, also once it is base64. */
const LARGEST_PART = 256 * 1024;

/** A connection to the servers of one cluster. */
export interface Nats {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly names: ClusterNames;
  /** The most bytes to put in one message. */
  readonly partSize: number;
}

function authenticatorOf(credentials: string): NodeConnectionOptions['authenticator'] {
  const bytes = Buffer.from(credentials.trim());
  return credentials.includes('JWT') ? credsAuthenticator(Buffer.from(credentials)) : nkeyAuthenticator(bytes);
}

function optionsOf(settings: NatsSettings, secure: boolean): NodeConnectionOptions {
  const { username, password, token, credentials, ca, cert, key } = settings;
  return {
    user: username,
    pass: password,
    token,
    authenticator: credentials === undefined ? undefined : authenticatorOf(credentials),
    tls: secure || (ca ?? cert) !== undefined ? { ca, cert, key } : undefined,
    timeout: CONNECT_MS,
    // Only the servers that were named have been checked, and the addresses that they give out may not be reachable.
    ignoreClusterUpdates: true,
    noAsyncTraces: true,
  };
}

function explain(server: string, error: unknown): Error {
  const cause = causeOf(error);
  if (/authoriz|authentic|credential|seed|nkey/i.test(cause))
    return new ClusterRefusal(
      `${server} refuses the credentials; check UFSM_NATS_USERNAME, its password or --nats-creds`,
    );
  if (/self.signed|unable to (verify|get)|altnames/i.test(cause))
    return new ClusterRefusal(
      `the certificate of ${server} is not trusted (${cause}); name its authority with --nats-ca`,
    );
  if (/certificate required|bad certificate|unknown ca/i.test(cause))
    return new ClusterRefusal(`${server} wants a client certificate that it trusts; check --nats-cert and --nats-key`);
  if (/'tls'/.test(cause)) return new ClusterRefusal(`${server} does not speak TLS; use nats://, and no --nats-ca`);
  return new Error(`${server} does not answer (${cause})`);
}

/** Why the server at the other end is unfit to keep a cluster's state, if it is. */
export function refusalOf(connection: NatsConnection): ClusterRefusal | undefined {
  const { version = '0', jetstream: enabled } = connection.info ?? {};
  const server = connection.getServer();
  const parts = version.split(/\D/, 3).map(Number);
  const order = OLDEST.map((least, at) => (parts[at] ?? 0) - least).find((difference) => difference !== 0) ?? 0;
  if (order < 0) {
    const why = 'which can let two daemons own one machine';
    return new ClusterRefusal(`${server} is NATS ${version}, ${why}; install ${OLDEST.join('.')} or later`);
  }
  return enabled ? undefined : new ClusterRefusal(`${server} has no JetStream; add a jetstream block to its settings`);
}

/** Any of the servers may come to lead a stream, so each that answers is looked at. */
async function checkServer(server: string, options: NodeConnectionOptions): Promise<Error | undefined> {
  try {
    const connection = await connect({ ...options, servers: server, reconnect: false });
    const refusal = refusalOf(connection);
    await connection.close();
    return refusal;
  } catch (error) {
    return explain(server, error);
  }
}

/** Connects once, and from then on reconnects for ever. It throws a `ClusterRefusal` if another try would not help. */
export async function connectNats(urls: string, prefix: string, settings: NatsSettings = {}): Promise<Nats> {
  checkNats(settings);
  const { servers, secure } = parseServers(urls);
  const options = optionsOf(settings, secure);
  const failures = await Promise.all(servers.map((server) => checkServer(server, options)));
  const refusal = failures.find((failure) => failure instanceof ClusterRefusal);
  if (refusal !== undefined) throw refusal;
  if (!failures.includes(undefined)) throw new Error(failures.map((failure) => failure?.message).join('; '));

  const names = new ClusterNames(prefix);
  const connection = await connect({
    ...options,
    servers: servers.toSorted(
      (a, b) => Number(!!failures[servers.indexOf(a)]) - Number(!!failures[servers.indexOf(b)]),
    ),
    noRandomize: true,
    name: 'ufsm',
    // Or each commit would collect a stack trace.
    noAsyncTraces: true,
    inboxPrefix: names.subject('inbox'),
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    reconnectJitterTLS: 100,
    ignoreAuthErrorAbort: true,
    pingInterval: PING_MS,
    maxPingOut: 2,
  });
  return {
    connection,
    client: jetstream(connection, { timeout: REQUEST_MS }),
    manager: await jetstreamManager(connection, { timeout: REQUEST_MS, checkAPI: false }),
    names,
    partSize: Math.min(LARGEST_PART, (connection.info?.max_payload ?? LARGEST_PART) - 1024),
  };
}
