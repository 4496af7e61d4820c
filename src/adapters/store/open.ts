import { resolve } from 'node:path';
import { type Clock, SystemClock } from '../../core/clock.js';
import type { Logger } from '../../runtime/ports/logger.js';
import type { Store } from '../../runtime/ports/store.js';
import { MIGRATIONS } from './format.js';
import type { HistoryLimits } from './history.js';
import { MemoryStore } from './memory.js';

const HISTORY_AGE = 30 * 24 * 60 * 60 * 1000;
const HISTORY_SIZE = 32 * 1024 * 1024;

export interface StoreOptions {
  readonly log: Logger;
  /** Times the backups. */
  readonly clock?: Clock;
  /** How long history is kept, in milliseconds. */
  readonly historyAge?: number;
  /** How much history is kept, in bytes. 0 keeps none. */
  readonly historySize?: number;
}

export const historyLimits = ({
  historyAge: age = HISTORY_AGE,
  historySize: size = HISTORY_SIZE,
}: Pick<StoreOptions, 'historyAge' | 'historySize'>): HistoryLimits => ({ age, size });

/** Opens the store in `folder`, making it if need be. `none` gives one in memory, and loads no native code. */
export async function openStore(folder: string, options: StoreOptions): Promise<Store> {
  const { log, clock = new SystemClock() } = options;
  const history = historyLimits(options);
  if (folder.toLowerCase() === 'none') return new MemoryStore(history.size === 0 ? 0 : undefined);
  const { SqliteStore } = await import('./sqlite.js');
  const store = new SqliteStore(resolve(folder), { log, clock, history, migrations: MIGRATIONS });
  await store.open();
  return store;
}
