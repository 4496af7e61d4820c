import { accessSync, constants, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { attachSql } from './connection.js';
import { sqliteDriver } from './driver/choose.js';
import type { SqlDatabase } from './driver/driver.js';
import { codeOf } from './failure.js';
import { createPrivateFile, fileSize, LOCK_FILE } from './files.js';

/** Long enough for a killed daemon to be gone. */
const WAIT = 1000;

export class FolderInUseError extends Error {}

/** Whether a daemon has the folder now. */
export function isInUse(folder: string): boolean {
  const path = join(folder, LOCK_FILE);
  if (fileSize(path) === undefined) return false;
  const connection = sqliteDriver().open(':memory:');
  try {
    connection.exec(`${attachSql(path, 'mode=ro')}; SELECT count(*) FROM store.sqlite_schema`);
    return false;
  } catch (error) {
    return codeOf(error) === 'SQLITE_BUSY';
  } finally {
    connection.close();
  }
}

/**
 * Keeps a second daemon out of a data folder. It is an open transaction on an empty SQLite file, which is the only
 * kernel lock that Node can take: it ends with the process, however that ends, and it holds across containers.
 */
export class FolderLock {
  private database: SqlDatabase | undefined;
  private exclusive = false;

  constructor(private readonly folder: string) {}

  /** On a read-only disk it throws, but first takes a shared lock, which keeps writers out. It may be called again. */
  take(): void {
    if (this.exclusive) return;
    const path = join(this.folder, LOCK_FILE);
    // Closing any descriptor of a file drops the process's locks on it, so an existing one is left to SQLite.
    const size = fileSize(path);
    if (size === undefined) createPrivateFile(path);
    // ufsm never writes to it, so anything in it is damage.
    else if (size > 0) truncateSync(path);
    try {
      accessSync(path, constants.W_OK);
    } catch (error) {
      if (this.database === undefined) this.begin(path, 'BEGIN; SELECT count(*) FROM sqlite_schema');
      throw error;
    }
    this.begin(path, 'PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    this.exclusive = true;
  }

  release(): void {
    this.database?.close();
    this.database = undefined;
    this.exclusive = false;
  }

  private begin(path: string, sql: string): void {
    this.release();
    accessSync(path, constants.R_OK);
    this.database = sqliteDriver().open(path);
    try {
      this.database.exec(`PRAGMA busy_timeout = ${WAIT}; ${sql}`);
    } catch (error) {
      this.release();
      if (codeOf(error) !== 'SQLITE_BUSY') throw error;
      throw new FolderInUseError(
        `another ufsm is using the data folder ${this.folder}; stop it, or give this one its own folder with --data`,
      );
    }
  }
}
