import { storedRecords } from '../../../runtime/machines/idle/pack.js';
import type { Change, Shelf, Store } from '../../../runtime/ports/store.js';

/** A store that entries are about to be added to. It numbers them on from those that it has. */
export class TransferTarget {
  readonly changes: Change[] = [];
  private readonly serials = new Map<string, number>();
  private readonly machines = new Map<string, Set<string>>();

  /** @param name For messages. */
  constructor(
    private readonly store: Pick<Store, 'read'>,
    private readonly name: string,
  ) {}

  put(shelf: Shelf, group: string, name: string, value: string): void {
    this.changes.push({ shelf, group, name, value });
  }

  /** Throws if there is such a machine already, as one of the two would be lost. */
  putMachine(device: string, name: string, value: string): void {
    const known = this.machines.get(device) ?? new Set(Array.from(storedRecords(this.store, device), ([key]) => key));
    this.machines.set(device, known);
    if (known.has(name)) throw new Error(`${this.name} has a machine of ${device} already, so nothing was changed`);
    this.put('machines', device, name, value);
  }

  /** The first of `count` serials that the group has yet to use, in its entries' names or else in their values. */
  reserve(shelf: Shelf, group: string, count = 1, inValues = false): number {
    let last = this.serials.get(`${shelf}/${group}`);
    if (last === undefined) {
      last = 0;
      for (const entry of this.store.read(shelf, group)) last = Math.max(last, Number(entry[inValues ? 1 : 0]));
    }
    this.serials.set(`${shelf}/${group}`, last + count);
    return last + 1;
  }

  append(shelf: Shelf, group: string, value: string): void {
    this.put(shelf, group, String(this.reserve(shelf, group)), value);
  }
}
