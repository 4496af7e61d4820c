import { randomBytes } from 'node:crypto';
import { type BrokerSettings, endpointOf } from '../settings.js';
import { connect } from './connect.js';

const PATIENCE_MS = 3000;

export const hasLogin = (settings: BrokerSettings): boolean =>
  (endpointOf(settings).username ?? settings.cert) !== undefined;

/** Connects, takes no message and leaves. Gives whether the broker had a session for the client. */
export async function visit(
  settings: BrokerSettings,
  clientId: string,
  persistent: boolean,
  signal?: AbortSignal,
): Promise<boolean> {
  const session = { clientId, persistent, timeout: PATIENCE_MS, maxPayload: 0, signal, refused: () => {} };
  const connection = await connect(settings, session);
  connection.listen(() => {});
  await connection.leave(PATIENCE_MS);
  return connection.sessionPresent;
}

/**
 * Whether the broker names clients by their login, as Mosquitto with `use_username_as_clientid`, so that a second client
 * takes the place of the first. No broker says so, and only there does an id that was never used find a session. A session
 * that was there is left with all its messages, but whoever is connected to it is dropped.
 */
async function namesByLogin(settings: BrokerSettings, signal?: AbortSignal): Promise<boolean> {
  if (!hasLogin(settings)) return false;
  const findsSession = (id: string, persistent: boolean): Promise<boolean> => visit(settings, id, persistent, signal);
  const newId = (): string => `ufsm-probe-${randomBytes(5).toString('hex')}`;
  const [first, second] = [newId(), newId()];
  if (await findsSession(first, true)) return true;
  const found = await findsSession(second, true);
  // A clean session ends the one that was made here.
  for (const id of found ? [first] : [first, second]) await findsSession(id, false);
  return found;
}

/** Knows whether the daemon may make a second connection to its broker. */
export class SecondClient {
  /** Undefined until the broker has answered. */
  private displaces: boolean | undefined;
  /** The daemon has connected anew since, so the broker may have other settings now. */
  private outdated = false;

  constructor(private readonly settings: BrokerSettings) {}

  /** Asking costs nothing while the daemon is not connected. */
  async beforeConnecting(signal: AbortSignal): Promise<void> {
    if (this.displaces === undefined) await this.ask(signal);
    else this.outdated = !this.displaces;
  }

  /** Undefined if the broker does not answer. */
  async displacesDaemon(): Promise<boolean | undefined> {
    if (this.displaces === undefined || this.outdated) await this.ask();
    return this.displaces;
  }

  private async ask(signal?: AbortSignal): Promise<void> {
    this.outdated = false;
    this.displaces = await namesByLogin(this.settings, signal).catch(() => undefined);
  }
}
