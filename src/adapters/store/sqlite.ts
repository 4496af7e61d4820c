import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Clock } from '../../core/clock.js';
import type { HistoryEntry, HistoryQuery } from '../../runtime/observe/history.js';
import type { Logger } from '../../runtime/ports/logger.js';
import { type Change, type Shelf, type Store, UnsyncedError } from '../../runtime/ports/store.js';
import { Backups } from './backup.js';
import { SqliteConnection } from './connection.js';
import { readEntries, rewriteEntries, writeEntries } from './entries.js';
import { codeOf, explain, isReadOnly } from './failure.js';
import { createPrivateFile, DRAFT_FILE, fileSize, makePrivateFolder, putInPlace, STORE_FILE } from './files.js';
import { isMarkedForPacks, type Migrations, markPacksSql, migrationSql, versionOf } from './format.js';
import { type HistoryLimits, HistoryWriter, readBackwards, readHistory } from './history.js';
import { FolderInUseError, FolderLock } from './lock.js';
import { recover } from './recover.js';
import { WAL_SETTINGS, WriteAheadLog } from './wal.js';

export interface SqliteOptions {
  readonly log: Logger;
  readonly clock: Clock;
  readonly history: HistoryLimits;
  readonly migrations: Migrations;
}

/** The store in a data folder. A commit is written on the main thread, so that reads show it at once, and then synced. */
export class SqliteStore implements Store {
  recovered = false;
  private readonly path: string;
  private readonly connection = new SqliteConnection();
  private readonly lock: FolderLock;
  private readonly historyWriter: HistoryWriter;
  private readonly wal: WriteAheadLog;
  private backups: Backups | undefined;
  private lastCommit: Promise<void> | undefined;
  /** Whether the file says that it has held packs. */
  private marked = false;
  private mode: 'closed' | 'read' | 'write' = 'closed';

  constructor(
    private readonly folder: string,
    private readonly options: SqliteOptions,
  ) {
    this.path = join(folder, STORE_FILE);
    this.lock = new FolderLock(folder);
    this.wal = new WriteAheadLog(this.path);
    this.historyWriter = new HistoryWriter(this.connection, options.history);
  }

  /** A store that can be read but not written opens all the same: its timeouts must still fire. */
  async open(): Promise<void> {
    const { log, clock, migrations } = this.options;
    try {
      makePrivateFolder(this.folder);
      this.lockIfWritable();
      const crashed = Boolean(fileSize(`${this.path}-wal`));
      this.recovered = await recover(this.connection, this.folder, { migrations, log, date: clock.date() });
      this.backups = new Backups(this.folder, migrations, clock, log, () => this.marked);
      try {
        this.openToWrite();
        // A killed daemon may have left a commit that it never synced, and an upgrade is not synced yet either.
        if (this.wal.exceeds(0)) await this.wal.sync();
        if (crashed) this.backups.changed();
      } catch (error) {
        this.openToRead();
        if (versionOf(this.connection) !== migrations.length) throw error;
        log.error(`Cannot write to ${this.folder}: ${explain(error, this.folder)}. Starting from what is stored.`);
      }
    } catch (error) {
      this.release();
      if (codeOf(error) === '') throw error;
      throw new Error(`cannot use the data folder ${this.folder}: ${explain(error, this.folder)}`, { cause: error });
    }
  }

  read(shelf: Shelf, group: string): Iterable<readonly [name: string, value: string]> {
    return readEntries(this.connection, shelf, group);
  }

  commit(changes: readonly Change[], history: readonly HistoryEntry[]): Promise<void> | undefined {
    if (this.mode === 'closed') throw new Error(`the store in ${this.folder} is closed`);
    if (changes.length === 0 && history.length === 0 && !this.wal.unsynced) return undefined;
    this.write(changes, history);
    this.lastCommit = this.sync()?.then(() => this.checkpointIfDue()) ?? this.checkpointIfDue();
    return this.lastCommit;
  }

  history(query: HistoryQuery): HistoryEntry[] {
    return readHistory(this.connection, query);
  }

  historyBackwards(query: HistoryQuery): Iterable<HistoryEntry> {
    return readBackwards(this.connection, query);
  }

  async close(): Promise<void> {
    if (this.mode === 'closed') return;
    this.mode = 'closed';
    // Whoever asked for the commit hears of its failure.
    await this.lastCommit?.catch(() => {});
    await this.backups?.stop();
    this.release();
  }

  private write(changes: readonly Change[], history: readonly HistoryEntry[]): void {
    const marks = !this.marked && changes.some(({ shelf }) => shelf === 'packs');
    try {
      if (this.mode === 'read') this.openToWrite();
      this.connection.transaction(() => {
        if (marks) this.connection.exec(markPacksSql(this.options.migrations));
        writeEntries(this.connection, changes);
        this.historyWriter.append(history);
      });
    } catch (error) {
      this.historyWriter.forget();
      // SQLite opens a file that it may not write as read-only, and never tries again by itself.
      if (this.mode === 'read' || isReadOnly(error)) this.openToRead();
      throw new Error(this.cannotWrite(error), { cause: error });
    }
    this.marked ||= marks;
    if (changes.length > 0) this.backups?.changed();
  }

  private sync(): Promise<void> | undefined {
    const fail = (error: unknown): never => {
      throw new UnsyncedError(this.cannotWrite(error), { cause: error });
    };
    try {
      return this.wal.sync()?.catch(fail);
    } catch (error) {
      return fail(error);
    }
  }

  /** A backup is a reader, so it would thwart a checkpoint, and on one core it has libsql's only thread. */
  private checkpointIfDue(): Promise<void> | undefined {
    return this.backups?.busy ? undefined : this.wal.checkpointIfDue();
  }

  private cannotWrite(error: unknown): string {
    return `cannot write to ${this.folder}: ${explain(error, this.folder)}`;
  }

  private release(): void {
    this.mode = 'closed';
    this.wal.close();
    this.connection.close();
    this.lock.release();
  }

  private lockIfWritable(): void {
    try {
      this.lock.take();
    } catch (error) {
      // Any other failure comes up again at the first attempt to write.
      if (error instanceof FolderInUseError) throw error;
    }
  }

  private openToRead(): void {
    this.mode = 'read';
    this.wal.close();
    this.connection.openToRead(this.path);
  }

  private openToWrite(): void {
    this.lock.take();
    this.connection.openToWrite(this.path);
    this.connection.exec(`PRAGMA store.journal_mode = WAL; ${WAL_SETTINGS}`);
    // SQLite makes the log at the first read.
    const version = versionOf(this.connection);
    this.wal.open();
    if (version < this.options.migrations.length) this.migrate(version);
    this.marked = isMarkedForPacks(this.connection);
    this.mode = 'write';
  }

  private migrate(version: number): void {
    const { migrations, log } = this.options;
    const draft = join(this.folder, DRAFT_FILE);
    const copy = join(this.folder, `format-${version}.db`);
    rmSync(draft, { force: true });
    createPrivateFile(draft);
    this.connection.run('VACUUM store INTO ?', [draft]);
    putInPlace(draft, copy);
    this.connection.transaction(() => {
      this.connection.exec(migrationSql(migrations, version));
      rewriteEntries(this.connection);
    });
    log.info(`Upgraded the store from format ${version} to ${migrations.length}. The old one is kept as ${copy}.`);
  }
}
