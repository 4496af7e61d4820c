import { requirePackage } from '../../../device/commonjs.js';
import type { SqliteDriver, SqlValue } from './driver.js';

/** Throws if the package has no build that this system can load. */
export function libsqlDriver(): SqliteDriver {
  const Database = requirePackage('libsql');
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
      const database = new (requirePackage('libsql/promise'))(':memory:', {});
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
