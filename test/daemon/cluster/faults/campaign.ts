import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as lasting } from 'node:timers/promises';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { Random } from '../../../../src/tools/chaos/random.js';
import { FAULTS, SHARDS, startComputers } from './computers.js';
import { DEVICES, KEYS, startHouse } from './house.js';

/** Between two events for each key. NATS replicates each message of a client before it reads the next. */
const LOAD_MS = { mosquitto: 50, nats: 250 };
const PATIENCE = { timeout: 120_000, interval: 100 };

/** With FAULT_LOGS set to a folder, every program's log is kept there. */
function keepLogs(computers, story) {
  const folder = process.env.FAULT_LOGS;
  if (folder === undefined) return;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'faults.log'), story.join('\n'));
  for (const [n, { daemon, server }] of computers.entries()) {
    writeFileSync(join(folder, `daemon-${n}.log`), daemon.runs.map(({ output }) => output).join('\n'));
    writeFileSync(join(folder, `server-${n}.log`), server.log);
  }
}

/**
 * Does `rounds` things to three computers under load, one at a time, and then checks the counts and the relay. `faults`
 * are drawn from the seed unless they are named. Gives how many events and moves of a shard there were.
 */
export async function campaign({ seed, rounds, broker, program, faults }) {
  const random = new Random(seed);
  const { computers, brokers, published } = await startComputers(DEVICES, { broker, program });
  const house = startHouse(brokers, { ids: broker === 'nats' });
  const story = [];
  if (process.env.FAULT_LOGS) {
    const keeping = setInterval(() => keepLogs(computers, story), 10_000);
    onTestFinished(() => clearInterval(keeping));
  }
  onTestFailed(() => keepLogs(computers, story));
  const logs = () => computers.flatMap(({ daemon }) => daemon.runs.map(({ output }) => output)).join('');
  // A shard has a session at the broker, which keeps its events, only once it has run.
  for (let shard = 0; shard < SHARDS; shard++) await expect.poll(logs, PATIENCE).toContain(`runs shard ${shard} now`);
  await expect.poll(house.shardsOnline, PATIENCE).toBe(SHARDS);

  const load = setInterval(() => {
    for (const key of KEYS) if (house.send(`counter/${key}`, 'add')) house.sent[key]++;
  }, LOAD_MS[broker]);
  onTestFinished(() => clearInterval(load));
  const counts = () => Object.fromEntries(KEYS.map((key) => [key, house.state(`counter/${key}`)?.data.count ?? 0]));
  const caughtUp = async () => {
    const due = { ...house.sent };
    await expect.poll(() => KEYS.filter((key) => counts()[key] <= due[key]), PATIENCE).toEqual([]);
  };

  await caughtUp();
  for (let round = 0; round < rounds; round++) {
    const name = faults?.[round] ?? random.pick(Object.keys(FAULTS));
    const [at, length] = [random.below(3), 500 + random.below(6000)];
    story.push(`${new Date().toISOString()} ${name} ${at} for ${length} ms`);
    house.send('heater', random.pick(['heat', 'rest']));
    const undo = await FAULTS[name](computers[at]);
    await lasting(length / 2);
    house.send('heater', random.pick(['heat', 'rest']));
    await lasting(length / 2);
    await undo();
    await caughtUp();
    await expect.poll(() => computers[at].daemon.runs.at(-1).output, PATIENCE).toContain('ufsm is running');
    expect(published.backwards).toEqual([]);
  }
  clearInterval(load);

  await expect.poll(() => house.unconfirmed.size, PATIENCE).toBe(0);
  await expect.poll(counts, PATIENCE).toEqual(house.sent);
  await expect.poll(() => house.state('ledger').data, PATIENCE).toEqual({ ...house.sent, wrong: 0 });
  await expect.poll(() => house.relay === (house.state('heater').state === 'heating'), PATIENCE).toBe(true);
  expect(published.backwards).toEqual([]);
  // A NATS server that was held up passes on late what it had been given, after another has passed on newer messages.
  if (broker !== 'nats') expect(house.backwards).toEqual([]);
  expect(computers.map(({ daemon }) => daemon.runs.at(-1).child.exitCode)).toEqual([null, null, null]);
  const events = Object.values(house.sent).reduce((sum, count) => sum + count);
  return { events, late: house.backwards.length, takeovers: logs().split(/runs shard \d+ now/).length - 1 - SHARDS };
}
