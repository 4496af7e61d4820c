import type { Runtime } from '../../runtime/runtime.js';
import type { DaemonOptions } from '../options.js';

/** The note that holds a `LastConnections`. */
export const CONNECTIONS = 'connections';
/** The targets that `ufsm safe` did not reach, if it has tried all. A daemon that starts removes it. */
export const UNREACHED = 'unreached';

/** How the last daemon reached its hardware, without anything secret. */
export interface LastConnections {
  readonly id?: string;
  /** An outside broker. */
  readonly broker?: string | undefined;
  /** Where the embedded broker listened. */
  readonly host?: string | undefined;
  readonly port?: number | undefined;
  /** The NATS servers. Their URLs can hold no credentials. */
  readonly cluster?: string | undefined;
  readonly prefix?: string | undefined;
  /** Absent if it has a path, which may be a secret. */
  readonly homeassistantUrl?: string | undefined;
}

/** Notes what `ufsm safe` needs of a daemon that starts. `brokerUrl` is the one that the daemon shows: it has no credentials. */
export function keepForSafe(runtime: Runtime, id: string, options: DaemonOptions, brokerUrl: string): void {
  const { broker, mqtt, cluster, prefix, homeassistantUrl } = options;
  const home = homeassistantUrl ? new URL(homeassistantUrl) : undefined;
  const connections: LastConnections = {
    ...(broker === undefined ? { host: mqtt?.host, port: Number(brokerUrl.split(':').at(-1)) } : { broker: brokerUrl }),
    id,
    cluster,
    prefix,
    homeassistantUrl: home && /^\/*(api(\/websocket)?\/*)?$/.test(home.pathname) ? home.origin : undefined,
  };
  runtime.keepNote(CONNECTIONS, JSON.stringify(connections));
  runtime.keepNote(UNREACHED, undefined);
}
