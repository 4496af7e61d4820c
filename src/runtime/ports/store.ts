import { decodeLevel } from '../../device/topic.js';
import type { HistoryEntry, HistoryQuery } from '../observe/history.js';

/**
 * The runtime stores JSON text on five shelves, each entry under a group and a name:
 *
 * | shelf | group | name |
 * |---|---|---|
 * | `machines` | device | key, or `''` |
 * | `packs` | device, or `<device>/amendments` | a number. A pack holds idle machines that are not on `machines`. |
 * | `inbox` | device | serial number |
 * | `outbox` | `''` for commands, or `requests` | serial number |
 * | `notes` | subject, such as `daemon` or `event-ids` | up to the subject |
 */
export type Shelf = 'machines' | 'packs' | 'inbox' | 'outbox' | 'notes';

export interface Change {
  readonly shelf: Shelf;
  readonly group: string;
  readonly name: string;
  /** Undefined removes the entry. */
  readonly value: string | undefined;
}

/** The key of the machine that has that name on the `machines` shelf. */
export const storedKey = (name: string): string | undefined => decodeLevel(name) || undefined;

/** A group's entries, oldest first. Their serial numbers are their names, unless they are their values. */
export function inSerialOrder(
  entries: Iterable<readonly [name: string, value: string]>,
  serials: 'names' | 'values' = 'names',
): (readonly [name: string, value: string])[] {
  const at = serials === 'names' ? 0 : 1;
  return [...entries].sort((a, b) => Number(a[at]) - Number(b[at]));
}

/** A commit is refused for good, because another daemon owns the machines now. Nothing more may be sent. */
export class FencedError extends Error {}

/**
 * A commit was applied, but may not outlast a power cut. It is not to be given again: the next commit that succeeds,
 * even an empty one, makes it last.
 */
export class UnsyncedError extends Error {}

/** Reads are answered from what is at hand, and show a commit from the moment that it is asked for. */
export interface Store {
  /** It was damaged or missing when it was opened, so the world may have moved on from what it holds. */
  readonly recovered?: boolean;
  /** A group's entries, in no set order. They are read to the end before the store is used again. */
  read(shelf: Shelf, group: string): Iterable<readonly [name: string, value: string]>;
  /**
   * Applies all of it, and resolves once that would outlast a power cut. A store that has nothing to wait for may
   * return no promise. The next commit is asked for only when this one has settled.
   *
   * Any failure but an `UnsyncedError` has applied none of it. After any but a `FencedError` it may be tried again.
   */
  commit(changes: readonly Change[], history: readonly HistoryEntry[]): Promise<void> | undefined;
  /** Oldest first. */
  history(query: HistoryQuery): HistoryEntry[];
  /**
   * The same, from the newest back, and read only as far as it is asked for. Commits may come in between. A store that
   * keeps little history may do without.
   */
  historyBackwards?(query: HistoryQuery): Iterable<HistoryEntry>;
  close(): void | Promise<void>;
}
