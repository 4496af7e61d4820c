import { encodeLevel } from '../../device/topic.js';
import type { Journal } from '../journal.js';
import type { Address } from '../observe/view.js';
import { inSerialOrder } from '../ports/store.js';
import { MOST_BYTES } from '../size.js';

const GROUP = 'event-ids';
const MOST_IDS = 100_000;

const nameFor = ({ machine, key = '' }: Address, id: string): string =>
  `${machine}/${encodeLevel(key)}/${encodeLevel(id)}`;

/** The ids of the latest events that had one, so that a repeated event applies once. */
export class EventIds {
  /** Oldest first. */
  private readonly names = new Set<string>();
  /** Kept between evictions: a fresh iterator would step over every deleted entry again. */
  private readonly oldest = this.names.values();
  private serial = 0;
  private bytes = 0;

  constructor(private readonly journal: Journal) {}

  restore(): void {
    for (const [name, serial] of inSerialOrder(this.journal.read('notes', GROUP), 'values')) {
      this.names.add(name);
      this.bytes += name.length;
      this.serial = Number(serial);
    }
  }

  has(address: Address, id: string): boolean {
    return this.names.has(nameFor(address, id));
  }

  add(address: Address, id: string): void {
    const name = nameFor(address, id);
    if (this.names.has(name)) return;
    this.names.add(name);
    this.journal.create({ shelf: 'notes', group: GROUP, name, value: String(++this.serial) });
    this.bytes += name.length;
    while (this.names.size > MOST_IDS || this.bytes > MOST_BYTES.eventIds) this.erase(this.oldest.next().value ?? name);
  }

  /** For an event that was dropped, and may be sent again. */
  forget(address: Address, id: string): void {
    this.erase(nameFor(address, id));
  }

  private erase(name: string): void {
    if (this.names.delete(name)) this.bytes -= name.length;
    this.journal.put({ shelf: 'notes', group: GROUP, name, value: undefined });
  }
}
