import { crc32 } from 'node:zlib';
import type { Change, Shelf } from '../../runtime/ports/store.js';
import type { SqliteConnection } from './connection.js';
import type { SqlValue } from './driver/driver.js';

/** A call into libsql costs as much as the row that it writes, so rows go this many at a time. */
const BATCH = 16;
const COLUMNS = 5;
const PAGE = 500;

const putSql = (rows: number): string =>
  `INSERT INTO store.entries VALUES ${Array(rows).fill('(?, ?, ?, ?, ?)')}
  ON CONFLICT DO UPDATE SET value = excluded.value, crc = excluded.crc`;
const PUT_ONE = putSql(1);
const PUT_BATCH = putSql(BATCH);
const REMOVE = 'DELETE FROM store.entries WHERE shelf = ? AND grp = ? AND name = ?';
const READ = `SELECT name, value FROM store.entries WHERE shelf = ? AND grp = ? AND name >= ? ORDER BY name LIMIT ${PAGE}`;
const CHECK = `SELECT CAST(group_concat(entry, '') AS BLOB), json_group_array(json_array(octet_length(entry), crc + 0))
  FROM (SELECT shelf || char(10) || grp || char(10) || name || char(10) || value AS entry, crc FROM store.entries
    WHERE (shelf, grp, name) > (?, ?, ?) ORDER BY shelf, grp, name LIMIT ${PAGE})`;

/** A key may be any text, but libsql cuts text at a NUL and replaces half a surrogate pair. JSON escapes both. */
const encode = (name: string): string => (/^[\w.-]*$/.test(name) ? name : JSON.stringify(name).slice(1, -1));
const decode = (stored: string): string => (stored.includes('\\') ? JSON.parse(`"${stored}"`) : stored);

/** Reads a page at a time, so that memory stays flat and a reader that gives up leaves no statement open. */
export function* readEntries(connection: SqliteConnection, shelf: Shelf, group: string): Iterable<[string, string]> {
  let after: string | undefined;
  for (let count = PAGE; count === PAGE; ) {
    // No name lies between one and the same with U+0001 appended.
    const from = after === undefined ? '' : `${after}\u0001`;
    const page = connection.all<[string, string]>(READ, [shelf, encode(group), from]);
    for (const [name, value] of page) yield [decode(name), value];
    after = page.at(-1)?.[0];
    count = page.length;
  }
}

/** Applies the changes in order, inside the caller's transaction. */
export function writeEntries(connection: SqliteConnection, changes: readonly Change[]): void {
  const waiting: SqlValue[] = [];
  const flush = (): void => {
    if (waiting.length === BATCH * COLUMNS) connection.run(PUT_BATCH, waiting);
    else for (let at = 0; at < waiting.length; at += COLUMNS) connection.run(PUT_ONE, waiting.slice(at, at + COLUMNS));
    waiting.length = 0;
  };
  for (const change of changes) {
    const { shelf, value } = change;
    const group = encode(change.group);
    const name = encode(change.name);
    if (value === undefined) {
      flush();
      connection.run(REMOVE, [shelf, group, name]);
    } else {
      waiting.push(shelf, group, name, value, crc32(`${shelf}\n${group}\n${name}\n${value}`));
      if (waiting.length === BATCH * COLUMNS) flush();
    }
  }
  flush();
}

/** Gives every entry a new checksum, after a migration's SQL may have changed it. */
export function rewriteEntries(connection: SqliteConnection): void {
  for (const [shelf, stored] of connection.all<[Shelf, string]>('SELECT DISTINCT shelf, grp FROM store.entries')) {
    const group = decode(stored);
    for (const [name, value] of readEntries(connection, shelf, group)) {
      writeEntries(connection, [{ shelf, group, name, value }]);
    }
  }
}

/** Whether every entry matches its checksum. SQLite's own check sees only the structure of pages, not what they hold. */
export function entriesAreIntact(connection: SqliteConnection): boolean {
  for (let after = ['', '', '']; ; ) {
    const [bytes, sums] = connection.first<[Buffer | null, string]>(CHECK, after) ?? [];
    if (!bytes || sums === undefined) return true;
    let entry = bytes;
    let at = 0;
    for (const [length, crc] of JSON.parse(sums)) {
      entry = bytes.subarray(at, at + length);
      at += length;
      if (crc32(entry) !== crc) return false;
    }
    after = entry.toString().split('\n', 3);
  }
}
