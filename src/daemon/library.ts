import { requireNewNode } from '../device/platform/node-version.js';
import type { Fields } from '../device/step.js';
import type { Address, Reply, StateMessage } from '../runtime/observe/view.js';
import type { DaemonOptions } from './options.js';

/** A daemon inside your own program. */
export interface Daemon {
  readonly brokerUrl: string;
  readonly httpUrl: string | undefined;
  /** Resolves with the outcome, once that is stored. A refusal is a reply with `ok: false`, not a rejection. */
  send(machine: string | Address, event: string, data?: Fields): Promise<Reply>;
  /** In a cluster, only of a machine that this daemon runs now. */
  state(machine: string | Address): StateMessage | undefined;
  /** Calls back for each new state. Returns the function that ends this. */
  onState(listener: (state: StateMessage, machine: Address) => void): () => void;
  stop(): Promise<void>;
}

const addressOf = (machine: string | Address): Address => (typeof machine === 'string' ? { machine } : machine);

/** Starts what `ufsm run` starts. It reads no environment variable but those of secrets, and handles no signal. */
export async function startDaemon(options: DaemonOptions = {}): Promise<Daemon> {
  requireNewNode();
  // Every device file imports the package, and should not load the daemon by doing so.
  const { runtime, brokerUrl, httpUrl, stop, gateway } = await (await import('./start.js')).launch(options);
  // A handler may be the caller, and what the daemon goes on to do must not be ended as that handler's code.
  const { owning } = await import('../device/watchdog/continuations.js');
  const api = gateway && (await import('../web/api/machines.js'));
  const send = (address: Address, body: string): Promise<Reply> =>
    gateway && api ? api.sendTo(gateway, address, body, 'program') : runtime.send(address, body, 'program');
  return {
    brokerUrl,
    httpUrl,
    stop: () => owning(undefined, stop),
    send: (machine, event, data) => owning(undefined, () => send(addressOf(machine), JSON.stringify({ event, data }))),
    state(machine) {
      const views = (gateway?.here() ?? [{ runtime }]).map((place) => place.runtime.view(addressOf(machine)));
      const view = views.find((found) => found !== undefined);
      if (view === undefined) return undefined;
      const { state, previous, event, data, seq, since } = view;
      return { state, previous, event, data: structuredClone(data), seq, since };
    },
    onState: (listener) =>
      (gateway ?? runtime).watch({ state: (address, message) => listener(structuredClone(message), address) }),
  };
}
