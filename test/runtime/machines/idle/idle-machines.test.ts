import { expect, test } from 'vitest';
import { MemoryStore } from '../../../../src/adapters/store/memory.js';
import { TransferTarget } from '../../../../src/daemon/cluster/transfer/destination.js';
import { transferEntries } from '../../../../src/daemon/cluster/transfer/entries.js';
import { compileDevice } from '../../../../src/device/compile/device.js';
import { storedRecords } from '../../../../src/runtime/machines/idle/pack.js';
import { startRuntime } from '../../rig.js';

const MINUTE = 60_000;
const SENSOR = {
  name: 'sensor',
  keyed: true,
  initial: 'quiet',
  data: { n: 0 },
  events: ['seen', 'nothing'],
  states: {
    quiet: null,
    active: { timeout: { after: '1h', to: 'quiet', do: { publish: 'quiet', payload: '{{ key }}' } } },
  },
  transitions: [{ event: 'seen', to: 'active', do: { set: { n: 'data.n + 1' } } }],
};
const range = (count) => Array.from({ length: count }, (_, at) => String(at));
const awake = ({ runtime }) => [...runtime.awakeKeys('sensor')];
const stored = ({ store }, shelf) => [...store.read(shelf, 'sensor')];

async function seen(keys, { spec = SENSOR, ...options } = {}) {
  const rig = await startRuntime(spec, { limits: { awake: 0 }, ...options });
  for (const key of keys) {
    rig.receive(`ufsm/sensor/${key}/event`, 'seen');
  }
  await rig.settle();
  return rig;
}

test('a device within the limit has no packs', async () => {
  const rig = await seen(range(5), { limits: { awake: 5 } });
  expect([awake(rig), stored(rig, 'packs')]).toEqual([range(5), []]);
});

test('past the limit, idle machines are put away, and a start builds none of them', async () => {
  const rig = await seen(range(600));
  expect([awake(rig), stored(rig, 'machines'), stored(rig, 'packs').length]).toEqual([[], [], 3]);
  expect([...rig.runtime.keys('sensor')]).toEqual(range(600));
  const next = await rig.restart({ limits: { awake: 1000 }, window: 7 });
  expect([awake(next), next.runtime.size('sensor')]).toEqual([[], 600]);
  expect(range(600).map((key) => next.on(`ufsm/sensor/${key}/state`))).toEqual(
    range(600).map((key) => [rig.on(`ufsm/sensor/${key}/state`).at(-1)]),
  );
});

test('a machine that is woken before its state has gone out again still gets its turn', async () => {
  const rig = await seen(range(20), { window: 2, limits: { awake: 0 } });
  const next = await rig.restart({ offline: true, limits: { awake: 10 } });
  next.connect();
  next.receive('ufsm/sensor/19/event', 'nothing');
  next.receive('ufsm/sensor/18/event', 'seen');
  await next.settle();
  const counts = (key) => next.json(`ufsm/sensor/${key}/state`).map(({ data }) => data.n);
  expect(['17', '18', '19'].map(counts)).toEqual([[1], [2], [1]]);
});

test('timers that fell due during a stop fire in order, across packs', async () => {
  const rig = await seen(range(60), { limits: { awake: 9 } });
  const keys = range(60).map((at) => String((at * 7) % 60));
  for (const key of keys) {
    rig.receive(`ufsm/sensor/${key}/event`, 'seen');
    await rig.settle(3);
  }
  expect(stored(rig, 'packs').length).toBeGreaterThan(3);
  const next = await rig.restart({ down: 120 * MINUTE });
  expect(next.on('quiet')).toEqual(keys);
});

test('a timer fires on time although the disk can be neither read nor written', async () => {
  const rig = await seen(['a']);
  rig.unreadable = rig.diskFull = true;
  await rig.settle(60 * MINUTE - 1);
  expect([awake(rig), rig.on('quiet')]).toEqual([[], []]);
  await rig.settle(1);
  expect(rig.on('quiet')).toEqual(['a']);
});

test('after a start with a wall clock that went back, a timer runs no longer than its length', async () => {
  const rig = await seen(['a']);
  const next = await rig.restart({ down: -600 * MINUTE });
  await next.settle(60 * MINUTE);
  expect(next.on('quiet')).toEqual(['a']);
});

test('an event that changes nothing writes nothing', async () => {
  const rig = await seen(range(9));
  const before = stored(rig, 'packs');
  rig.receive('ufsm/sensor/3/event', 'nothing');
  await rig.settle(MINUTE);
  expect([awake(rig), stored(rig, 'packs'), stored(rig, 'machines')]).toEqual([[], before, []]);
});

test('packs that most of their machines have left are made anew', async () => {
  const rig = await seen(range(30));
  for (let round = 1; round < 12; round++) {
    for (const key of range(30 - round)) rig.receive(`ufsm/sensor/${key}/event`, 'seen');
    await rig.settle();
  }
  const rows = stored(rig, 'packs').flatMap(([, text]) => JSON.parse(text).waits);
  expect(rows.length).toBeLessThan(3 * 30);
  expect([...storedRecords(rig.store, 'sensor')].map(([name]) => name).sort()).toEqual(range(30).sort());
});

test('a machine with a load on stays built, and is put away once that is off', async () => {
  const [on, off] = ['ON', 'OFF'].map((payload) => ({ publish: 'cmnd/{{ key }}', payload }));
  const active = { enter: on, exit: off, timeout: { after: '1m', to: 'quiet' } };
  const rig = await seen(['a'], { spec: { ...SENSOR, states: { quiet: null, active } } });
  expect(awake(rig)).toEqual(['a']);
  await rig.settle(10 * MINUTE);
  expect([awake(rig), rig.on('cmnd/a')]).toEqual([[], ['ON', 'OFF']]);
});

test('a device that loses its keys takes the states of its packed machines off the broker, and keeps them stored', async () => {
  const rig = await seen(['a']);
  await rig.runtime.load(compileDevice({ ...SENSOR, keyed: false, states: { quiet: null, active: null } }));
  await rig.settle();
  expect([rig.on('ufsm/sensor/a/state').at(-1), stored(rig, 'packs')]).toEqual(['', []]);
  expect((await rig.restart()).runtime.view({ machine: 'sensor', key: 'a' }).data).toEqual({ n: 1 });
});

test('a pack that cannot be read costs only its own machines', async () => {
  const rig = await seen(range(300));
  rig.store.commit([{ shelf: 'packs', group: 'sensor', name: '0', value: '{"keys' }], []);
  const next = await rig.restart();
  expect([...next.runtime.keys('sensor')]).toEqual(range(300).slice(256));
  expect(next.logs).toEqual(['warn: sensor: what is stored of some machines cannot be read, so they start afresh']);
});

test('packed machines move to a cluster as plain records', async () => {
  const rig = await seen(['a', 'b']);
  const there = new MemoryStore();
  const to = new TransferTarget(there, 'there');
  const source = { devices: ['sensor'], read: (shelf, group) => rig.store.read(shelf, group) };
  rig.store.commit(transferEntries(source, { of: () => to, ofDevice: () => [to] }), []);
  there.commit(to.changes, []);
  expect([...storedRecords(rig.store, 'sensor')]).toEqual([]);
  const next = await startRuntime(SENSOR, { store: there });
  await next.settle(60 * MINUTE);
  expect(next.on('quiet')).toEqual(['a', 'b']);
});

test('a pack in its first form keeps opening', async () => {
  const date = Date.UTC(2026, 0, 5);
  const timers = [{ state: 'active', due: 1767571260000, length: 3600000 }];
  const record = {
    engine: { state: 'active', timers },
    data: { n: 1 },
    seq: 15,
    previous: 'quiet',
    event: 'seen',
    since: date,
  };
  const pack = {
    definition: 'older',
    date,
    keys: 'left/a%2Fb/',
    waits: [MINUTE, 2 * MINUTE],
    templates: [JSON.stringify(record)],
    rows: '0     ;0 320000  2 =5 ;',
  };
  const store = new MemoryStore();
  const put = (group, value) => ({ shelf: 'packs', group, name: '4', value: JSON.stringify(value) });
  store.commit([put('sensor', pack), put('sensor/amendments', { left: '01'.padEnd(64, '0'), shift: MINUTE })], []);
  const rig = await startRuntime(SENSOR, { store, date });
  expect([...rig.runtime.keys('sensor')]).toEqual(['a/b']);
  expect(rig.runtime.view({ machine: 'sensor', key: 'a/b' })).toMatchObject({
    state: 'active',
    data: { n: 2 },
    seq: 5,
    timers: [{ due: new Date(date + 3 * MINUTE).toISOString() }],
  });
});

test('after a start, each of many packed keys is found, can be removed, and can come back', async () => {
  const rig = await (await seen(range(300))).restart();
  const count = (key) => rig.runtime.view({ machine: 'sensor', key })?.data.n;
  expect(range(310).map(count)).toEqual(range(310).map((key) => (key < 300 ? 1 : undefined)));
  const removing = rig.runtime.override({ machine: 'sensor', key: '7' }, 'remove', 'test');
  await Promise.all([removing, rig.settle()]);
  expect([count('7'), rig.runtime.size('sensor')]).toEqual([undefined, 299]);
  for (const key of ['7', '8']) rig.receive(`ufsm/sensor/${key}/event`, 'seen');
  await rig.settle();
  expect([count('7'), count('8'), [...rig.runtime.keys('sensor')].at(-1)]).toEqual([1, 2, '7']);
});

test('a "for" whose guard is code is counted from a start, when only a constant that it reads was edited', async () => {
  const withLimit = (limit) => ({
    ...SENSOR,
    transitions: [
      ...SENSOR.transitions,
      { from: 'active', when: (_, step) => step.data.n > limit, for: '1m', to: 'quiet' },
    ],
  });
  const rig = await seen(['a'], { spec: withLimit(5) });
  expect(awake(rig)).toEqual([]);
  const next = await rig.restart({ devices: withLimit(0) });
  await next.settle(MINUTE);
  expect(next.runtime.stateOf({ machine: 'sensor', key: 'a' })).toBe('quiet');
});
