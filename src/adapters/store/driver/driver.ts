export type SqlValue = string | number;

/** Rows are lists of columns, and a BLOB is a `Buffer`. Parameters are written `?`, with no number or name. */
export interface SqlStatement {
  run(values: SqlValue[]): void;
  get(values: SqlValue[]): unknown;
  all(values: SqlValue[]): unknown[];
}

/** Its errors have SQLite's name for their result as `code`, such as `SQLITE_IOERR_WRITE`. */
export interface SqlDatabase {
  exec(sql: string): void;
  prepare(sql: string): SqlStatement;
  /** Does nothing if SQLite has rolled back by itself, as it does after some failures. */
  rollBack(): void;
  close(): void;
}

/**
 * A build of SQLite. A process uses only one: each keeps its own account of the process's file locks, and would drop
 * the other's.
 */
export interface SqliteDriver {
  open(path: string): SqlDatabase;
  /** Runs `sql` on another thread, in an empty database. What it attaches as `schemas` is let go when that settles. */
  runAside(sql: string, schemas: readonly string[]): Promise<void>;
}
