import type { TransportListener } from '../../../runtime/ports/transport.js';
import type { Connection } from '../connection/connection.js';
import type { Publish } from '../connection/packet-reader.js';
import { LAST_ID, Receipts } from './receipts.js';

/** With this many messages acknowledged, a ping asks whether the broker has the acknowledgements. */
const FORGET_AFTER = 32;
/** How long after a reconnection a broker may still repeat a message. NATS takes 30 s unless it is told otherwise. */
const REPEATS_MS = 120_000;

export interface ReceiverOptions {
  wants(message: Publish): boolean;
  /** Finds out whether a packet id of this broker stands for one message. Undefined if it cannot. */
  keepsIds(): Promise<boolean | undefined>;
  /** Has the checkpoint stored, although no step calls for a commit. */
  store(): void;
}

/** Passes on each of a broker's messages once, and holds its acknowledgement until it is stored. */
export class Receiver {
  /** How many messages so far have called for an acknowledgement. */
  received = 0;
  /** The broker could not be reached since its last message, so it may have restarted and number messages afresh. */
  brokerWasDown = false;
  private receipts = new Receipts();
  private changed = false;
  private connection: Connection | undefined;
  private unacknowledged: Pick<Publish, 'id' | 'qos'>[] = [];
  /** The positions among the receipts up to which this connection has acknowledged, and has asked if that arrived. */
  private acknowledged = 0;
  private pinged = 0;
  private pinging = false;
  /** The position of the last message with id 1. */
  private firstIdAt = 0;
  private keepsIds: boolean | undefined;
  private repeatsOver: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(private readonly options: ReceiverOptions) {}

  /** Whether a message awaits its acknowledgement. */
  get holding(): boolean {
    return this.unacknowledged.length > 0;
  }

  /** The checkpoint of the embedded broker is a JSON array, and is passed over. */
  restore(checkpoint: string | undefined): void {
    this.receipts = new Receipts(checkpoint?.startsWith('[') ? '' : checkpoint);
  }

  checkpoint(): string | undefined {
    if (!this.changed) return undefined;
    this.changed = false;
    return this.receipts.save();
  }

  /**
   * A new session numbers its messages afresh, and the old numbers must leave the disk before any of them comes. Says
   * whether there may be any.
   */
  forgetSession(): boolean {
    const remembered = this.receipts.size > 0 || this.changed;
    this.receipts.clear();
    if (remembered) this.storeNow();
    return remembered;
  }

  /** `admits` sees each message first. Once it says no, the rest is left to the next connection. */
  attach(connection: Connection, listener: TransportListener, admits: (message: Publish) => boolean): void {
    this.connection = connection;
    this.receipts.resume();
    this.acknowledged = this.pinged = this.receipts.position;
    this.repeatsOver = setTimeout(() => this.receipts.forgetEarlier(), REPEATS_MS).unref();
    let [open, asked, lastId] = [true, false, 0];
    const listen = (message: Publish): void => {
      if (this.stopped || this.connection !== connection) return;
      // A broker that numbers afresh starts at 1, so that is where a repeat may be another message in truth.
      if (message.id === 1 && message.dup && lastId !== LAST_ID && !asked && this.receipts.size > 0) {
        asked = true;
        connection.pause(message);
        void this.doubtIds().then(() => connection.listen(listen));
        return;
      }
      open &&= admits(message);
      if (!open) return;
      if (message.qos > 0) {
        lastId = message.id;
        this.receive(message, listener);
      } else if (this.options.wants(message)) listener.message(message);
    };
    connection.listen(listen);
  }

  detach(): void {
    clearTimeout(this.repeatsOver);
    this.connection = undefined;
    this.unacknowledged = [];
    this.pinging = false;
  }

  /** What comes from now on is not acknowledged, so the broker keeps it for the next run. */
  stop(): void {
    this.stopped = true;
  }

  acknowledge(received: number): void {
    const { connection, unacknowledged } = this;
    const due = unacknowledged.length - (this.received - received);
    if (connection === undefined || due <= 0) return;
    for (const { id, qos } of unacknowledged.splice(0, due)) connection.acknowledge(id, qos);
    this.acknowledged += due;
    this.forgetAcknowledged(connection);
  }

  /** Where a repeat cannot be told from a new message, nothing is remembered, so that it applies. */
  private async doubtIds(): Promise<void> {
    const plausible = this.receipts.has(1) && !this.brokerWasDown;
    if (plausible) this.keepsIds ??= await this.options.keepsIds();
    if (this.keepsIds === false) this.receipts.distrust();
    else if (!plausible || this.keepsIds === undefined) this.receipts.clear();
  }

  private storeNow(): void {
    this.changed = true;
    this.options.store();
  }

  private forgetAcknowledged(connection: Connection): void {
    const position = this.acknowledged;
    // Id 1 is not left on the disk, where the first message of a broker that has restarted would pass for its repeat.
    const urgent = this.receipts.has(1) && this.firstIdAt > this.pinged && this.firstIdAt <= position;
    if (this.pinging || this.stopped || (!urgent && position - this.pinged < FORGET_AFTER)) return;
    this.pinging = true;
    this.pinged = position;
    connection.ping(() => {
      this.pinging = false;
      this.receipts.forget(position);
      if (urgent && !this.stopped) this.storeNow();
      this.forgetAcknowledged(connection);
    });
  }

  private receive(message: Publish, listener: TransportListener): void {
    const { size } = this.receipts;
    const isNew = this.receipts.isNew(message);
    // The broker numbers afresh. The old numbers must leave the disk, even if nobody wants the message that showed it.
    if (size > 0 && this.receipts.size <= 1 && !message.dup) this.storeNow();
    this.unacknowledged.push({ id: message.id, qos: message.qos });
    this.received++;
    if (message.id === 1) this.firstIdAt = this.receipts.position;
    this.brokerWasDown = false;
    if (isNew) {
      const { changed } = this;
      this.changed = true;
      const wanted = this.options.wants(message) && listener.message(message) !== false;
      // Messages that nobody wants are worth a write only so that the stored ids do not come round again.
      if (!wanted) this.changed = changed || this.receipts.position % 1024 === 0;
    }
    listener.acknowledgementDue();
  }
}
