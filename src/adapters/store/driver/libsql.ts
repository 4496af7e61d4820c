import { existsSync, readFileSync } from 'node:fs';
import { requirePackage } from '../../../device/commonjs.js';
import type { SqliteDriver, SqlValue } from './driver.js';

const MAPS = '/proc/self/maps';

/**
 * To learn which C library this is, libsql asks Node for a diagnostic report. That takes memory for good, and blocks on a
 * name lookup for each open socket. So where glibc is plainly in use, it is told just that.
 */
function withoutReport<Loaded>(load: () => Loaded): Loaded {
  const { report } = process;
  const { getReport } = report;
  if (existsSync(MAPS) && readFileSync(MAPS, 'latin1').includes('/libc.so.6\n'))
    Object.assign(report, { getReport: () => ({ header: { glibcVersionRuntime: '2' } }) });
  try {
    return load();
  } finally {
    report.getReport = getReport;
  }
}

/** Throws if the package has no build that this system can load. */
export function libsqlDriver(): SqliteDriver {
  const Database = withoutReport(() => requirePackage('libsql'));
  return {
    open(path) {
      const database = new Database(path);
      return {
        exec: (sql) => void database.exec(sql),
        prepare(sql) {
          const statement = database.prepare<[SqlValue[]]>(sql);
          return statement.reader ? statement.raw() : statement;
        },
        rollBack: () => void (database.inTransaction && database.exec('ROLLBACK')),
        close: () => void database.close(),
      };
    },

    async runAside(sql, schemas) {
      const database = new (withoutReport(() => requirePackage('libsql/promise')))(':memory:', {});
      try {
        await database.exec(sql);
      } finally {
        // After `close` alone, libsql's thread may hold the files a moment longer, and a store that is still being
        // read cannot fold its log in when it closes.
        for (const schema of schemas) await database.exec(`DETACH ${schema}`).catch(() => {});
        database.close();
      }
    },
  };
}
