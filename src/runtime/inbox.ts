import { Delivery } from './cause.js';
import type { Journal } from './journal.js';

interface StoredDelivery {
  readonly key?: string;
  readonly event: string;
  readonly data?: unknown;
  readonly cause: string;
  readonly mapped?: boolean;
}

/** One device's outside events that wait behind an async handler, or are in one. They are stored until their step ends. */
export class Inbox {
  /** Oldest first. */
  readonly deliveries = new Set<Delivery>();
  private serial = 0;

  constructor(
    private readonly device: string,
    private readonly journal: Journal,
  ) {
    for (const [serial, text] of [...journal.read('inbox', device)].sort(([a], [b]) => Number(a) - Number(b))) {
      const { key, event, data, cause, mapped }: StoredDelivery = JSON.parse(text);
      const delivery = new Delivery(key, event, data, { label: cause, mapped });
      delivery.serial = this.serial = Number(serial);
      this.deliveries.add(delivery);
    }
  }

  keep(delivery: Delivery): void {
    if (delivery.serial !== undefined) return;
    const { key, event, raw, cause } = delivery;
    const stored: StoredDelivery = { key, event, data: raw, cause: cause.label, mapped: cause.mapped };
    delivery.serial = ++this.serial;
    this.deliveries.add(delivery);
    this.write(delivery, JSON.stringify(stored));
  }

  finish(delivery: Delivery): void {
    delivery.done = true;
    if (delivery.serial !== undefined && this.deliveries.delete(delivery)) this.write(delivery, undefined);
  }

  private write({ serial, cause }: Delivery, value: string | undefined): void {
    this.journal.put({ shelf: 'inbox', group: this.device, name: String(serial), value }, cause.lazy);
  }
}
