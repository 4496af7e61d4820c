import type { NatsSettings } from '../adapters/cluster/settings.js';
import type { BrokerSettings } from '../adapters/mqtt/settings.js';
import type { Location } from '../device/time/location.js';
import type { Limits } from '../runtime/limits.js';
import type { Logger } from '../runtime/ports/logger.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** The id goes in a topic and in the MQTT client's name. */
export function checkId(id: string): string {
  if (/^[\w-]{1,64}$/.test(id)) return id;
  throw new Error(`the id "${id}" must be 1 to 64 letters, digits, - and _`);
}

/** The flags of `ufsm run`, with the same defaults. Durations are in milliseconds, and sizes in bytes. */
export interface DaemonOptions {
  /** Files, folders and results of `defineDevice`. Default `['devices']`. */
  readonly devices?: readonly (string | { readonly name: string })[];
  /** A broker's URL. Without it an embedded broker runs, on `mqttPort`. */
  readonly broker?: string;
  /** 0 takes a free port, here and in `httpPort`. */
  readonly mqttPort?: number;
  /** Credentials, certificates and the like, for either kind of broker. */
  readonly mqtt?: Omit<BrokerSettings, 'url' | 'port'>;
  readonly httpPort?: number | 'none';
  readonly httpHost?: string;
  readonly httpToken?: string;
  /** Lets the dashboard change the YAML files of the first folder among `devices`. */
  readonly edit?: boolean;
  /** A folder, or `'none'`. */
  readonly data?: string;
  readonly historyAge?: number;
  readonly historySize?: number;
  readonly id?: string;
  /** The URLs of NATS servers, with commas between. It needs `broker`. */
  readonly cluster?: string;
  /** The same on every daemon of the cluster. Default 1. */
  readonly shards?: number;
  readonly nats?: NatsSettings;
  readonly prefix?: string;
  readonly homeassistant?: boolean;
  readonly homeassistantPrefix?: string;
  /** For devices that use its entities and actions: an address such as `http://homeassistant.local:8123`. */
  readonly homeassistantUrl?: string;
  readonly homeassistantToken?: string;
  /** The URL of a rosbridge server. */
  readonly ros?: string;
  /** For `sun`, in devices that give no `location`. */
  readonly location?: Location;
  readonly sysfs?: string;
  readonly limits?: Partial<Limits> & { readonly deviceFile?: number };
  readonly logLevel?: (typeof LOG_LEVELS)[number];
  /** A pino logger, or one like it, in place of the daemon's own. */
  readonly log?: Logger;
}
