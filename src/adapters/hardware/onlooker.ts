import { randomBytes } from 'node:crypto';
import { connect } from '../mqtt/connection/connect.js';
import type { Connection } from '../mqtt/connection/connection.js';
import type { Publish } from '../mqtt/connection/packet-reader.js';
import { type BrokerSettings, ONLOOKER } from '../mqtt/settings.js';
import { CATALOG_LIMITS, type Catalog } from './catalog.js';

/** docs/how-to/editing.md states each. */
export const ONLOOKER_LIMITS = {
  /** Live messages, and their bytes, in one second. */
  rate: 500,
  byteRate: 2 * 2 ** 20,
  /** All messages, and their bytes, retained ones too. */
  messages: 200_000,
  bytes: 64 * 2 ** 20,
  /** How many topics of known hardware it asks for, when it cannot have all. */
  topics: 500,
};

export type OnlookerLimits = Readonly<typeof ONLOOKER_LIMITS>;

const ANSWER_MS = 5000;
const GOODBYE_MS = 500;

/**
 * Fills a catalog from the broker. It has a connection of its own, with no session and no will, asks for QoS 0 and
 * publishes nothing, so neither the daemon's session nor any sender waits for it. It never reconnects.
 */
export class Onlooker {
  private connection: Connection | undefined;
  private readonly stopped = new AbortController();
  private scope: 'everything' | 'narrowing' | 'hardware' = 'everything';
  private second = { began: 0, messages: 0, bytes: 0 };
  private readonly total = { messages: 0, bytes: 0 };

  constructor(
    private readonly catalog: Catalog,
    private readonly limits: OnlookerLimits = ONLOOKER_LIMITS,
  ) {}

  /** Resolves once the broker has sent what it had. */
  async start(settings: BrokerSettings): Promise<void> {
    let refused = false;
    try {
      this.connection = await connect(settings, {
        clientId: ONLOOKER + randomBytes(5).toString('hex'),
        persistent: false,
        timeout: ANSWER_MS,
        maxPayload: CATALOG_LIMITS.listBytes,
        signal: this.stopped.signal,
        refused: () => {
          refused = true;
        },
      });
    } catch (error) {
      // `connect` throws only errors.
      this.end(`The broker cannot be reached: ${(error as Error).message}.`);
      return;
    }
    const { connection } = this;
    if (this.stopped.signal.aborted) connection.destroy();
    void connection.closed.then(() => this.end('The broker has closed the connection, so values are not live.'));
    connection.listen((message) => this.receive(message));
    await this.subscribe(this.catalog.filters);
    if (refused) this.catalog.notes.add("The broker's access rules hide some announcements of hardware.");
    refused = false;
    if (this.scope === 'everything') await this.subscribe(['#']);
    if (refused) await this.narrow('The broker does not let ufsm hear all topics');
  }

  async stop(): Promise<void> {
    const { connection } = this;
    this.connection = undefined;
    if (connection === undefined) return this.stopped.abort();
    connection.listen(() => {});
    const left = connection.leave(GOODBYE_MS);
    this.stopped.abort();
    await left;
  }

  private async subscribe(filters: readonly string[]): Promise<void> {
    const { connection } = this;
    if (connection === undefined || !(await connection.subscribe(filters, 0))) return;
    await Promise.race([connection.closed, new Promise<void>((answered) => connection.ping(answered))]);
  }

  private receive({ topic, payload, retained, qos, id }: Publish): void {
    // Some brokers pass on a higher QoS than was asked for.
    if (qos > 0) this.connection?.acknowledge(id, qos);
    const { limits, total } = this;
    const bytes = topic.length + payload.length;
    total.messages++;
    total.bytes += bytes;
    if (total.messages > limits.messages || total.bytes > limits.bytes)
      this.end('The broker has sent as much as ufsm takes at one time, so values are no longer live.');
    else if (retained || this.isWithinRate(bytes)) this.catalog.hear(topic, payload, retained ? undefined : Date.now());
    else if (this.scope === 'everything') void this.narrow('The broker is very busy');
    else if (this.scope === 'hardware') this.end('The broker is very busy, so values are not live.');
  }

  private isWithinRate(bytes: number): boolean {
    const now = performance.now();
    if (now - this.second.began >= 1000) this.second = { began: now, messages: 0, bytes: 0 };
    const { second, limits } = this;
    const within = second.messages < limits.rate && second.bytes < limits.byteRate;
    second.messages++;
    second.bytes += bytes;
    return within;
  }

  private async narrow(cause: string): Promise<void> {
    if (this.scope !== 'everything') return;
    this.scope = 'narrowing';
    this.catalog.notes.add(`${cause}, so only hardware that announces itself is followed.`);
    await this.connection?.unsubscribe(['#']);
    this.second.began = -Infinity;
    this.scope = 'hardware';
    await this.subscribe(this.catalog.topics.slice(0, this.limits.topics));
  }

  private end(note: string): void {
    if (!this.stopped.signal.aborted) this.catalog.notes.add(note);
    void this.stop();
  }
}
