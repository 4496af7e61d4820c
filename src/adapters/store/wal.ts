import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { attachSql } from './connection.js';
import { sqliteDriver } from './driver/choose.js';
import { MARK_SQL } from './format.js';
import { Syncer } from './syncer.js';

/** Past this size the log is copied into the store's file, cut back to this size, and written over from its start. */
const LOG_BYTES = 4 * 1024 * 1024;
/** A reader can keep the log from starting again. Each try then puts the next off by this much. */
const RETRY_BYTES = LOG_BYTES / 16;
const ONE_BYTE = Buffer.alloc(1);

/**
 * For a connection that writes. SQLite then leaves a commit's sync and all checkpoints to `WriteAheadLog`. It still
 * syncs within a checkpoint, and syncs a new log's header and its entry in the folder.
 */
export const WAL_SETTINGS = `PRAGMA store.synchronous = NORMAL; PRAGMA fullfsync = ON; PRAGMA wal_autocheckpoint = 0;
  PRAGMA store.journal_size_limit = ${LOG_BYTES}`;

/** Writes a file's bytes over themselves, so that the kernel takes them all to be unsynced. */
function rewrite(descriptor: number): void {
  const chunk = Buffer.allocUnsafe(64 * 1024);
  for (let position = 0; ; ) {
    const length = readSync(descriptor, chunk, 0, chunk.length, position);
    if (length === 0) return;
    position += writeSync(descriptor, chunk, 0, length, position);
  }
}

/** The slow work on a store's `-wal` file, which SQLite would do on the main thread. One thing is done at a time. */
export class WriteAheadLog {
  /** True from a sync that fails until one that works. */
  unsynced = false;

  private readonly syncer = new Syncer();
  private descriptor: number | undefined;
  private checkpointAt = LOG_BYTES;

  constructor(private readonly storePath: string) {}

  /**
   * Valid while the connection that made the log stays open: the last one to close deletes it. SQLite locks the store
   * and `-shm` but not the log, so closing this descriptor drops no lock.
   */
  open(): void {
    this.close();
    this.descriptor = openSync(`${this.storePath}-wal`, 'r+');
  }

  close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  /**
   * Whether the file is longer than `bytes`. It reads rather than asks: after a `stat`, Linux gives the next write a new
   * time stamp, which slows its sync. False if it cannot be told, as a stored commit must not fail over it.
   */
  exceeds(bytes: number): boolean {
    try {
      return this.descriptor !== undefined && readSync(this.descriptor, ONE_BYTE, 0, 1, bytes) > 0;
    } catch {
      return false;
    }
  }

  /** Makes every commit so far outlast a power cut. Gives no promise if it is already done. */
  sync(): Promise<void> | undefined {
    const { descriptor, unsynced } = this;
    if (descriptor === undefined) throw new Error('the log is not open');
    this.unsynced = true;
    if (unsynced) {
      // Linux forgets what it failed to write, so a plain second sync would succeed and leave a hole that ends the log.
      rewrite(descriptor);
      this.syncer.expectSlow();
    }
    const synced = (): undefined => {
      this.unsynced = false;
    };
    return this.syncer.sync(descriptor)?.then(synced) ?? synced();
  }

  /** Runs on another thread, waits for no reader, and never fails. Nothing may be committed meanwhile. */
  checkpointIfDue(): Promise<void> | undefined {
    return this.exceeds(this.checkpointAt) ? this.checkpoint() : undefined;
  }

  private async checkpoint(): Promise<void> {
    // The first write after a checkpoint starts the log again and syncs its header, so that write is made here too.
    const sql = `PRAGMA busy_timeout = 250; ${attachSql(this.storePath, 'mode=rw')}; ${WAL_SETTINGS};
      PRAGMA store.wal_checkpoint(PASSIVE); ${MARK_SQL}`;
    // A failure loses nothing: the commits are safe in the log, which grows until the next try.
    await sqliteDriver()
      .runAside(sql, ['store'])
      .catch(() => {});
    this.checkpointAt = this.exceeds(LOG_BYTES) ? this.checkpointAt + RETRY_BYTES : LOG_BYTES;
  }
}
