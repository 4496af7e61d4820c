import { join } from 'node:path';
import type { HistoryEntry, HistoryQuery } from '../../runtime/observe/history.js';
import { SqliteConnection } from './connection.js';
import { readEntries } from './entries.js';
import { codeOf, explain } from './failure.js';
import { STORE_FILE } from './files.js';
import { MIGRATIONS, refuseNewer, versionOf } from './format.js';
import { readHistory } from './history.js';
import { isInUse } from './lock.js';

const DEVICES = `SELECT DISTINCT machine FROM store.history
  UNION SELECT DISTINCT grp FROM store.entries WHERE shelf IN ('machines', 'packs') AND grp NOT LIKE '%/amendments'`;

export interface StoredHistory {
  readonly history: HistoryEntry[];
  /** If there is no history: the devices that the store knows. */
  readonly devices?: string[];
  /** If a daemon has the folder, and so may hold history that it has yet to write: the URL of its HTTP API, or ''. */
  readonly daemon?: string;
  /** Its daemon was last in a cluster, which keeps most history elsewhere. */
  readonly cluster?: true;
}

/** The devices that the store in a folder has machines or history of. */
export function storedDevices(folder: string): string[] {
  const connection = new SqliteConnection();
  try {
    connection.openToRead(join(folder, STORE_FILE));
    return connection.all<[string]>(DEVICES).flat();
  } finally {
    connection.close();
  }
}

/** Reads history from a data folder without taking its lock, so the daemon may be up or down. */
export function storedHistory(folder: string, query: HistoryQuery): StoredHistory {
  const path = join(folder, STORE_FILE);
  const connection = new SqliteConnection();
  try {
    connection.openToRead(path);
    const version = versionOf(connection);
    refuseNewer(path, version, MIGRATIONS);
    if (version === 0) throw new Error(`${path} is empty or not a ufsm store; "ufsm run" sets it aside and recovers`);
    const history = readHistory(connection, query);
    const notes = new Map(readEntries(connection, 'notes', 'daemon'));
    return {
      cluster: notes.has('cluster') || undefined,
      history,
      devices: history.length > 0 ? undefined : connection.all<[string]>(DEVICES).flat(),
      daemon: isInUse(folder) ? (notes.get('http') ?? '') : undefined,
    };
  } catch (error) {
    if (codeOf(error) === '') throw error;
    throw new Error(`cannot read ${path}: ${explain(error, folder)}`, { cause: error });
  } finally {
    connection.close();
  }
}
