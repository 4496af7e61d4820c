import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Journal } from '../../../../src/runtime/journal.js';
import { plotOf } from '../../../../src/web/api/dashboard/plot.js';
import { ThinnedPoints } from '../../../../src/web/api/dashboard/thinning.js';
import { dataFolder, open, step } from '../../../adapters/store/support.js';
import { startRuntime } from '../../../runtime/rig.js';
import { startSite } from '../site.js';

const START = Date.UTC(2026, 0, 5);
const MINUTE = 60_000;

const TANK = {
  name: 'tank',
  initial: 'idle',
  data: {
    litres: { type: 'number', default: null, unit: 'l' },
    target: { default: 50, settable: true },
    code: { default: 1234, secret: true },
    note: '',
  },
  events: {
    level: { litres: 'number' },
    flow: { rate: 'number', pin: { default: 7, secret: true } },
    lost: null,
    fill: null,
  },
  outputs: { pump: { publish: 'pump/set', confirm: { mqtt: 'pump/is', within: '1h' } } },
  states: { idle: null, filling: { outputs: { pump: 'on' } } },
  transitions: [
    { event: 'level', do: { set: { litres: 'event.litres', code: 'data.code + 1' } } },
    { event: 'lost', do: { set: { litres: null } } },
    { event: 'flow' },
    { event: 'fill', to: 'filling' },
  ],
};

async function send(rig, event, data, thenWait = MINUTE, topic = 'ufsm/tank/event') {
  rig.receive(topic, { event, data });
  await rig.settle();
  await rig.settle(thenWait);
}

/** Each series by its kind and name, with times in minutes since the start. */
async function plot({ runtime, clock }, fromMinute = -1, key = undefined) {
  const address = { machine: 'tank', key };
  const query = { from: START + fromMinute * MINUTE, to: clock.date(), lookBack: true, abandoned: () => false };
  const history = (limit) => runtime.historyBackwards({ ...address, limit });
  const { series } = await plotOf(runtime.devices.get('tank'), runtime.view(address), history, query);
  const inMinutes = (points) => points.map(([time, value]) => [(time - START) / MINUTE, value]);
  return Object.fromEntries(series.map(({ kind, name, points }) => [`${kind} ${name}`, inMinutes(points)]));
}

test('numeric data, the numbers of events and both levels of an output are plotted, and no secret is', async () => {
  const rig = await startRuntime(TANK);
  await rig.settle(MINUTE);
  await send(rig, 'level', { litres: 10 });
  await send(rig, 'flow', { rate: 2.5 });
  await send(rig, 'fill');
  rig.receive('pump/is', 'ON');
  await send(rig, 'lost');
  await send(rig, 'level', { litres: 30 });
  const series = await plot(rig, 0.5);
  expect(series).toEqual({
    'data litres': [
      [0.5, null],
      [1, 10],
      [4, null],
      [5, 30],
    ],
    'data target': [[0.5, 50]],
    'event flow.rate': [[2, 2.5]],
    'wanted pump': [
      [0.5, false],
      [3, true],
      [4, true],
    ],
    'reported pump': [
      [0.5, null],
      [3, null],
      [4, true],
    ],
  });
  expect(JSON.stringify(rig.runtime.history({ machine: 'tank', limit: 100 }))).not.toMatch(/123\d/);
});

test('a burst is noted once in history, and its last value is plotted', async () => {
  const rig = await startRuntime(TANK);
  await rig.settle(MINUTE);
  for (let litres = 1; litres <= 50; litres++) await send(rig, 'level', { litres }, litres === 50 ? MINUTE : 0);
  await send(rig, 'set_target', { value: 70 });
  const noted = rig.runtime.history({ machine: 'tank', limit: 100 }).flatMap(({ before }) => before ?? []);
  expect(noted).toEqual([
    { litres: null, target: 50 },
    { litres: 50, target: 50 },
  ]);
  expect(await plot(rig, 0.5)).toMatchObject({
    'data litres': [
      [0.5, null],
      [1, 50],
    ],
    'data target': [
      [0.5, 50],
      [2, 70],
    ],
  });
});

test('a plot goes on across a restart, and begins with the value that was in force', async () => {
  const first = await startRuntime(TANK);
  await send(first, 'level', { litres: 10 }, 5 * MINUTE);
  await first.runtime.stop();
  const rig = await first.restart({ down: 5 * MINUTE });
  await send(rig, 'level', { litres: 20 });
  expect((await plot(rig, 2))['data litres']).toEqual([
    [2, 10],
    [10, 20],
  ]);
});

test('each key has its own plot, with nothing before the machine began', async () => {
  const rig = await startRuntime({ ...TANK, keyed: true, outputs: {}, states: { idle: null, filling: null } });
  await send(rig, 'level', { litres: 1 }, MINUTE, 'ufsm/tank/a/event');
  await send(rig, 'level', { litres: 2 }, MINUTE, 'ufsm/tank/b/event');
  const known = async (key) => (await plot(rig, -5, key))['data litres'].filter(([, value]) => value !== null);
  expect([await known('a'), await known('b')]).toEqual([[[0, 1]], [[1, 2]]]);
});

test('thinning keeps the extremes, a gap and the last value of any number of points', () => {
  const values = fc.array(fc.option(fc.integer()), { minLength: 1, maxLength: 3000, size: 'max' });
  const property = fc.property(values, (newestFirst) => {
    const thinned = new ThinnedPoints(0, 500);
    for (const [index, value] of newestFirst.entries()) thinned.add(newestFirst.length - 1 - index, value);
    const points = thinned.points();
    const summary = (all) => {
      const numbers = all.filter((value) => value !== null);
      return [Math.min(...numbers), Math.max(...numbers), all.includes(null), all.at(-1)];
    };
    expect(points.length).toBeLessThanOrEqual(4 * 6);
    expect(points).toEqual(points.toSorted(([a], [b]) => a - b));
    expect(summary(points.map(([, value]) => value))).toEqual(summary(newestFirst.toReversed()));
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test('a long history is read in turns, and no further once nobody waits for it', async () => {
  const { runtime } = await startRuntime(TANK);
  let [read, gone] = [0, false];
  function* endless() {
    for (;;) yield step(START - read++);
  }
  setImmediate(() => (gone = true));
  const query = { from: 0, to: START, lookBack: true, abandoned: () => gone };
  const { series } = await plotOf(runtime.devices.get('tank'), runtime.view({ machine: 'tank' }), endless, query);
  expect(series[1].points).toEqual([[START - read + 1, 50]]);
});

test('stored history is read backwards once each, although commits come in between', async () => {
  const store = await open(dataFolder());
  await store.commit(
    [],
    Array.from({ length: 100 }, (_, time) => step(time)),
  );
  const journal = new Journal({ store, clock: { after: () => ({ cancel() {} }) }, soon() {}, noteDrop() {} });
  journal.record(step(100));
  const times = [];
  for (const { time } of journal.searchBackwards({ machine: 'door', limit: 90 })) {
    if (times.push(time) % 40 === 1) await store.commit([], [step(100)]);
  }
  expect(times).toEqual(Array.from({ length: 90 }, (_, index) => 100 - index));
});

test('the page gets a plot with editing off', async () => {
  const { ask, send: post } = await startSite();
  await post('heater', 'set_target', { value: 22 });
  const { json } = await ask(`/ui/plot?machine=heater&from=${Date.now() - MINUTE}`);
  expect(json.series[0]).toMatchObject({ kind: 'data', name: 'target', unit: '°C' });
  expect(json.series[0].points.at(-1)[1]).toBe(22);
  expect((await ask('/ui/plot?machine=door&key=nobody')).json.series).toEqual([]);
  expect((await ask('/ui/plot?machine=heater&from=yesterday')).status).toBe(400);
});
