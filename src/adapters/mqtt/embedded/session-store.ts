import type { ISubscription } from 'mqtt-packet';
import { inSerialOrder } from '../../../runtime/ports/store.js';
import { type BrokerJournal, fromStored, type StoredMessage, toStored } from './message.js';
import type { QueuedMessage } from './send-queue.js';

const SESSIONS = 'mqtt-sessions';
const SUBSCRIPTIONS = 'mqtt-subscriptions';
const QUEUES = 'mqtt-queues';

/** A subscription under the names that aedes and its codec give the options. */
export interface ClientSubscription extends Pick<ISubscription, 'topic' | 'qos' | 'nl' | 'rap' | 'rh'> {
  readonly subscriptionIdentifier?: number | undefined;
}

export interface SessionLife {
  /** Seconds for which it outlasts its connection. */
  readonly expiry: number;
  /** By the wall clock. Undefined while its client is connected, or if it never expires. */
  readonly leftAt?: number | undefined;
}

export interface StoredSession extends SessionLife {
  readonly subscriptions: ClientSubscription[];
  readonly queue: QueuedMessage[];
}

interface StoredQueuedMessage extends Omit<QueuedMessage, 'message' | 'serial'> {
  readonly client: string;
  readonly message: StoredMessage;
}

/** Persistent sessions in the store: an entry for each session, subscription and message, so that each is written once. */
export class SessionStore {
  private serial = 0;

  constructor(private readonly journal: BrokerJournal) {}

  /** By client id. */
  read(): Map<string, StoredSession> {
    const sessions = new Map<string, StoredSession>();
    for (const [client, text] of this.journal.read('notes', SESSIONS)) {
      sessions.set(client, { ...JSON.parse(text), subscriptions: [], queue: [] });
    }
    for (const [name, text] of this.journal.read('notes', SUBSCRIPTIONS)) {
      const [client, topic]: [string, string] = JSON.parse(name);
      sessions.get(client)?.subscriptions.push({ ...JSON.parse(text), topic });
    }
    for (const [name, text] of inSerialOrder(this.journal.read('notes', QUEUES))) {
      const { client, message, ...rest }: StoredQueuedMessage = JSON.parse(text);
      this.serial = Number(name);
      sessions.get(client)?.queue.push({ ...rest, message: fromStored(message), serial: this.serial });
    }
    return sessions;
  }

  /** Coming and going is lazy, as a sensor on a battery does it for each reading. */
  session(client: string, life: SessionLife | undefined): void {
    this.put(SESSIONS, client, life, life !== undefined);
  }

  subscription(client: string, topic: string, options: Omit<ClientSubscription, 'topic'> | undefined): void {
    this.put(SUBSCRIPTIONS, JSON.stringify([client, topic]), options, false);
  }

  /** If the client acknowledges it before the next commit, it is never written. */
  enqueue(client: string, queued: QueuedMessage, urgent: boolean): void {
    queued.serial = ++this.serial;
    const value = JSON.stringify(this.entryOf(client, queued));
    this.journal.create({ shelf: 'notes', group: QUEUES, name: `${queued.serial}`, value }, !urgent);
  }

  update(client: string, queued: QueuedMessage): void {
    if (queued.serial !== undefined) this.put(QUEUES, `${queued.serial}`, this.entryOf(client, queued), true);
  }

  dequeue({ serial, qos }: QueuedMessage): void {
    if (serial !== undefined) this.put(QUEUES, `${serial}`, undefined, qos < 2);
  }

  private entryOf(client: string, { serial: _, message, ...rest }: QueuedMessage): StoredQueuedMessage {
    return { ...rest, client, message: toStored(message) };
  }

  private put(group: string, name: string, value: object | undefined, lazy: boolean): void {
    this.journal.put({ shelf: 'notes', group, name, value: value && JSON.stringify(value) }, lazy);
  }
}
