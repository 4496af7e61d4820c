import type { Change, Shelf } from '../../../runtime/ports/store.js';
import type { HistoryLimits } from '../../store/history.js';
import { ShardHistory } from './history.js';
import type { RecordSink } from './reader.js';
import type { LogRecord } from './record.js';

/** Keeps the serial of history's newest chunk, which a log that was cut short no longer shows. */
export const HISTORY_SERIAL = { shelf: 'notes', group: 'shard', name: 'history serial' } as const;

interface ShelfGroup {
  readonly shelf: Shelf;
  readonly group: string;
  readonly entries: Map<string, string>;
}

/** What a shard's log adds up to. */
export class ShardContents implements RecordSink {
  readonly history: ShardHistory;
  /** How many entries it has, and roughly their bytes. */
  count = 0;
  size = 0;
  private readonly groups = new Map<string, ShelfGroup>();

  constructor(limits: HistoryLimits) {
    this.history = new ShardHistory(limits);
  }

  read(shelf: Shelf, group: string): ReadonlyMap<string, string> {
    return this.groups.get(`${shelf}/${group}`)?.entries ?? new Map();
  }

  /** Those that it has machines of. */
  get devices(): string[] {
    return [...this.groups.values()].flatMap(({ shelf, group }) => (shelf === 'machines' ? group : []));
  }

  /** Each entry as it is when its turn comes, so changes may be applied meanwhile. */
  *all(): Generator<Change> {
    for (const { shelf, group, entries } of this.groups.values())
      for (const [name, value] of entries) yield { shelf, group, name, value };
  }

  apply({ changes = [], history = [] }: LogRecord): void {
    let current: ShelfGroup | undefined;
    for (const { shelf, group, name, value } of changes) {
      if (current?.shelf !== shelf || current.group !== group) {
        current = this.groups.get(`${shelf}/${group}`) ?? { shelf, group, entries: new Map() };
        this.groups.set(`${shelf}/${group}`, current);
      }
      this.weigh(name, current.entries.get(name), -1);
      this.weigh(name, value, 1);
      if (value === undefined) current.entries.delete(name);
      else current.entries.set(name, value);
      if (group === HISTORY_SERIAL.group && shelf === HISTORY_SERIAL.shelf && name === HISTORY_SERIAL.name)
        this.history.serial = Math.max(this.history.serial, Number(value));
    }
    this.history.add(history);
  }

  clear(): void {
    this.groups.clear();
    this.history.clear();
    this.count = this.size = 0;
  }

  private weigh(name: string, value: string | undefined, sign: 1 | -1): void {
    if (value === undefined) return;
    this.count += sign;
    this.size += sign * (32 + name.length + value.length);
  }
}
