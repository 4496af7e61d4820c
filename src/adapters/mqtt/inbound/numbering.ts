import { within } from '../../../runtime/within.js';
import { connect } from '../connection/connect.js';
import type { Connection } from '../connection/connection.js';
import { SecondClient } from '../connection/second-client.js';
import type { TransportSettings } from '../settings.js';
import { isAhead } from './receipts.js';

const PATIENCE_MS = 3000;

/**
 * Whether a broker's packet ids count up and last over a reconnection, so that an id stands for one message. RabbitMQ
 * starts at 1 on each connection, and some brokers take the lowest free id. No broker says which it does, so this sends
 * three messages to a session of its own and looks. Undefined if the broker does not let it.
 */
export async function keepsIds(settings: TransportSettings): Promise<boolean | undefined> {
  // The session of its own would be the daemon's, and would be ended.
  if ((await new SecondClient(settings).displacesDaemon()) !== false) return undefined;
  const topic = settings.topics.probe(settings.id, 'ids');
  const over = new AbortController();
  const opened: Connection[] = [];
  const open = async (persistent: boolean, signal?: AbortSignal): Promise<Connection> => {
    const session = { clientId: `ufsm-${settings.id}-ids`, persistent, timeout: PATIENCE_MS, maxPayload: 0, signal };
    const connection = await connect(settings, { ...session, refused: () => {} });
    opened.push(connection);
    return connection;
  };
  const nextId = (connection: Connection): Promise<number> =>
    new Promise((heard) => {
      connection.listen(({ id }) => heard(id));
      void connection.subscribe([topic]).then(() => {
        connection.publish({ topic, payload: 'probe', qos: 1, retain: false }, () => {});
      });
    });
  const look = async (): Promise<boolean> => {
    const before = await open(true, over.signal);
    const first = await nextId(before);
    before.acknowledge(first, 1);
    const second = await nextId(before);
    before.end();
    await before.closed;
    return isAhead(second, first) && isAhead(await nextId(await open(true, over.signal)), first);
  };

  const found = await within(PATIENCE_MS, look()).catch(() => undefined);
  over.abort();
  for (const connection of opened) connection.destroy();
  // A clean session ends the one that was kept.
  open(false).then(
    (connection) => connection.end(),
    () => {},
  );
  return found;
}
