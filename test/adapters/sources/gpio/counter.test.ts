import { describe, expect, onTestFinished, test } from 'vitest';
import { startCounter } from '../../../../src/adapters/sources/gpio/counter/input.js';
import { MemoryStore } from '../../../../src/adapters/store/memory.js';
import { VirtualClock } from '../../../../src/core/clock.js';
import { compileDevice } from '../../../../src/device/compile/device.js';
import { startRuntime } from '../../../runtime/rig.js';
import { recordingHost } from '../hardware-rig.js';
import { fakeKernel } from './fake-kernel.js';

const turn = () => new Promise(setImmediate);

/** Lets time pass, with a pulse each `gap` milliseconds. */
function flow(line, clock, length, gap = Infinity) {
  const end = clock.now() + length;
  for (let next = clock.now() + gap; next <= end + 1e-6; next += gap) {
    // The pulse comes just ahead of a reading that is due at the same time.
    clock.advance(Math.max(0, next - 0.001 - clock.now()));
    line.burst([1, 0].map((level) => [level, next]));
  }
  clock.advance(end - clock.now());
}

async function meter(keys = {}, input = {}) {
  const kernel = fakeKernel();
  const line = kernel.line(23);
  const clock = new VirtualClock();
  const host = recordingHost({ counter: 'GPIO23', ...keys }, { clock, ...input });
  const source = startCounter(host, host.input.source, kernel.open, () => clock.now());
  onTestFinished(() => source.stop());
  await turn();
  const last = (field) => host.told.at(-1)[field];
  return { ...source, host, line, clock, last, flow: (length, gap) => flow(line, clock, length, gap) };
}

describe.runIf(process.platform === 'linux')('a counter', () => {
  test('gives one reading for hundreds of pulses, in litres and litres a minute', async () => {
    const { host, flow } = await meter({ every: '1s', pulsesPerUnit: 500, ratePer: '1m', offset: 100 });
    flow(2000, 4);
    expect(host.told).toEqual([
      { total: 100.5, delta: 0.5, rate: 30, pulses: 250, frequency: 250 },
      { total: 101, delta: 0.5, rate: 30, pulses: 500, frequency: 250 },
    ]);
  });

  test('has a rate that falls to zero when pulses stop, and is right at once when they return', async () => {
    const { host, flow, last } = await meter({ every: '1s' });
    flow(1500, 10);
    flow(3_600_000);
    expect(host.told.slice(0, 4).map(({ rate }) => rate)).toEqual([100, 2, 0, 0]);
    flow(300);
    flow(200, 20);
    expect([last('rate'), last('delta'), last('total')]).toEqual([50, 10, 160]);
  });

  test('gives a steady rate for a meter that is slower than its readings', async () => {
    const { host, flow } = await meter({ pulsesPerUnit: 1000, ratePer: '1h' });
    flow(72_000, 36_000);
    host.told.length = 0;
    flow(360_000, 36_000);
    expect(new Set(host.told.map(({ rate }) => rate))).toEqual(new Set([0.1]));
  });

  test('with zeroAfter, lets the rate sink until then, and takes no slower pace for a flow', async () => {
    const { host, flow, last } = await meter({ zeroAfter: '30s' });
    flow(10_000, 1000);
    flow(30_000);
    expect(host.told.map(({ rate }) => rate)).toEqual([1, 0.1, 0.05, 0]);
    flow(60_000, 60_000);
    expect([last('delta'), last('rate')]).toEqual([1, 0]);
  });

  test("counts the pulses that the kernel's queue has dropped, also when their numbers wrap", async () => {
    const { line, flow, last } = await meter();
    line.burst(Array.from({ length: 10_000 }, (_, index) => [(index + 1) % 2, index]));
    flow(10_000);
    expect([last('pulses'), last('frequency')]).toEqual([5000, 500]);
    line.skip(2 ** 32 - 5002);
    flow(10_000, 1000);
    expect(last('pulses')).toBe(2 ** 32 + 8);
  });

  test('asks the kernel for one edge, the resistor and the debounce time', async () => {
    const { line } = await meter({ activeLow: true, bias: 'pull-up' }, { debounce: 20 });
    expect(line.request).toEqual({ flags: 4 | 32 | 256, debounce: 20_000, queue: 1024 });
  });

  test('whose line is busy is a fault, and gives no reading until it has the line', async () => {
    const kernel = fakeKernel();
    kernel.line(23).consumer = 'onewire@17';
    const host = recordingHost({ counter: 'GPIO23' }, { clock: new VirtualClock() });
    const source = startCounter(host, host.input.source, kernel.open);
    onTestFinished(() => source.stop());
    await turn();
    host.clock.advance(60_000);
    expect([host.faults, host.told]).toEqual([[expect.stringContaining('"onewire@17" holds it')], []]);
    kernel.line(23).consumer = undefined;
    await turn();
    host.clock.advance(10_000);
    expect(host.told).toEqual([{ total: 0, delta: 0, rate: 0, pulses: 0, frequency: 0 }]);
  });
});

const water = (keys = {}, event = 'reading') => ({
  name: 'm',
  initial: 'idle',
  data: { total: 0, sum: 0 },
  events: { [event]: { total: 'number', delta: 'number' } },
  inputs: [{ counter: 'GPIO23', event, data: { total: 'value.total', delta: 'value.delta' }, ...keys }],
  states: { idle: null },
  transitions: [{ event, do: { set: { total: 'event.total', sum: 'data.sum + event.delta' } } }],
});

describe.runIf(process.platform === 'linux')("a counter's total", () => {
  /** Each boot has a kernel of its own, as after a kill nothing lets go of a fake line. */
  async function boot(device, store) {
    const kernel = fakeKernel();
    const startSource = async (host) => startCounter(host, host.input.source, kernel.open, () => host.clock.now());
    const rig = await startRuntime(device, { store, startSource });
    await turn();
    const run = async (length, gap) => {
      flow(kernel.line(23), rig.clock, length, gap);
      await rig.settle();
      return rig.runtime.view({ machine: 'm' }).data;
    };
    const kill = async () => {
      rig.diskFull = true;
      await rig.runtime.stop().catch(() => {});
    };
    onTestFinished(kill);
    return { rig, run, kill };
  }

  test('loses nothing to a stop, and no pulse is in two deltas', async () => {
    const store = new MemoryStore();
    const first = await boot(water(), store);
    expect(await first.run(13_000, 100)).toEqual({ total: 100, sum: 100 });
    await first.rig.runtime.stop();
    expect(await (await boot(water(), store)).run(10_000, 1000)).toEqual({ total: 140, sum: 140 });
  });

  test('loses at most ten seconds to a kill, however rare its readings are', async () => {
    const store = new MemoryStore();
    const first = await boot(water({ every: '1m' }), store);
    expect(await first.run(85_000, 1000)).toEqual({ total: 60, sum: 60 });
    await first.kill();
    expect(await (await boot(water({ every: '1m' }), store)).run(60_000)).toEqual({ total: 80, sum: 80 });
  });

  test('outlasts a reload that renames its event, and follows a corrected pulsesPerUnit', async () => {
    const { rig, run } = await boot(water(), new MemoryStore());
    await run(15_000, 500);
    await rig.runtime.load(compileDevice(water({ pulsesPerUnit: 10 }, 'flowed')));
    await turn();
    expect((await run(10_000)).total).toBe(3);
  });
});

test.each([
  [{ counter: 23 }, 'write GPIO23'],
  [{ pulsesPerUnit: 0 }, 'pulsesPerUnit'],
  [{ ratePer: 'minute' }, 'minute'],
])('a counter with %j is refused', (keys, message) => {
  expect(() => compileDevice(water(keys))).toThrow(message);
});
