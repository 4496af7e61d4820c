import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../../runtime/within.js';
import { connect } from '../connection/connect.js';
import type { Connection } from '../connection/connection.js';
import type { Publish } from '../connection/packet-reader.js';
import { hasLogin, visit } from '../connection/second-client.js';
import { cover } from '../filters.js';
import { type BrokerSettings, endpointOf } from '../settings.js';

const ANSWER_MS = 5000;
const MAX_PAYLOAD = 16 * 2 ** 20;
/** Some brokers look up retained messages while they answer other packets. */
const QUIET_MS = 100;

/** A command's connection to the broker. It has no session, and is not reopened. */
export class CliClient {
  private retainedCount = 0;

  private constructor(
    /** Without credentials. */
    readonly url: string,
    private readonly connection: Connection,
    /** Rejects once the connection is lost, or the broker has refused something. */
    private readonly failed: Promise<never>,
    listener: (message: Publish) => void,
  ) {
    connection.listen((message) => {
      if (message.qos > 0) connection.acknowledge(message.id, message.qos);
      if (message.retained) this.retainedCount++;
      listener(message);
    });
  }

  static async connect(settings: BrokerSettings, listener: (message: Publish) => void): Promise<CliClient> {
    const url = endpointOf(settings).shown;
    let fail: (error: Error) => void = () => {};
    const failed = new Promise<never>((_, reject) => {
      fail = reject;
    });
    failed.catch(() => {});
    const clientId = `ufsm-cli-${randomBytes(6).toString('hex')}`;
    // A session that a new id finds is another client's, and connecting clean would end it with its waiting events.
    if (hasLogin(settings) && (await visit(settings, clientId, true).catch(() => false)))
      throw new Error(`${url} names its clients by their login, and this one is in use; give commands their own`);
    const connection = await connect(settings, {
      clientId,
      persistent: false,
      timeout: ANSWER_MS,
      maxPayload: MAX_PAYLOAD,
      refused: (what, why) => fail(new Error(`cannot ${what}: ${why}`)),
    }).catch((error: Error) => {
      const unstarted = settings.url === undefined && error.message === 'nothing listens there';
      const fix = unstarted ? '; start "ufsm run", or name your broker with --broker' : '';
      throw new Error(`cannot connect to ${url}: ${error.message}${fix}`);
    });
    void connection.closed.then(() => fail(new Error(`lost the connection to ${url}`)));
    return new CliClient(url, connection, failed, listener);
  }

  get version(): 4 | 5 {
    return this.connection.version;
  }

  get ended(): Promise<unknown> {
    return this.connection.closed;
  }

  /** What `promise` gives, unless the connection fails first. */
  unlessLost<Value>(promise: Promise<Value>): Promise<Value> {
    return Promise.race([this.failed, promise]);
  }

  async subscribe(filters: readonly string[]): Promise<void> {
    await this.answer(this.connection.subscribe([...cover(filters)]));
  }

  /** Resolves once retained messages have stopped coming. */
  async replayed(): Promise<void> {
    for (let before = -1; before !== this.retainedCount; ) {
      before = this.retainedCount;
      await sleep(QUIET_MS);
      await this.answer(new Promise<void>((answered) => this.connection.ping(answered)));
    }
  }

  publish(topic: string, payload: string, qos: 0 | 1 = 1): Promise<void> {
    return this.answer(new Promise((sent) => this.connection.publish({ topic, payload, qos, retain: false }, sent)));
  }

  async close(): Promise<void> {
    this.connection.listen(() => {});
    await this.connection.leave(500);
  }

  private async answer(request: Promise<unknown>): Promise<void> {
    const answered = this.unlessLost(request).then(() => true);
    if (!(await within(ANSWER_MS, answered))) throw new Error(`the broker at ${this.url} does not answer`);
  }
}
