import type { HistoryEntry } from '../../../runtime/observe/history.js';

const isUnheardAfter = (reading: HistoryEntry | undefined, raised: HistoryEntry | undefined): boolean =>
  raised?.cause === 'raised' &&
  raised.result === 'no_transition' &&
  reading?.result === 'taken' &&
  reading.key === raised.key &&
  reading.event?.startsWith('set ') === true;

/**
 * An input with `set` and `event` takes two steps for each reading, and most states have no row for the second. That is
 * routine, so it becomes a note on the reading rather than a warning of its own. Entries are oldest first.
 */
export function foldedReadings(entries: readonly HistoryEntry[]): HistoryEntry[] {
  return entries.flatMap((entry, at) => {
    const next = entries[at + 1];
    if (isUnheardAfter(entries[at - 1], entry)) return [];
    return isUnheardAfter(entry, next) ? { ...entry, message: `then "${next?.event}", which has no row here` } : entry;
  });
}
