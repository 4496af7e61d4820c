import { expect, test } from 'vitest';
import { compileDevice } from '../../../src/device/compile/device.js';
import { simulate } from '../../../src/tools/testing.js';
import { House, MINUTE } from '../house.js';

const GPIO = { gpio: 'GPIO17' };
const WIRED = { publish: 'cmnd/door', confirm: { mqtt: 'stat/door' } };

const byState = (output, more = {}) => ({
  name: 'm',
  initial: 'idle',
  events: ['open', 'close', 'rest', 'brief', 'noise'],
  outputs: { button: { pulse: '500ms', ...output } },
  states: { idle: null, opening: { outputs: { button: 'on' } }, closing: { outputs: { button: 'on' } } },
  transitions: [
    { event: 'open', to: 'opening' },
    { event: 'close', to: 'closing' },
    { event: 'rest', to: 'idle' },
    { event: 'brief', to: 'opening', do: { raise: 'rest' } },
    { event: 'noise' },
  ],
  ...more,
});

const byAction = (output) =>
  byState(output, {
    states: { idle: null },
    transitions: [
      { event: 'open', do: { output: 'button', to: 'on' } },
      { event: 'rest', do: { output: 'button', to: 'off' } },
    ],
  });

const isOn = (house) => house.lines.GPIO17?.at(-1) ?? house.relay('door').on;
const presses = (house) =>
  (house.lines.GPIO17 ?? house.relay('door').got).filter((level) => level === true || level === 'ON').length;

/** Waits until it is off, to the millisecond. */
async function timeOn(house) {
  const began = house.rig.clock.now();
  while (isOn(house) && house.rig.clock.nextDue !== undefined)
    await house.wait(house.rig.clock.nextDue - house.rig.clock.now());
  return isOn(house) ? Infinity : house.rig.clock.now() - began;
}

test.each([
  ['a state that stays', byState(GPIO), 'open'],
  ['a state that is left at once', byState(GPIO), 'brief'],
  ['an action', byAction(GPIO), 'open'],
  ['a state, over MQTT', byState(WIRED), 'open'],
  ['an action, over MQTT', byAction(WIRED), 'open'],
])('%s gives one pulse of the full length, each time', async (_, device, event) => {
  const house = await House.start(device);
  for (const count of [1, 2]) {
    await house.send(event);
    expect(await timeOn(house)).toBe(500);
    await house.wait(5 * MINUTE);
    expect([presses(house), house.faults]).toEqual([count, []]);
  }
});

test('a move between two states that ask gives another pulse, and a step that stays gives none', async () => {
  const house = await House.start(byState(GPIO));
  for (const event of ['open', 'noise', 'close', 'noise']) {
    await house.send(event);
    await house.wait(1000);
  }
  expect(house.lines.GPIO17).toEqual([false, true, false, true, false]);
});

test('a request during a pulse neither makes it longer nor follows it', async () => {
  const house = await House.start(byState(GPIO));
  await house.send('open');
  await house.wait(300);
  await house.send('close');
  expect(await timeOn(house)).toBe(200);
  await house.wait(MINUTE);
  expect(presses(house)).toBe(1);
});

test('a level that follows the data gives a pulse each time that it comes true', async () => {
  const house = await House.start(
    byState(GPIO, {
      data: { count: 0 },
      states: { idle: { outputs: { button: 'data.count == 1 || data.count == 2 || data.count == 4' } } },
      transitions: [{ event: 'open', do: { set: { count: 'data.count + 1' } } }],
    }),
  );
  const seen = [];
  for (let count = 1; count <= 4; count++) {
    await house.send('open');
    seen.push(await timeOn(house));
  }
  expect(seen).toEqual([500, 0, 0, 500]);
});

test('an action that says off ends it early', async () => {
  const house = await House.start(byAction(GPIO));
  await house.send('open');
  await house.wait(100);
  await house.send('rest');
  expect(isOn(house)).toBe(false);
  await house.wait(100);
  await house.send('open');
  expect(await timeOn(house)).toBe(500);
});

test('it ends on time while a handler is still at work', async () => {
  const device = byState(GPIO);
  device.transitions.at(-1).do = () => new Promise(() => {});
  const house = await House.start(device);
  await house.send('open');
  await house.send('noise');
  expect(await timeOn(house)).toBe(500);
});

test.each([GPIO, WIRED])(
  'on %o, its time begins when it is stored, and its end waits for no commit',
  async (output) => {
    const house = await House.start(byState(output), { slowDisk: true });
    let finish = () => {};
    const holdNextCommit = () => {
      const finishLast = finish;
      house.rig.sync = new Promise((resolve) => (finish = resolve));
      finishLast();
    };
    holdNextCommit();
    await house.send('open');
    await house.wait(1000);
    expect(isOn(house)).toBe(false);
    holdNextCommit();
    await house.send('rest');
    await house.wait();
    expect([house.rig.syncing, await timeOn(house)]).toEqual([true, 500]);
    finish();
  },
);

test.each([
  ['a crash', (house) => house.restart()],
  ['a stop', (house) => house.rig.runtime.stop().then(() => house.restart())],
])('%s in the middle of a pulse ends it, and it is not given again', async (_, disturb) => {
  for (const device of [byState(GPIO), byAction(GPIO), byState(WIRED), byAction(WIRED)]) {
    const house = await House.start(device);
    await house.send('open');
    await disturb(house);
    expect(isOn(house)).toBe(false);
    await house.send('noise');
    await house.wait(MINUTE);
    expect(presses(house)).toBe(1);
    await house.send('open');
    expect(await timeOn(house)).toBe(500);
  }
});

test('reloads in the middle of a pulse leave it its length, and do not give it again', async () => {
  for (const device of [byState(GPIO), byAction(GPIO), byState(WIRED), byAction(WIRED)]) {
    const house = await House.start(device);
    await house.send('open');
    for (const description of ['edited', 'again']) {
      await house.wait(100);
      await house.reload({ ...device, description });
    }
    expect(await timeOn(house)).toBe(300);
    await house.reload(device);
    await house.wait(MINUTE);
    expect([presses(house), house.faults]).toEqual([1, []]);
    await house.send('open');
    expect(await timeOn(house)).toBe(500);
  }
});

test.each([
  [{ pulse: '5s' }, 300],
  [{ pulse: '300ms' }, 100],
  [{ pulse: '100ms' }, 0],
  [{ pulse: undefined }, 0],
  [{ gpio: 'GPIO18' }, 0],
])('an edit to %o after 200 ms of a pulse leaves it on for %i ms more', async (edit, left) => {
  const house = await House.start(byAction(GPIO));
  await house.send('open');
  await house.wait(200);
  await house.reload(byAction({ ...GPIO, ...edit }));
  expect(await timeOn(house)).toBe(left);
  expect(house.lines.GPIO18 ?? []).not.toContain(true);
});

test('a pulse that waits for the disk as the device reloads is given', async () => {
  const house = await House.start(byAction(GPIO), { slowDisk: true });
  let finish = () => {};
  house.rig.sync = new Promise((resolve) => (finish = resolve));
  await house.send('open');
  const { runtime } = house.rig;
  const edited = compileDevice({ ...house.devices, description: 'edited' });
  const loaded = runtime.load(edited);
  await expect.poll(() => runtime.devices.get('m') === edited).toBe(true);
  expect(isOn(house)).toBe(false);
  finish();
  await loaded;
  expect([await timeOn(house), presses(house)]).toEqual([500, 1]);
});

test('an edit that makes the present state ask gives no pulse', async () => {
  const house = await House.start(byState(GPIO));
  await house.reload(byState(GPIO, { states: { ...house.devices.states, idle: { outputs: { button: 'on' } } } }));
  await house.wait(MINUTE);
  expect(presses(house)).toBe(0);
});

test("taking `pulse` away does not turn an action's past pulse into a level", async () => {
  const house = await House.start(byAction(GPIO));
  await house.send('open');
  await house.wait(1000);
  await house.reload(byAction({ ...GPIO, pulse: undefined }));
  expect(isOn(house)).toBe(false);
});

test.each([{ tasmota: 'door' }, { shelly: 'shellyplus1-aa11' }, { zigbee2mqtt: 'door' }])(
  'with %o, the hardware lets go by itself when the daemon dies',
  async (output) => {
    const simulation = await simulate(byAction(output));
    await simulation.send('open');
    await simulation.daemon('crash');
    expect(simulation.relays().button).toBe(true);
    await simulation.wait('1s');
    expect(simulation.relays().button).toBe(false);
  },
);

test.each([{ esphome: 'door', channel: 'relay' }, { shelly: 'shelly1-aa11' }, { tasmota: 'door', channel: 9 }])(
  '%o has no timer to arm, and takes a timed pulse all the same',
  (output) => {
    expect(compileDevice(byState(output)).outputs.get('button')).toMatchObject({ pulseLength: 500, cutoff: undefined });
  },
);

test.each([
  [{ ...GPIO, maxOn: '1m' }, '"pulse" says how long it is on, so this "maxOn" does not go with it'],
  [{ ...GPIO, minOn: '1s' }, 'this "minOn" does not go with it'],
  [{ ...GPIO, safe: 'on' }, 'this "safe" does not go with it'],
  [{ ...GPIO, pulse: 500 }, 'unit'],
  [{ ...GPIO, pulse: '0s' }, 'too short'],
  [{ tasmota: 'door', pulse: '3s', cutoff: '2s' }, '"cutoff" cannot be shorter than "pulse"'],
])('%o is refused', (output, message) => {
  expect(() => compileDevice(byState(output))).toThrow(message);
});
