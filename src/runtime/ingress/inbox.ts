import type { Journal } from '../journal.js';
import { type Change, inSerialOrder } from '../ports/store.js';
import { MOST_BYTES, sizeOf } from '../size.js';
import { Delivery } from './delivery.js';
import { PostponedEvents } from './postponed.js';

/** A machine that is free takes an event of up to this size, however much waits for the others of its device. */
const SMALL = 1024;

const sizeOfDelivery = ({ raw }: Delivery): number => 128 + sizeOf(raw);

interface StoredDelivery {
  readonly key?: string;
  readonly event: string;
  readonly data?: unknown;
  readonly cause: string;
  readonly mapped?: boolean;
  readonly distinct?: Delivery['distinct'];
  readonly deadline?: number;
}

/** One device's outside events that wait behind an async handler, or are in one. They are stored until their step ends. */
export class Inbox {
  /** Oldest first. */
  readonly deliveries = new Set<Delivery>();
  /** Those that have a deadline. */
  readonly dated = new Set<Delivery>();
  readonly postponed: PostponedEvents;
  private serial = 0;
  private bytes = 0;

  constructor(
    private readonly device: string,
    private readonly journal: Journal,
  ) {
    this.postponed = new PostponedEvents(device, journal);
    for (const [serial, text] of inSerialOrder(journal.read('inbox', device))) {
      const { key, event, data, cause, mapped, distinct, deadline }: StoredDelivery = JSON.parse(text);
      const delivery = new Delivery(key, event, data, { label: cause, mapped });
      delivery.serial = this.serial = Number(serial);
      delivery.distinct = distinct;
      delivery.deadline = deadline;
      this.add(delivery);
    }
  }

  /** Whether there are no bytes left for the event. `waits` says that its machine is busy. */
  isFullFor(delivery: Delivery, waits: boolean): boolean {
    return this.bytes >= MOST_BYTES.waitingEvents && (waits || sizeOfDelivery(delivery) > SMALL);
  }

  keep(delivery: Delivery): void {
    if (delivery.serial !== undefined) return;
    const { key, event, raw, cause, distinct, deadline } = delivery;
    const stored: StoredDelivery = {
      key,
      event,
      data: raw,
      cause: cause.label,
      mapped: cause.mapped,
      distinct,
      deadline,
    };
    delivery.serial = ++this.serial;
    this.add(delivery);
    this.journal.create(this.change(delivery, JSON.stringify(stored)), cause.lazy);
  }

  finish(delivery: Delivery): void {
    delivery.done = true;
    if (delivery.serial === undefined || !this.deliveries.delete(delivery)) return;
    this.dated.delete(delivery);
    this.bytes -= delivery.size;
    this.journal.put(this.change(delivery, undefined), delivery.cause.lazy);
  }

  private add(delivery: Delivery): void {
    delivery.size = sizeOfDelivery(delivery);
    this.bytes += delivery.size;
    this.deliveries.add(delivery);
    if (delivery.deadline !== undefined) this.dated.add(delivery);
  }

  private change({ serial }: Delivery, value: string | undefined): Change {
    return { shelf: 'inbox', group: this.device, name: String(serial), value };
  }
}
