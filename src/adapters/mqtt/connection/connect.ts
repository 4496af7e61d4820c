import type { IClientOptions } from 'mqtt';
import { type BrokerSettings, endpointOf } from '../settings.js';
import { Connection, type ConnectionOptions } from './connection.js';
import type { BrokerLimits } from './send-window.js';
import { openSocket } from './socket.js';

const KEEPALIVE_MS = 30_000;
/** How long a broker keeps the session of a daemon that stays away. MQTT 3.1.1 leaves that to the broker. */
export const SESSION_SECONDS = 30 * 24 * 60 * 60;
/**
 * Mosquitto queues 1,000 messages beyond those in flight and drops the rest, so a burst survives only if it may all
 * be in flight. Under half of the packet ids, so that one is forgotten long before it comes round again. See also
 * `inbound/stranding.ts`.
 */
const RECEIVE_MAXIMUM = 30_000;

const CREDENTIALS =
  'the broker refused the connection: not authorized; check UFSM_MQTT_USERNAME and UFSM_MQTT_PASSWORD';
const VERSION = 'the broker does not speak this version of MQTT; leave out --mqtt-version';
const UNTRUSTED = "the broker's certificate is not signed by a known authority; name yours with --mqtt-ca";
const CLIENT_CERTIFICATE = 'the broker wants a client certificate that it trusts; check --mqtt-cert and --mqtt-key';
const HUNG_UP = 'the other side hung up; check the port, and whether it wants mqtts://, ws:// or a client certificate';
const NO_RETAIN = 'the broker refused the connection: it keeps no retained messages';
const NO_QOS = 'the broker refused the connection: it does not support QoS 1';
const NO_WILL = 'the broker hangs up on a client that has a will; check that its access rules allow the status topic';

/** The limits that a broker may have, from the best to the worst. */
const POSSIBLE_LIMITS: readonly BrokerLimits[] = [
  {},
  { retainAvailable: false },
  { maximumQoS: 0 },
  { retainAvailable: false, maximumQoS: 0 },
];

/** By the code of the error: a name from Node, or a number from the broker. */
const CAUSES: Readonly<Record<string, string>> = {
  1: VERSION,
  132: VERSION,
  4: CREDENTIALS,
  5: CREDENTIALS,
  134: CREDENTIALS,
  135: CREDENTIALS,
  154: NO_RETAIN,
  155: NO_QOS,
  ECONNREFUSED: 'nothing listens there',
  ECONNRESET: HUNG_UP,
  EPIPE: HUNG_UP,
  ENOTFOUND: 'no host has that name',
  EAI_AGAIN: 'the name of the host cannot be looked up now',
  DEPTH_ZERO_SELF_SIGNED_CERT: UNTRUSTED,
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNTRUSTED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
  CERT_NOT_YET_VALID: "the broker's certificate is not valid yet; check this machine's clock",
  ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED: CLIENT_CERTIFICATE,
  ERR_SSL_TLSV1_ALERT_UNKNOWN_CA: CLIENT_CERTIFICATE,
  ERR_OSSL_X509_KEY_VALUES_MISMATCH: '--mqtt-key is not the key of --mqtt-cert',
};

export interface Session extends Omit<ConnectionOptions, 'mqtt'> {
  readonly clientId: string;
  /** Whether the broker is to keep subscriptions and messages between connections. */
  readonly persistent: boolean;
  readonly will?: IClientOptions['will'];
  /** Milliseconds to wait for the broker's answer. */
  readonly timeout: number;
  /** Abandons the attempt. */
  readonly signal?: AbortSignal;
}

/** Why a connection failed, and how to fix that. */
function explain(error: unknown): string {
  if (!(error instanceof Error)) return HUNG_UP;
  if (error.message === 'connack timeout') return 'it does not answer';
  if (error.message.includes('wrong version number'))
    return 'it does not speak TLS; check the port, or use mqtt:// or ws://';
  const known = 'code' in error ? CAUSES[String(error.code)] : undefined;
  return known ?? error.message.replace(/^Connection refused/, 'the broker refused the connection').trim();
}

async function attempt(settings: BrokerSettings, session: Session, protocolVersion: 4 | 5): Promise<Connection> {
  const { clientId, persistent, will, signal } = session;
  const endpoint = endpointOf(settings);
  const connection = new Connection(await openSocket(endpoint, settings), {
    ...session,
    mqtt: {
      protocolVersion,
      clientId,
      will,
      clean: !persistent,
      username: endpoint.username,
      password: endpoint.password,
      keepalive: Math.ceil((settings.keepalive ?? KEEPALIVE_MS) / 1000),
      connectTimeout: session.timeout,
      properties: { receiveMaximum: RECEIVE_MAXIMUM, sessionExpiryInterval: persistent ? SESSION_SECONDS : 0 },
    },
  });
  const abandon = (): void => connection.destroy(new Error('it was stopped'));
  if (signal?.aborted) abandon();
  signal?.addEventListener('abort', abandon);
  const accepted = await connection.accepted;
  signal?.removeEventListener('abort', abandon);
  if (!accepted) throw await connection.closed;
  return connection;
}

/** Undefined if the broker hangs up. */
const unlessHungUp = (opening: Promise<Connection>): Promise<Connection | undefined> =>
  opening.catch((error: unknown) => (explain(error) === HUNG_UP ? undefined : Promise.reject(error)));

/** An MQTT 3.1.1 broker states no limits, and hangs up on a will that is past them. So the will finds them out. */
async function attemptWithinLimits(settings: BrokerSettings, session: Session): Promise<Connection> {
  const { will } = session;
  if (will === undefined) return attempt(settings, session, 4);
  const whole = await unlessHungUp(attempt(settings, session, 4));
  if (whole !== undefined) return whole;
  // A broker that was only starting must not be taken for one with limits, so it first has to show that it is up.
  const bare = await attempt(settings, { ...session, will: undefined }, 4);
  await bare.leave(session.timeout);
  for (const limits of POSSIBLE_LIMITS) {
    const retain = will.retain && limits.retainAvailable !== false;
    const allowed = { ...will, retain, qos: limits.maximumQoS === 0 ? 0 : will.qos };
    const connection = await unlessHungUp(attempt(settings, { ...session, will: allowed, limits }, 4));
    if (connection !== undefined) return connection;
  }
  throw new Error(NO_WILL);
}

/** Connects once, with MQTT 5 or else 3.1.1. The error is the cause in words, to follow "cannot connect to …:". */
export async function connect(settings: BrokerSettings, session: Session): Promise<Connection> {
  const open5 = (will = session.will): Promise<Connection> =>
    attempt(settings, { ...session, will }, 5).catch((error: unknown) => {
      const why = explain(error);
      // A broker tells its limits only once it has accepted the will.
      if (why === NO_RETAIN && will?.retain) return open5({ ...will, retain: false });
      if (why === NO_QOS && will?.qos) return open5({ ...will, qos: 0 });
      throw new Error(why);
    });
  const open4 = (): Promise<Connection> =>
    attemptWithinLimits(settings, session).catch((error: unknown) => Promise.reject(new Error(explain(error))));
  if (settings.version !== undefined) return settings.version === '5' ? open5() : open4();
  return open5().catch((error: Error) => {
    // Some older brokers hang up on version 5 instead of refusing it.
    if (error.message === VERSION || error.message === HUNG_UP) return open4();
    throw error;
  });
}
