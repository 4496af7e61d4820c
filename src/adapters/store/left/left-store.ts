import { join } from 'node:path';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { Change, Shelf } from '../../../runtime/ports/store.js';
import { SqliteConnection } from '../connection.js';
import { entriesAreIntact, readEntries, writeEntries } from '../entries.js';
import { codeOf, explain } from '../failure.js';
import { BACKUP_FILES, fileSize, STORE_FILE } from '../files.js';
import { MARK_SQL, MIGRATIONS, refuseNewer, versionOf } from '../format.js';
import { HistoryWriter } from '../history.js';
import { FolderInUseError, FolderLock } from '../lock.js';

/** Pruning is left to the daemon, which knows its limits. */
const NO_LIMITS = { age: Infinity, size: Infinity };

/**
 * A data folder as its daemon left it. Opening it writes and syncs nothing, so it works on a card that has failed, and
 * repairs nothing, so that the next daemon still learns of any damage.
 */
export class LeftStore {
  /** The backup that is read, if the store itself is damaged. */
  backup: string | undefined;
  private readonly connection = new SqliteConnection();
  private readonly history = new HistoryWriter(this.connection, NO_LIMITS);
  private readonly lock: FolderLock;
  private readonly path: string;
  private writing = false;

  /** Keeps daemons out until it is closed. Throws a `FolderInUseError` if one has the folder. */
  constructor(private readonly folder: string) {
    this.path = join(folder, STORE_FILE);
    this.lock = new FolderLock(folder);
    try {
      this.open();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Whether a commit works now. */
  get writable(): boolean {
    try {
      this.write(() => this.connection.exec(MARK_SQL));
      return true;
    } catch {
      return false;
    }
  }

  read(shelf: Shelf, group: string): Iterable<readonly [name: string, value: string]> {
    return readEntries(this.connection, shelf, group);
  }

  /** It is synced when this returns. */
  commit(changes: readonly Change[], history: readonly HistoryEntry[]): undefined {
    if (changes.length === 0) return;
    this.write(() => {
      writeEntries(this.connection, changes);
      this.history.append(history);
    });
  }

  close(): void {
    this.connection.close();
    this.lock.release();
  }

  private open(): void {
    const { folder } = this;
    const files = [STORE_FILE, ...BACKUP_FILES].filter((name) => fileSize(join(folder, name)) !== undefined);
    if (files.length === 0) throw new Error(`there is no store in ${folder}; pass the daemon's folder to --data`);
    try {
      this.lock.take();
    } catch (error) {
      // On a disk that is read-only, it has taken the lock that it could.
      if (error instanceof FolderInUseError) throw error;
    }
    let why = 'it is damaged';
    for (const name of files) {
      try {
        if (!this.openIfSound(join(folder, name))) continue;
        this.backup = name === STORE_FILE ? undefined : name;
        return;
      } catch (error) {
        if (codeOf(error) === '') throw error;
        if (name === STORE_FILE) why = explain(error, folder);
      }
    }
    throw new Error(`cannot read ${this.path} or a backup of it (${why}); check every load by hand`);
  }

  private openIfSound(path: string): boolean {
    // SQLite would take an empty file for a new one, and delete its log.
    if (fileSize(path) === 0) return false;
    this.connection.openToRead(path);
    const version = versionOf(this.connection);
    refuseNewer(path, version, MIGRATIONS);
    return version > 0 && entriesAreIntact(this.connection);
  }

  private write(work: () => void): void {
    if (this.backup !== undefined) throw new Error(`${this.path} is damaged`);
    try {
      if (!this.writing) {
        this.lock.take();
        this.connection.openToWrite(this.path);
        this.connection.exec('PRAGMA store.synchronous = FULL; PRAGMA fullfsync = ON');
        this.writing = true;
      }
      this.connection.transaction(work);
    } catch (error) {
      this.history.forget();
      this.writing = false;
      this.connection.openToRead(this.path);
      throw new Error(`cannot write to ${this.folder}: ${explain(error, this.folder)}`, { cause: error });
    }
  }
}
