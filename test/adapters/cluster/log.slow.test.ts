import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { HistoryArchive } from '../../../src/adapters/cluster/log/archive.js';
import { ShardContents } from '../../../src/adapters/cluster/log/contents.js';
import { LogReader } from '../../../src/adapters/cluster/log/reader.js';
import { ShardStore } from '../../../src/adapters/cluster/log/store.js';
import { LogWriter } from '../../../src/adapters/cluster/log/writer.js';
import { connectNats } from '../../../src/adapters/cluster/nats/connection.js';
import { ensureCluster, ensureLog } from '../../../src/adapters/cluster/nats/streams.js';
import { silentLogger } from '../../../src/runtime/ports/logger.js';
import { FencedError } from '../../../src/runtime/ports/store.js';
import { startNats } from '../../support/nats.js';
import { describeWith } from '../../support/programs.js';

const KEEP_ALL = { age: 1e15, size: 1e9 };
const put = (name, value) => ({ shelf: 'machines', group: 'm', name, value });
const entry = (machine, time) => ({ machine, time, cause: 'mqtt', result: 'taken', key: `k${time % 3}` });

async function connected(urls, prefix = 'ufsm', partSize = 2048) {
  const nats = await connectNats(urls, prefix);
  onTestFinished(() => nats.connection.close());
  const made = () => ensureCluster(nats, 1).then(() => ensureLog(nats, 0, 1).then(() => true));
  await expect.poll(made).toBe(true);
  return { ...nats, partSize };
}

async function open(nats, limits = KEEP_ALL) {
  const contents = new ShardContents(limits);
  const reader = new LogReader(nats, 0, contents);
  await reader.catchUp();
  const writer = new LogWriter(nats, 'run', reader);
  const archive = new HistoryArchive(nats, 0, contents.history);
  const store = new ShardStore(contents, writer, archive, silentLogger);
  return { store, writer, reader, archive, entries: () => new Map(store.read('machines', 'm')) };
}

/** The same connection, with `publish` in place of its client's. */
const publishing = (nats, publish) => ({
  ...nats,
  client: { publish: (...args) => publish(() => nats.client.publish(...args), args[0]) },
});
const stateOf = async (nats, stream = nats.names.logStream(0)) => (await nats.manager.streams.info(stream)).state;

describeWith('nats-server', "a shard's log", () => {
  test('gives the next owner every whole commit and its history, wherever the last one was cut off', async () => {
    const { urls } = await startNats();
    const text = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constant('ü\n'.repeat(2000)), fc.constant(undefined));
    const commit = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c', 'd/e'), text), { maxLength: 4 });
    const tenure = fc.record({
      steps: fc.array(fc.oneof(commit, commit, fc.constant('snapshot')), { maxLength: 8 }),
      appends: fc.nat(25),
    });
    let clusters = 0;
    const property = fc.asyncProperty(fc.array(tenure, { minLength: 1, maxLength: 4 }), async (tenures) => {
      const nats = await connected(urls, `p/${clusters++}`);
      const [model, history] = [new Map(), []];
      for (const { steps, appends } of tenures) {
        let left = appends;
        const dying = publishing(nats, (send, subject) => {
          if (left-- > 0) return send();
          if (subject.includes('.log.')) owner.writer.stop('it died');
          return Promise.reject(new Error('dead'));
        });
        const owner = await open(dying);
        let snapshot = Promise.resolve();
        for (const step of steps) {
          const entries = [entry(history.length % 2 ? 'x' : 'y', history.length)];
          if (step === 'snapshot') snapshot = snapshot.then(() => owner.store.snapshot()).catch(() => {});
          else if (
            await owner.store
              .commit(
                step.map(([name, value]) => put(name, value)),
                entries,
              )
              .then(
                () => true,
                () => false,
              )
          ) {
            for (const [name, value] of step) value === undefined ? model.delete(name) : model.set(name, value);
            history.push(...entries);
          }
        }
        await snapshot;
        const next = await open(nats);
        await next.archive.load();
        expect(next.entries()).toEqual(model);
        const stored = ['x', 'y'].flatMap((machine) => next.store.history({ machine, limit: 1000 }));
        expect(stored.sort((a, b) => a.time - b.time)).toEqual(history);
      }
    });
    await fc.assert(property, { seed: 7, numRuns: 30, endOnFailure: true });
  });

  test('lets exactly one of several daemons take it, and refuses the former owner from then on', async () => {
    const { urls } = await startNats({ count: 3 });
    const links = await Promise.all(urls.split(',').map((url) => connected(url)));
    let former = null;
    for (let round = 0; round < 10; round++) {
      const racers = await Promise.all(links.map((nats) => open(nats)));
      const outcomes = await Promise.allSettled(racers.map(({ store }, n) => store.commit([put('by', `${n}`)], [])));
      const winners = outcomes.flatMap(({ status }, n) => (status === 'fulfilled' ? n : []));
      expect(winners).toHaveLength(1);
      if (former !== null) await expect(former.store.commit([put('by', 'former')], [])).rejects.toThrow(FencedError);
      expect((await open(links[0])).entries().get('by')).toBe(`${winners[0]}`);
      former = racers[winners[0]];
    }
  });

  test('takes a commit once although its answer was lost', async () => {
    const nats = await connected((await startNats()).urls);
    let tries = 0;
    const lossy = publishing(nats, async (send) => {
      const answer = await send();
      if (tries++ === 0) throw new Error('timeout');
      return answer;
    });
    const { store } = await open(lossy);
    await store.commit([put('a', '1')], []);
    await store.commit([put('b', '2')], []);
    expect((await stateOf(nats)).messages).toBe(2);
  });

  test('stays short under many commits, and so does its history', async () => {
    const nats = await connected((await startNats()).urls, 'ufsm', 256 * 1024);
    const limits = { age: 1e15, size: 100_000 };
    const { store } = await open(nats, limits);
    await store.commit([], [entry('door', 1)]);
    for (let n = 0; n < 300; n++)
      await store.commit([put('a', `${n}`.repeat(30_000))], [{ ...entry('meter', n), message: 'x'.repeat(20_000) }]);

    expect((await stateOf(nats)).bytes).toBeLessThan(8_000_000);
    expect((await stateOf(nats, nats.names.historyStream)).bytes).toBeLessThan(400_000);
    await store.snapshot();
    const next = await open(nats, limits);
    await next.archive.load();
    expect(next.store.history({ machine: 'door', limit: 5 })).toEqual([entry('door', 1)]);
    expect(next.store.history({ machine: 'meter', key: 'k1', limit: 1 })).toMatchObject([{ time: 298 }]);
  });

  test('that is cut short under a reader brings back no entry that was removed', async () => {
    const nats = await connected((await startNats()).urls);
    const { store } = await open(nats);
    await store.commit([put('kept', '1'), put('gone', '1')], []);
    const early = await open(nats);
    await store.commit([put('gone', undefined)], []);
    await store.snapshot();
    await early.reader.catchUp();
    expect([...early.entries().keys()]).toEqual(['kept']);
  });

  test('that has lost a message is refused, not misread', async () => {
    const nats = await connected((await startNats()).urls);
    const { store } = await open(nats);
    for (const name of ['a', 'b', 'c']) await store.commit([put(name, '1')], []);
    await nats.manager.streams.deleteMessage(nats.names.logStream(0), 2);
    await expect(open(nats)).rejects.toThrow('part of the stream UFSM_ufsm_LOG_0 is missing');
  });
});
