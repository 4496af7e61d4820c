import { createHash, timingSafeEqual } from 'node:crypto';
import { type EventEmitter, once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import type { Aedes, AedesOptions, Client } from 'aedes';
import type { Packet } from 'mqtt-packet';
import { requirePackage } from '../../../device/commonjs.js';
import type { Logger } from '../../../runtime/ports/logger.js';
import { inMib } from '../../../runtime/size.js';
import { type BrokerSettings, LOOPBACK, MQTT_PORT } from '../settings.js';
import type { SessionHooks } from './hooks.js';
import { type BrokerWarnings, type EmbeddedLimits, quoted } from './limits.js';

/** A client that does not take its acknowledgements for this long is cut off. */
const DRAIN_MS = 10_000;

/** Each connection's peer. A socket forgets it on closing. */
const addresses = new WeakMap<object, string | undefined>();

const nameOf = ({ id, conn }: Client): string => `${id ? quoted(id) : 'a client'} at ${addresses.get(conn)}`;

function isLoopback(host: string): boolean {
  return /^(localhost|::1|127(\.\d+){3})$/i.test(host);
}

function sameSecret(given: string | Buffer | undefined, expected: string): boolean {
  const digest = (secret: string | Buffer): Buffer => createHash('sha256').update(secret).digest();
  return given !== undefined && timingSafeEqual(digest(given), digest(expected));
}

function authentication(
  { host = LOOPBACK, username, password }: BrokerSettings,
  warnings: BrokerWarnings,
): AedesOptions {
  if (username === undefined && password === undefined && isLoopback(host)) return {};
  // An empty password, as from a file that was never filled, protects nothing.
  if (!username || !password) {
    const why = isLoopback(host) ? 'to ask for a password' : `to listen on ${host}, where others can reach it`;
    throw new Error(`the embedded broker needs both UFSM_MQTT_USERNAME and UFSM_MQTT_PASSWORD ${why}`);
  }
  return {
    authenticate(client, givenName, givenPassword, done): void {
      const known = [sameSecret(givenName, username), sameSecret(givenPassword, password)].every(Boolean);
      const wrong = givenName === undefined ? 'it gave no user name' : 'wrong user name or password';
      if (!known) warnings.say('refusal', `refused ${nameOf(client)}: ${wrong}`);
      done(null, known);
    },
  };
}

/** Says why a client was turned away or cut off. A connection that was merely lost is no cause for a warning. */
function report(client: Client, error: Error, { log, limits, warnings }: BrokerParts): void {
  const { message } = error;
  // What follows a first error adds nothing, and `authentication` has given its own reason.
  if (client.closed) return;
  if ('code' in error || /^(connection closed|keep alive timeout)$/.test(message)) {
    log.debug(`The embedded broker lost ${nameOf(client)}: ${message}.`);
  } else if ('maximumPacketSize' in error) {
    const what = `a packet of more than ${inMib(limits.packetBytes)}`;
    warnings.say('packetBytes', `cut off ${nameOf(client)}, which sent ${what}`);
  } else warnings.say('refusal', `refused ${nameOf(client)}: ${message}`);
}

/** The codec gives a list for a property that comes twice, and null or -1 for one that is cut short. */
function isSound(properties: object | undefined): boolean {
  return Object.entries(properties ?? {}).every(([name, value]) =>
    name === 'userProperties'
      ? Object.values(value)
          .flat()
          .every((text) => typeof text === 'string')
      : value !== null && value !== -1 && !Array.isArray(value),
  );
}

/** Sees an MQTT 5 client's packets before aedes does, for the two things that no hook of aedes is told. */
function inspect(client: Client, hooks: SessionHooks): void {
  // The parser is not declared. aedes is pinned, and tests cover both uses.
  (client as Client & { readonly _parser: EventEmitter })._parser.prependListener('packet', (packet: Packet) => {
    if (packet.cmd === 'pubrec' && (packet.reasonCode ?? 0) >= 0x80) hooks.acknowledged(client, packet.messageId ?? 0);
    if (!('properties' in packet || 'will' in packet)) return;
    const will = packet.cmd === 'connect' ? packet.will : undefined;
    if (isSound(packet.properties) && isSound(will?.properties)) return;
    // aedes would throw on such a value, outside any handler. A packet of no known kind it leaves alone.
    Object.assign(packet, { cmd: 'malformed' });
    client.emit('error', new Error('a property of a packet is repeated or cut short'));
  });
}

function listenProblem(error: unknown, host: string, port: number): Error {
  const code = error instanceof Error && 'code' in error ? error.code : undefined;
  const causes: Record<string, string> = {
    EADDRINUSE:
      port === MQTT_PORT
        ? `the port is taken, most likely by another broker; to use that one, pass --broker mqtt://localhost`
        : `the port is taken; choose another with --mqtt-port, or if a broker is there, pass --broker mqtt://localhost:${port}`,
    EACCES: 'this user may not use that port; choose one above 1023 with --mqtt-port',
    EADDRNOTAVAIL: 'this machine has no such address; check --mqtt-host',
    ENOTFOUND: 'no host has that name; check --mqtt-host',
  };
  return new Error(`the embedded broker cannot listen on ${host}:${port}: ${causes[String(code)] ?? error}`);
}

export interface BrokerParts {
  readonly log: Logger;
  readonly limits: EmbeddedLimits;
  readonly warnings: BrokerWarnings;
  readonly hooks: SessionHooks;
  /** Sees each message from a client, and each will, before the broker acknowledges it. */
  readonly admit: NonNullable<AedesOptions['authorizePublish']>;
}

export interface Listening {
  readonly broker: Aedes;
  readonly url: string;
  close(): Promise<void>;
}

async function createBroker(settings: BrokerSettings, parts: BrokerParts): Promise<Aedes> {
  const { limits, warnings, hooks, admit } = parts;
  // The codec's table of encoded numbers would take 12 MB.
  requirePackage('mqtt-packet').writeToStream.cacheNumbers = false;
  const broker = await requirePackage('aedes').Aedes.createBroker({
    ...authentication(settings, warnings),
    ...hooks.options,
    authorizePublish: admit,
    drainTimeout: DRAIN_MS,
    maximumPacketSize: limits.packetBytes,
    // Bounds its timers for delayed wills. Past that, a will goes at once.
    pendingSessionsLimit: limits.sessions,
  });
  // aedes looks client ids up in a plain object, where it would find one named "constructor" and throw.
  Object.assign(broker, { clients: Object.create(null) });
  broker.on('connackSent', ({ returnCode, reasonCode, sessionPresent }, client) => {
    if (!returnCode && !reasonCode && !client.conn.destroyed) hooks.connected(client, sessionPresent);
  });
  broker.on('subscribe', (_subscriptions, client) => hooks.subscribed(client));
  broker.on('unsubscribe', (filters, client) => hooks.unsubscribed(client, filters));
  broker.on('clientError', (client, error) => report(client, error, parts));
  broker.on('connectionError', (client, error) => report(client, error, parts));
  return broker;
}

/** Starts aedes on a socket. */
export async function listen(settings: BrokerSettings, parts: BrokerParts): Promise<Listening> {
  const { host = LOOPBACK, port = MQTT_PORT } = settings;
  const { log, limits, warnings, hooks } = parts;
  const broker = await createBroker(settings, parts);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    addresses.set(socket, socket.remoteAddress);
    socket.on('close', () => sockets.delete(socket));
    inspect(broker.handle(socket), hooks);
  });
  server.maxConnections = limits.connections;
  server.on('drop', (peer) => {
    warnings.say('connections', `refused a client at ${peer?.remoteAddress}: it has ${limits.connections} connections`);
  });
  const close = async (): Promise<void> => {
    server.close();
    await new Promise<void>((resolve) => broker.close(resolve));
    for (const socket of sockets) socket.destroy();
  };

  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    await close();
    throw listenProblem(error, host, port);
  }
  server.on('error', (error) => log.warn(`The embedded broker could not take a connection: ${error.message}.`));
  const address = server.address();
  const reachable = host === '0.0.0.0' || host === '::' ? LOOPBACK : host.includes(':') ? `[${host}]` : host;
  return { broker, close, url: `mqtt://${reachable}:${typeof address === 'object' ? address?.port : port}` };
}
