import { rmSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Alarm, Clock } from '../../core/clock.js';
import type { Logger } from '../../runtime/ports/logger.js';
import { attachSql } from './connection.js';
import { sqliteDriver } from './driver/choose.js';
import { explain } from './failure.js';
import { BACKUP_FILES, createPrivateFile, DRAFT_FILE, fileSize, STORE_FILE } from './files.js';
import { type Migrations, markPacksSql, migrationSql, PAGE_SIZE } from './format.js';

const MINUTE = 60_000;
const SHORTEST_INTERVAL = 5 * MINUTE;
const LONGEST_INTERVAL = 6 * 60 * MINUTE;
/** Between those two, backups write about 70 MB a day. */
const BYTES_A_MINUTE = 50_000;
/** A slow card could not write a larger one within the time that a shutdown has. */
const LARGEST_AT_CLOSE = 4 * 1024 * 1024;

/**
 * Writes a new store to the folder's draft file, off the main thread, and gives its path. It holds the entries of
 * `source`, if there is one, and no history. It is synced.
 */
export async function writeDraft(
  folder: string,
  migrations: Migrations,
  source?: string,
  withPacks = false,
): Promise<string> {
  const draft = join(folder, DRAFT_FILE);
  rmSync(draft, { force: true });
  createPrivateFile(draft);
  const sql = `PRAGMA busy_timeout = 1000; ${attachSql(draft, 'mode=rw')};
    ${source === undefined ? '' : attachSql(source, 'mode=ro', 'source')};
    PRAGMA store.page_size = ${PAGE_SIZE}; PRAGMA store.journal_mode = OFF; PRAGMA store.synchronous = FULL;
    BEGIN; ${migrationSql(migrations, 0)};
    ${source === undefined ? '' : 'INSERT INTO store.entries SELECT * FROM source.entries'};
    ${withPacks ? markPacksSql(migrations) : ''};
    COMMIT`;
  try {
    await sqliteDriver().runAside(sql, source === undefined ? ['store'] : ['store', 'source']);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
  return draft;
}

/** Keeps two copies of a store's entries. A copy is made only after a change, and the larger it is the less often. */
export class Backups {
  private readonly newest: string;
  private size: number;
  /** On the clock's `now()` scale. */
  private madeAt: number;
  private stale = false;
  private failing = false;
  private alarm: Alarm | undefined;
  private running: Promise<void> | undefined;

  constructor(
    private readonly folder: string,
    private readonly migrations: Migrations,
    private readonly clock: Clock,
    private readonly log: Logger,
    private readonly withPacks: () => boolean,
  ) {
    this.newest = join(folder, BACKUP_FILES[0]);
    const { size = 0, mtimeMs = -Infinity } = statSync(this.newest, { throwIfNoEntry: false }) ?? {};
    this.size = size;
    this.madeAt = clock.now() - Math.max(0, clock.date() - mtimeMs);
  }

  get busy(): boolean {
    return this.running !== undefined;
  }

  changed(): void {
    this.stale = true;
    if (this.alarm !== undefined || this.running !== undefined) return;
    const interval = Math.min(Math.max((this.size / BYTES_A_MINUTE) * MINUTE, SHORTEST_INTERVAL), LONGEST_INTERVAL);
    this.alarm = this.clock.after(Math.max(0, this.madeAt + interval - this.clock.now()), () => {
      this.alarm = undefined;
      this.running = this.make().then(() => {
        this.running = undefined;
        if (this.stale) this.changed();
      });
    });
  }

  async stop(): Promise<void> {
    this.clock.clear(this.alarm);
    await this.running;
    this.clock.clear(this.alarm);
    if (this.stale && this.size <= LARGEST_AT_CLOSE) await this.make();
  }

  /** A copy that began unmarked may have caught the store's first pack, so it is made again. */
  private async copy(): Promise<string> {
    const withPacks = this.withPacks();
    const draft = await writeDraft(this.folder, this.migrations, join(this.folder, STORE_FILE), withPacks);
    return withPacks === this.withPacks() ? draft : this.copy();
  }

  private async make(): Promise<void> {
    this.stale = false;
    this.madeAt = this.clock.now();
    try {
      const draft = await this.copy();
      this.size = fileSize(draft) ?? 0;
      if (fileSize(this.newest) !== undefined) await rename(this.newest, join(this.folder, BACKUP_FILES[1]));
      await rename(draft, this.newest);
      this.failing = false;
    } catch (error) {
      if (!this.failing) this.log.warn(`Cannot back up the store in ${this.folder}: ${explain(error, this.folder)}.`);
      this.failing = true;
      this.stale = true;
    }
  }
}
