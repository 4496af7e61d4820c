import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MemoryStore } from '../../../src/adapters/store/memory.js';
import { contents, dataFolder, open, put, startWithStore, step } from './support.js';

describe.each([
  ['in memory', () => open('none')],
  ['on disk', () => open(dataFolder())],
])('a store %s', (_, make) => {
  test('applies changes in order, whatever text their names hold', async () => {
    const store = await make();
    const text = fc.constantFrom(
      '',
      'a',
      'a\0b',
      'a\0c',
      '\ud800',
      '\ud801',
      '"',
      '\\',
      '\\u0000',
      "'; --",
      'é😀',
      'A',
    );
    const change = fc.record({
      shelf: fc.constantFrom('machines', 'notes'),
      group: fc.constantFrom('', 'door', 'a\0'),
      name: text,
      value: fc.option(fc.json({ maxDepth: 1 }), { nil: undefined, freq: 30 }),
    });
    const model = new Map();
    await fc.assert(
      fc.asyncProperty(fc.array(change, { maxLength: 60, size: 'max' }), async (changes) => {
        await store.commit(changes, []);
        for (const { shelf, group, name, value } of changes) {
          const id = JSON.stringify([shelf, group]);
          if (!model.has(id)) model.set(id, new Map());
          if (value === undefined) model.get(id).delete(name);
          else model.get(id).set(name, value);
        }
        for (const [id, entries] of model) expect(new Map(store.read(...JSON.parse(id)))).toEqual(entries);
      }),
      { seed: 4, numRuns: 60 },
    );
  });

  test.each([499, 500, 501, 1700])('reads back each of %i machines once', async (count) => {
    const store = await make();
    const changes = Array.from({ length: count }, (_, index) => put(`${index}`, `${index}`));
    await store.commit(changes, []);
    expect([...store.read('machines', 'door')]).toHaveLength(count);
    expect(contents(store)).toEqual(Object.fromEntries(changes.map(({ name, value }) => [name, value])));
  });

  test('answers any history query with the newest matches, oldest first', async () => {
    const store = await make();
    const key = fc.constantFrom(undefined, '', 'a', 'ab', '","', 'x\0y', 'k'.repeat(200));
    const machine = fc.constantFrom('door', 'pump');
    const entry = fc.record({ time: fc.nat(1000), machine, key, to: fc.constantFrom(undefined, 'open') });
    const commits = fc.sample(fc.array(entry, { maxLength: 150, size: 'max' }), { seed: 4, numRuns: 12 });
    const all = [];
    for (const commit of commits) {
      const entries = commit.map((fields, index) => step(0, { ...fields, row: all.length + index }));
      await store.commit([], entries);
      all.push(...entries);
    }
    const since = fc.option(fc.nat(1000), { nil: undefined });
    fc.assert(
      fc.property(
        fc.record({ machine, key, since, limit: fc.integer({ min: 1, max: 300 }), moves: fc.boolean() }),
        (query) => {
          const matches = all.filter(
            (entry) =>
              entry.machine === query.machine &&
              (query.key === undefined || entry.key === query.key) &&
              entry.time >= (query.since ?? 0) &&
              (!query.moves || entry.to),
          );
          expect(store.history(query)).toEqual(matches.slice(-query.limit));
        },
      ),
      { seed: 4 },
    );
  });
});

test('history in memory is bounded by size, and a chatty device does not push out a quiet one', () => {
  const store = new MemoryStore(100_000);
  store.commit([], [step(0)]);
  const data = { text: 'x'.repeat(10_000) };
  for (let time = 1; time <= 500; time++) store.commit([], [step(time, { machine: 'chatty', data })]);
  const kept = store.history({ machine: 'chatty', limit: 1000 });
  expect(kept.length).toBeLessThanOrEqual(10);
  expect(kept.length).toBeGreaterThanOrEqual(5);
  expect(kept.at(-1).time).toBe(500);
  expect(store.history({ machine: 'door', limit: 10 })).toEqual([step(0)]);
});

test('native code is loaded for a folder, and not for a store in memory', async () => {
  const script = `console.log(process.report.getReport().sharedObjects.some((path) => path.includes('libsql')))`;
  for (const [path, loaded] of [
    ['none', false],
    [dataFolder(), process.env.UFSM_SQLITE !== 'node'],
  ]) {
    const running = startWithStore(path, script);
    await running.exited;
    expect(running.output).toBe(`${loaded}\n`);
  }
});
