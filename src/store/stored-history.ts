import { join } from 'node:path';
import type { HistoryEntry, HistoryQuery } from '../runtime/history.js';
import { Connection } from './connection.js';
import { codeOf, explain } from './failure.js';
import { STORE_FILE } from './files.js';
import { MIGRATIONS, refuseNewer, versionOf } from './format.js';
import { readHistory } from './history.js';

const DEVICES = `SELECT DISTINCT machine FROM store.history
  UNION SELECT DISTINCT grp FROM store.entries WHERE shelf = 'machines'`;

/**
 * Reads history from a data folder without taking its lock, so the daemon may be up or down. If there is none,
 * `devices` lists those that the store knows.
 */
export function storedHistory(folder: string, query: HistoryQuery): { history: HistoryEntry[]; devices?: string[] } {
  const path = join(folder, STORE_FILE);
  const connection = new Connection();
  try {
    connection.openToRead(path);
    const version = versionOf(connection);
    refuseNewer(path, version, MIGRATIONS);
    if (version === 0) throw new Error(`${path} is empty or not a ufsm store; "ufsm run" sets it aside and recovers`);
    const history = readHistory(connection, query);
    return history.length > 0 ? { history } : { history, devices: connection.all<[string]>(DEVICES).flat() };
  } catch (error) {
    if (codeOf(error) === '') throw error;
    throw new Error(`cannot read ${path}: ${explain(error, folder)}`, { cause: error });
  } finally {
    connection.close();
  }
}
