import { createRequire } from 'node:module';
import type { SqlDatabase, SqliteDriver, SqlValue } from './driver.js';

/** The part of `node:sqlite` that Node 22.15 has. The types of Node 20 have none of it. */
interface NodeSqlite {
  DatabaseSync: new (
    path: string,
    options: object,
  ) => {
    exec(sql: string): void;
    prepare(sql: string): {
      run(...values: SqlValue[]): unknown;
      get(...values: SqlValue[]): object | undefined;
      all(...values: SqlValue[]): object[];
    };
    close(): void;
  };
}

/** What Node says of a failure. It is plain data, so that it can come from another thread. */
interface NodeFailure {
  readonly message: string;
  readonly code?: string;
  readonly errcode?: number;
}

/** SQLite's primary results, by number. */
const RESULTS = `OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN
  PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB`.split(/\s+/);
/** The kinds of `SQLITE_IOERR` that tell a user something, by the second byte of the result. */
const IO_ERRORS = ['', '_READ', '_SHORT_READ', '_WRITE', '_FSYNC', '_DIR_FSYNC', '_TRUNCATE'];
/** A defensive connection ignores `journal_mode = OFF`, and would make journals for the lock and for drafts. */
const OPTIONS = { defensive: false };

const ASIDE = `
  const { parentPort, workerData: { sql, options } } = require('node:worker_threads');
  process.emitWarning = () => {};
  const database = new (require('node:sqlite').DatabaseSync)(':memory:', options);
  try {
    database.exec(sql);
  } catch ({ message, code, errcode }) {
    parentPort.postMessage({ message, code, errcode });
  } finally {
    database.close();
  }`;

const require = createRequire(import.meta.url);

function sqliteError({ message, code, errcode }: NodeFailure): Error {
  // ufsm stores no integer that is too large for a number.
  const result = code === 'ERR_OUT_OF_RANGE' ? 'CORRUPT' : errcode && RESULTS[errcode & 0xff];
  const kind = result === 'IOERR' ? (IO_ERRORS[(errcode ?? 0) >> 8] ?? '') : '';
  return Object.assign(new Error(message), { code: result ? `SQLITE_${result}${kind}` : code });
}

function translating<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof Error ? sqliteError(error) : error;
  }
}

const columnsOf = (row: object): unknown[] =>
  Object.values(row).map((value) =>
    value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.length) : value,
  );

/** Node 22 warns that the module is experimental, on a stream that holds the daemon's log. */
function loadQuietly(): NodeSqlite {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return require('node:sqlite');
  } finally {
    process.emitWarning = emitWarning;
  }
}

function open({ DatabaseSync }: NodeSqlite, path: string): SqlDatabase {
  const database = translating(() => new DatabaseSync(path, OPTIONS));
  return {
    exec: (sql) => translating(() => database.exec(sql)),
    prepare(sql) {
      const statement = translating(() => database.prepare(sql));
      return {
        run: (values) => void translating(() => statement.run(...values)),
        get(values) {
          const row = translating(() => statement.get(...values));
          return row && columnsOf(row);
        },
        all: (values) => translating(() => statement.all(...values)).map(columnsOf),
      };
    },
    rollBack() {
      try {
        database.exec('ROLLBACK');
      } catch {
        // Before Node 22.16, failing is the only way to learn that no transaction is open.
      }
    },
    close: () => database.close(),
  };
}

/** `node:sqlite` has no asynchronous calls. A thread that ends with its work keeps no memory in between. */
function runAside(sql: string): Promise<void> {
  const { Worker }: typeof import('node:worker_threads') = require('node:worker_threads');
  const execArgv = process.execArgv.filter((flag) => flag === '--experimental-sqlite');
  return new Promise((resolve, reject) => {
    let failure: Error | undefined;
    new Worker(ASIDE, { eval: true, execArgv, workerData: { sql, options: OPTIONS } })
      .on('message', (said: NodeFailure) => {
        failure = sqliteError(said);
      })
      .on('error', (error) => {
        failure = error;
      })
      .on('exit', () => (failure === undefined ? resolve() : reject(failure)));
  });
}

/** Throws if this Node has no SQLite of its own, or one from before 22.15, which takes a URI for a file's name. */
export function nodeDriver(): SqliteDriver {
  const sqlite = loadQuietly();
  const trial = open(sqlite, ':memory:');
  trial.exec(`ATTACH 'file:/trial?mode=memory' AS trial`);
  trial.close();
  return { open: (path) => open(sqlite, path), runAside };
}
