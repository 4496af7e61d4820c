import { expect, onTestFinished, test } from 'vitest';
import { startSource } from '../../../src/adapters/sources/start.js';
import { MemoryStore } from '../../../src/adapters/store/memory.js';
import { VirtualClock } from '../../../src/core/clock.js';
import { compileDevice } from '../../../src/device/compile/device.js';
import { silentLogger } from '../../../src/runtime/ports/logger.js';
import { Runtime } from '../../../src/runtime/runtime.js';
import { folder } from '../../support/folder.js';
import { slowHandler } from '../rig.js';

const PUMP = { machine: 'pump' };

/** A sensor whose reads wait until the test answers them. */
function float() {
  const reads = [];
  const read = () => new Promise((resolve, reject) => reads.push({ resolve, reject }));
  return Object.assign(read, { reads });
}

const pump = (source, { relay, ...more } = {}) => ({
  name: 'pump',
  initial: 'idle',
  events: { level: { wet: { type: 'boolean' } }, failed: null },
  inputs: [{ every: '1h', event: 'level', data: { wet: 'value > 0' }, fault: 'failed', ...source }],
  outputs: { relay: { gpio: 'GPIO17', ...relay } },
  states: { idle: null, pumping: { outputs: { relay: true } } },
  transitions: [
    { from: 'idle', event: 'level', when: 'event.wet', to: 'pumping' },
    { from: 'pumping', event: 'level', when: '!event.wet', to: 'idle' },
    { from: 'pumping', event: 'failed', to: 'idle' },
  ],
  ...more,
});

/** Starts a runtime on a store that another has left, without a word, in `pumping`. */
async function afterPowerCut(specs) {
  const store = new MemoryStore();
  const run = async (devices, sources) => {
    const clock = new VirtualClock(Date.UTC(2026, 0, 5));
    const levels = [];
    const runtime = new Runtime({
      clock,
      store,
      log: silentLogger,
      stopTimeout: 0,
      transport: {
        window: 1,
        received: 0,
        async start() {},
        subscribe() {},
        async stop() {},
        checkpoint() {},
        acknowledge() {},
      },
      startSource: sources,
      async startOutput(_, level) {
        levels.push(level);
        return { set: (on) => levels.push(on), async stop() {} };
      },
    });
    const settle = async (ms = 0) => {
      clock.advance(ms);
      for (let turn = 0; turn < 4; turn++) await new Promise(setImmediate);
    };
    await runtime.start(devices.map((spec) => compileDevice(spec)));
    await settle();
    return { runtime, levels, settle };
  };
  const before = await run([specs].flat(), undefined);
  await before.runtime.override(PUMP, { set: 'pumping' }, 'test');
  await before.settle();
  const after = await run([specs].flat(), startSource);
  onTestFinished(() => after.runtime.stop());
  return after;
}

test.each([
  ['is dry', ({ resolve }) => resolve(0), [false]],
  ['is wet', ({ resolve }) => resolve(1), [true]],
  ['cannot be read', ({ reject }) => reject(new Error('no answer')), [false]],
])('a pump that was on is left alone until its sump %s', async (_, answer, levels) => {
  const sensor = float();
  const rig = await afterPowerCut(pump({ sensor }));
  await rig.settle(5000);
  expect(rig.levels).toEqual([]);
  expect(rig.runtime.outputs(PUMP)).toMatchObject([{ held: 'starting' }]);
  answer(sensor.reads[0]);
  await rig.settle();
  expect(rig.levels).toEqual(levels);
  expect(rig.runtime.outputs(PUMP)[0].held).toBeUndefined();
});

test('a sensor of the registry is waited for too', async () => {
  const rig = await afterPowerCut(pump({ file: `${folder({ level: '0' })}/level` }));
  await expect.poll(() => rig.levels).toEqual([false]);
});

test('minOn does not start a pump on a dry sump', async () => {
  const sensor = float();
  const rig = await afterPowerCut(pump({ sensor }, { relay: { minOn: '5m' } }));
  sensor.reads[0].resolve(0);
  await rig.settle();
  expect(rig.levels).toEqual([false]);
});

test('every sensor of the device is waited for, but for no longer than a minute', async () => {
  const [quick, slow] = [float(), float()];
  const [input] = pump({ sensor: quick }).inputs;
  const inputs = [input, { sensor: slow, timeout: '1h', event: 'failed' }];
  const rig = await afterPowerCut(pump({}, { inputs }));
  quick.reads[0].resolve(1);
  await rig.settle();
  await rig.settle(59_999);
  expect(rig.levels).toEqual([]);
  await rig.settle(1);
  expect(rig.levels).toEqual([true]);
});

test('a first reading is waited for through its async handler', async () => {
  const [sensor, handler] = [float(), slowHandler()];
  const transitions = [{ from: 'pumping', event: 'level', to: 'idle', do: handler }];
  const rig = await afterPowerCut(pump({ sensor }, { transitions }));
  sensor.reads[0].resolve(0);
  await rig.settle();
  expect(rig.levels).toEqual([]);
  handler.finish();
  await rig.settle();
  expect(rig.levels).toEqual([false]);
});

test('a device waits for the sensor of one that it follows, and not for that of any other', async () => {
  const sensor = float();
  const sump = {
    ...pump({ sensor }),
    name: 'sump',
    initial: 'pumping',
    outputs: {},
    states: { idle: null, pumping: null },
  };
  const inputs = [{ machine: 'sump', event: 'level', data: { wet: 'state == "pumping"' } }];
  const follower = await afterPowerCut([pump({}, { inputs }), sump]);
  sensor.reads[0].resolve(0);
  await follower.settle();
  expect(follower.levels).toEqual([false]);
  expect((await afterPowerCut([pump({}, { inputs: [] }), sump])).levels).toEqual([true]);
});

test('an operator waits for no sensor', async () => {
  const rig = await afterPowerCut(pump({ sensor: float() }));
  await rig.runtime.override(PUMP, { set: 'pumping' }, 'test');
  await rig.settle();
  expect(rig.levels).toEqual([true]);
});

test('a reload goes on with a wait, but begins none', async () => {
  const sensor = float();
  const rig = await afterPowerCut(pump({ sensor }));
  await rig.runtime.load(compileDevice(pump({ sensor })));
  sensor.reads[1].resolve(0);
  await rig.settle();
  expect(rig.levels).toEqual([false]);
  await rig.runtime.load(compileDevice(pump({ sensor })));
  await rig.runtime.send(PUMP, { event: 'level', data: { wet: true } }, 'test');
  await rig.settle();
  expect(rig.levels).toEqual([false, true]);
});
