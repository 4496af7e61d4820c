import { sqliteDriver } from '../../../adapters/store/driver/choose.js';

const BATCH = 1000;

/**
 * The items in order of time, and in the order given where times are equal. Those without a time come first.
 * They must be plain JSON: they wait in a temporary database, so that memory does not grow with their number.
 */
export async function* sorted<Item extends { readonly time?: number }>(
  items: AsyncIterable<Item>,
): AsyncGenerator<Item> {
  // With an empty name, SQLite makes a file that vanishes with the process.
  const database = sqliteDriver().open('');
  try {
    database.exec(`PRAGMA temp_store = FILE;
      CREATE TEMP TABLE items (time INTEGER, serial INTEGER, json TEXT, PRIMARY KEY (time, serial)) WITHOUT ROWID`);
    const insert = database.prepare("INSERT INTO items SELECT value ->> 'time', ? + key, value FROM json_each(?)");
    const page = database.prepare(
      `SELECT time, serial, json FROM items WHERE (time, serial) > (?, ?) ORDER BY time, serial LIMIT ${BATCH}`,
    );
    let serial = 0;
    const batch: Item[] = [];
    const store = (): void => {
      insert.run([serial, JSON.stringify(batch)]);
      serial += batch.splice(0).length;
    };
    for await (const item of items) {
      if (item.time === undefined) yield item;
      else if (batch.push(item) === BATCH) store();
    }
    store();
    for (let time = Number.MIN_SAFE_INTEGER, last = 0, more = true; more; ) {
      // The columns are those that the query names.
      const rows = page.all([time, last]) as [time: number, serial: number, json: string][];
      for (const [, , json] of rows) yield JSON.parse(json);
      [time, last] = rows.at(-1) ?? [time, last];
      more = rows.length === BATCH;
      // libsql frees its results only between turns of the event loop.
      await new Promise(setImmediate);
    }
  } finally {
    database.close();
  }
}
