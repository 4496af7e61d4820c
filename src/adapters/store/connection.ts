import { pathToFileURL } from 'node:url';
import { sqliteDriver } from './driver/choose.js';
import type { SqlStatement, SqlValue } from './driver/driver.js';
import { isDamage } from './failure.js';
import { fileSize } from './files.js';

/** SQL that attaches a file under a schema name. `parameters` are those of an SQLite URI. */
export function attachSql(path: string, parameters: string, schema = 'store'): string {
  return `ATTACH '${pathToFileURL(path).href.replaceAll("'", '%27')}?${parameters}' AS ${schema}`;
}

/**
 * One SQLite file at a time, as the schema `store`.
 *
 * libsql cannot finalise a statement, and keeps a database open until the last of its statements is collected. So the
 * database itself is an empty one in memory, the file is attached to it, and each statement is prepared once.
 * libsql also aborts the process on text that is not UTF-8: select what may be damaged as a BLOB.
 */
export class SqliteConnection {
  private readonly database = sqliteDriver().open(':memory:');
  private readonly statements = new Map<string, SqlStatement>();
  private attached = false;

  /** The file must exist. */
  openToWrite(path: string): void {
    this.attach(path, 'mode=rw');
  }

  /** Changes nothing in the file, works beside a running daemon, and needs no room on the disk. */
  openToRead(path: string): void {
    if (fileSize(`${path}-wal`) === undefined) {
      this.attach(path, 'immutable=1');
      return;
    }
    try {
      this.attach(path, 'mode=ro');
    } catch (error) {
      if (isDamage(error) || process.platform === 'win32') throw error;
      // The log's index could not be made on disk. An exclusive connection without locks keeps it in memory.
      this.attach(path, 'mode=ro&vfs=unix-none', 'EXCLUSIVE');
    }
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  run(sql: string, values: SqlValue[]): void {
    this.prepared(sql).run(values);
  }

  /** The first row. `Row` restates the columns that `sql` selects. */
  first<Row extends unknown[]>(sql: string, values: SqlValue[] = []): Row | undefined {
    return this.prepared(sql).get(values) as Row | undefined;
  }

  /** `Row` restates the columns that `sql` selects. */
  all<Row extends unknown[]>(sql: string, values: SqlValue[] = []): Row[] {
    return this.prepared(sql).all(values) as Row[];
  }

  transaction(work: () => void): void {
    this.exec('BEGIN');
    try {
      work();
      this.exec('COMMIT');
    } catch (error) {
      this.database.rollBack();
      throw error;
    }
  }

  /** Lets go of the file. Another may be opened afterwards. */
  close(): void {
    if (this.attached) this.exec('DETACH store');
    this.attached = false;
  }

  private attach(path: string, parameters: string, locking = 'NORMAL'): void {
    this.close();
    this.exec(`PRAGMA busy_timeout = 250; PRAGMA locking_mode = ${locking}; ${attachSql(path, parameters)}`);
    this.attached = true;
  }

  private prepared(sql: string): SqlStatement {
    let statement = this.statements.get(sql);
    if (statement === undefined) {
      statement = this.database.prepare(sql);
      this.statements.set(sql, statement);
    }
    return statement;
  }
}
