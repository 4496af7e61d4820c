import type { Logger } from '../../runtime/ports/logger.js';
import type { Topics } from '../../runtime/topics.js';

/** Which broker to use, and how to get in. */
export interface BrokerSettings {
  /** `mqtt://`, `mqtts://`, `ws://` or `wss://`. Without it the embedded broker runs. */
  readonly url?: string;
  /** The address of the embedded broker. Any but loopback needs `username` and `password`. */
  readonly host?: string;
  /** The port of the embedded broker; 0 takes a free one. */
  readonly port?: number;
  /** Given to an outside broker, or asked of everyone by the embedded one. */
  readonly username?: string;
  readonly password?: string;
  /** PEM: the authority that signed the broker's certificate. */
  readonly ca?: string;
  /** PEM: the client's certificate and its key. */
  readonly cert?: string;
  readonly key?: string;
  /** Without it, 5 is tried first. */
  readonly version?: '5' | '3.1.1';
  /** Milliseconds between pings. */
  readonly keepalive?: number;
  /** Milliseconds that the broker has to answer a publish, before the connection is renewed. */
  readonly deadline?: number;
}

/** What every transport needs to know of its daemon. */
export interface TransportSettings extends BrokerSettings {
  readonly id: string;
  readonly topics: Topics;
  readonly log: Logger;
}

export const LOOPBACK = '127.0.0.1';
export const MQTT_PORT = 1883;
/** How the id begins of the client with which the daemon looks for hardware. It is never the hardware itself. */
export const ONLOOKER = 'ufsm-picker-';

const SCHEMES = new Map([
  ['mqtt:', { secure: false, websocket: false, port: MQTT_PORT }],
  ['tcp:', { secure: false, websocket: false, port: MQTT_PORT }],
  ['mqtts:', { secure: true, websocket: false, port: 8883 }],
  ['ssl:', { secure: true, websocket: false, port: 8883 }],
  ['ws:', { secure: false, websocket: true, port: 80 }],
  ['wss:', { secure: true, websocket: true, port: 443 }],
]);

/** A broker's URL, taken apart. */
export interface Endpoint {
  /** The URL without its credentials and its query, which may hold a token: safe to show. */
  readonly shown: string;
  readonly secure: boolean;
  readonly host: string;
  readonly port: number;
  /** The URL to open, if the broker is behind a WebSocket. */
  readonly websocket: string | undefined;
  readonly username: string | undefined;
  readonly password: string | undefined;
}

function decodeCredential(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return text;
  }
}

/** A bare `host` or `host:port` means `mqtt://`. The error never repeats the URL, which may hold a password. */
export function parseBrokerUrl(written: string): Endpoint {
  const text = written.includes('://') ? written.trim() : `mqtt://${written.trim()}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // An unescaped /, ? or # in a password ends the host early, and would put the rest of the password on show.
  if (url === undefined || url.hostname === '' || `${url.pathname}${url.search}${url.hash}`.includes('@')) {
    throw new Error(
      'the broker URL cannot be read; write it like mqtt://host:1883, and put a password in UFSM_MQTT_PASSWORD',
    );
  }
  const scheme = SCHEMES.get(url.protocol);
  if (scheme === undefined) throw new Error('the broker URL must start with mqtt://, mqtts://, ws:// or wss://');
  const origin = `${url.protocol}//${url.host}`;
  return {
    shown: scheme.websocket && url.pathname !== '/' ? origin + url.pathname : origin,
    secure: scheme.secure,
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: url.port === '' ? scheme.port : Number(url.port),
    websocket: scheme.websocket ? origin + url.pathname + url.search : undefined,
    username: decodeCredential(url.username),
    password: decodeCredential(url.password),
  };
}

/** Where to connect. Throws for settings that could never work, or would not be as private as they look. */
export function endpointOf(settings: BrokerSettings): Endpoint {
  const endpoint = parseBrokerUrl(settings.url ?? `${LOOPBACK}:${settings.port ?? MQTT_PORT}`);
  const username = settings.username ?? endpoint.username;
  const password = settings.password ?? endpoint.password;
  if (password !== undefined && username === undefined) {
    throw new Error('the broker password needs a user name; set UFSM_MQTT_USERNAME');
  }
  if ((settings.cert === undefined) !== (settings.key === undefined)) {
    throw new Error('a client certificate needs both --mqtt-cert and --mqtt-key');
  }
  if (!endpoint.secure && (settings.ca ?? settings.cert) !== undefined) {
    throw new Error(`certificates are given, but ${endpoint.shown} is not encrypted; use mqtts:// or wss://`);
  }
  return { ...endpoint, username, password };
}
