import type { SqliteConnection } from './connection.js';

/** "ufsm" in ASCII. */
const APPLICATION_ID = 0x7566736d;
/** Marks the schema `store` as ufsm's. On one that is, it writes a page and changes nothing. */
export const MARK_SQL = `PRAGMA store.application_id = ${APPLICATION_ID}`;
/** A commit writes whole pages, so small pages spare an SD card. A machine of usual size still fits in one. */
export const PAGE_SIZE = 2048;

/** The SQL at index n takes the schema `store` from format n to n + 1. A released entry never changes. */
export type Migrations = readonly string[];

export const MIGRATIONS: Migrations = [
  `PRAGMA store.application_id = ${APPLICATION_ID};
  CREATE TABLE store.entries (
    shelf TEXT NOT NULL, grp TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, crc INTEGER NOT NULL,
    PRIMARY KEY (shelf, grp, name)
  ) WITHOUT ROWID;
  CREATE TABLE store.history (
    machine TEXT NOT NULL, position INTEGER NOT NULL, size INTEGER NOT NULL, time INTEGER NOT NULL,
    moves INTEGER NOT NULL, keys TEXT NOT NULL, entries TEXT NOT NULL
  );
  CREATE INDEX store.history_order ON history (machine, position, size, time, moves, keys)`,
];

/** SQL that takes the schema `store` from format `version` to the newest. It belongs inside one transaction. */
export function migrationSql(migrations: Migrations, version: number): string {
  return [...migrations.slice(version), `PRAGMA store.user_version = ${migrations.length}`].join(';\n');
}

/**
 * Added to the format's number in a store that has held packs. A release that knows no packs would not see their
 * machines, so it must refuse that store, though no other.
 */
const WITH_PACKS = 1000;

export const markPacksSql = (migrations: Migrations): string =>
  `PRAGMA store.user_version = ${migrations.length + WITH_PACKS}`;

export const isMarkedForPacks = (connection: SqliteConnection): boolean =>
  (connection.first<[number]>('PRAGMA store.user_version')?.[0] ?? 0) > WITH_PACKS;

/** The format of the open file, or 0 if ufsm did not make it. */
export function versionOf(connection: SqliteConnection): number {
  const [id] = connection.first<[number]>('PRAGMA store.application_id') ?? [];
  const [version = 0] = connection.first<[number]>('PRAGMA store.user_version') ?? [];
  return id === APPLICATION_ID ? Math.max(version, 0) % WITH_PACKS : 0;
}

export function refuseNewer(path: string, version: number, migrations: Migrations): void {
  if (version <= migrations.length) return;
  throw new Error(
    `${path} was written by a newer ufsm (format ${version}; this one knows up to ${migrations.length}) ` +
      'and is left untouched; upgrade ufsm, or pass another folder to --data',
  );
}
