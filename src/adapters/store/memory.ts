import { type HistoryEntry, type HistoryQuery, sizeOfEntry } from '../../runtime/observe/history.js';
import type { Change, Shelf, Store } from '../../runtime/ports/store.js';
import { selectNewest } from './select.js';

/** About 2,500 plain steps. */
const HISTORY_SIZE = 512 * 1024;

/** One device's history in two generations: dropping the older one whole costs nothing for each entry. */
interface Recent {
  older: HistoryEntry[];
  newer: HistoryEntry[];
  newerSize: number;
}

/** A store that lasts as long as the process: for `--data none`, simulations and tests. */
export class MemoryStore implements Store {
  private readonly shelves: Record<Shelf, Map<string, Map<string, string>>> = {
    machines: new Map(),
    packs: new Map(),
    inbox: new Map(),
    outbox: new Map(),
    notes: new Map(),
  };
  private readonly recent = new Map<string, Recent>();

  /** @param historySize Roughly the most bytes of history kept for each device. */
  constructor(private readonly historySize = HISTORY_SIZE) {}

  read(shelf: Shelf, group: string): Iterable<readonly [name: string, value: string]> {
    return this.shelves[shelf].get(group) ?? [];
  }

  commit(changes: readonly Change[], history: readonly HistoryEntry[]): undefined {
    for (const { shelf, group, name, value } of changes) {
      const groups = this.shelves[shelf];
      const entries = groups.get(group);
      if (value === undefined) entries?.delete(name);
      else if (entries === undefined) groups.set(group, new Map([[name, value]]));
      else entries.set(name, value);
    }
    if (this.historySize > 0) for (const entry of history) this.remember(entry);
  }

  history(query: HistoryQuery): HistoryEntry[] {
    const { newer = [], older = [] } = this.recent.get(query.machine) ?? {};
    const found: HistoryEntry[] = [];
    selectNewest(newer, query, found);
    selectNewest(older, query, found);
    return found.reverse();
  }

  close(): void {}

  private remember(entry: HistoryEntry): void {
    let recent = this.recent.get(entry.machine);
    if (recent === undefined) {
      recent = { older: [], newer: [], newerSize: 0 };
      this.recent.set(entry.machine, recent);
    }
    if (recent.newerSize >= this.historySize / 2) {
      recent.older = recent.newer;
      recent.newer = [];
      recent.newerSize = 0;
    }
    recent.newer.push(entry);
    recent.newerSize += sizeOfEntry(entry);
  }
}
