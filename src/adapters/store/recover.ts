import { isUtf8 } from 'node:buffer';
import { chmodSync, copyFileSync, mkdtempSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from '../../runtime/ports/logger.js';
import { writeDraft } from './backup.js';
import type { SqliteConnection } from './connection.js';
import { entriesAreIntact } from './entries.js';
import { codeOf, isDamage } from './failure.js';
import { BACKUP_FILES, DRAFT_FILE, fileSize, putInPlace, STORE_FILE, sync } from './files.js';
import { isMarkedForPacks, type Migrations, PAGE_SIZE, refuseNewer, versionOf } from './format.js';

interface Damage {
  /** Words that follow "the store". */
  readonly words: string;
  /** True if the damage spared the entries, which are newer than any backup. */
  readonly onlyHistory?: boolean;
  /** Whether those entries may include packs. */
  readonly withPacks?: boolean;
}

const SCHEMA = `SELECT CAST(group_concat(name || ifnull(sql, '')) AS BLOB) FROM store.sqlite_schema`;
const HISTORY_COLUMNS = 'SELECT machine, position, size, time, moves, keys, entries FROM store.history LIMIT 0';

/** `scope` is one table, or 1 for the first fault anywhere. */
function isSound(connection: SqliteConnection, scope: 'entries' | '1'): boolean {
  return connection.all<[string]>(`PRAGMA store.integrity_check(${scope})`)[0]?.[0] === 'ok';
}

/** The checks are valid SQL, so a plain error means that a table, a column or the header is not as it was written. */
const showsDamage = (error: unknown): boolean => isDamage(error) || codeOf(error) === 'SQLITE_ERROR';

function passes(check: () => boolean): boolean {
  try {
    return check();
  } catch (error) {
    if (showsDamage(error)) return false;
    throw error;
  }
}

/** Reads a whole store without changing it. Throws if it is newer than this ufsm, or if the disk cannot be read. */
function findDamage(connection: SqliteConnection, path: string, migrations: Migrations): Damage | undefined {
  const size = fileSize(path);
  if (size === undefined) return { words: 'is missing' };
  // SQLite would take an empty file for a new one, and delete its log.
  if (size === 0) return { words: 'is empty' };
  try {
    connection.openToRead(path);
    const version = versionOf(connection);
    refuseNewer(path, version, migrations);
    if (version === 0) return { words: 'is not a ufsm store' };
    if (!isUtf8(connection.first<[Buffer | null]>(SCHEMA)?.[0] ?? Buffer.alloc(0))) return { words: 'is damaged' };
    // SQLite reads the missing end of a page as zeros. With a log, the page is safe in there.
    const [pageSize = PAGE_SIZE] = connection.first<[number]>('PRAGMA store.page_size') ?? [];
    if (size % pageSize !== 0 && !fileSize(`${path}-wal`)) return { words: 'is cut short' };
    const whole = passes(() => isSound(connection, '1') && connection.all(HISTORY_COLUMNS).length === 0);
    if (!passes(() => (whole || isSound(connection, 'entries')) && entriesAreIntact(connection))) {
      return { words: 'is damaged' };
    }
    if (whole) return undefined;
    return { words: 'is damaged', onlyHistory: version === migrations.length, withPacks: isMarkedForPacks(connection) };
  } catch (error) {
    if (showsDamage(error)) return { words: 'is damaged or cut short' };
    throw error;
  } finally {
    connection.close();
  }
}

/** Moves the files that exist into a new subfolder, under their own names so that SQLite can still open them. */
function setAside(folder: string, names: readonly string[], date: number): string | undefined {
  const present = names.filter((name) => fileSize(join(folder, name)) !== undefined);
  if (present.length === 0) return undefined;
  const aside = mkdtempSync(join(folder, `damaged-${new Date(date).toISOString().slice(0, 10)}-`));
  for (const name of present) renameSync(join(folder, name), join(aside, name));
  sync(aside);
  return aside;
}

/** Leaves a sound store in the folder: the one that is there, else the best that can be saved, else a new one. True if states were lost. */
export async function recover(
  connection: SqliteConnection,
  folder: string,
  { migrations, log, date }: { migrations: Migrations; log: Logger; date: number },
): Promise<boolean> {
  const path = join(folder, STORE_FILE);
  const damage = findDamage(connection, path, migrations);
  if (damage === undefined) return false;

  const unusable = [STORE_FILE, `${STORE_FILE}-wal`, `${STORE_FILE}-shm`];
  const draft = join(folder, DRAFT_FILE);
  let backup: string | undefined;
  for (const name of damage.onlyHistory ? [] : BACKUP_FILES) {
    if (findDamage(connection, join(folder, name), migrations) === undefined) backup ??= join(folder, name);
    else unusable.push(name);
  }
  let outcome: string;
  if (backup !== undefined) {
    copyFileSync(backup, draft);
    chmodSync(draft, 0o600);
    const made = statSync(backup).mtime.toISOString();
    outcome = `Using the backup of ${made}: later changes and all history are lost, so check the state of each machine.`;
  } else if (damage.onlyHistory) {
    await writeDraft(folder, migrations, path, damage.withPacks);
    outcome = 'Its history is lost; states, timers and commands are intact.';
  } else {
    await writeDraft(folder, migrations);
    outcome = 'There is no good backup, so every machine starts from its initial state.';
  }
  const aside = setAside(folder, unusable, date);
  putInPlace(draft, path);
  if (aside === undefined && backup === undefined) return false;
  const kept = aside === undefined ? `To start afresh instead, remove all of ${folder}.` : `It is kept in ${aside}.`;
  log.error({ store: path, aside, backup }, `The store ${path} ${damage.words}. ${outcome} ${kept}`);
  return !damage.onlyHistory;
}
