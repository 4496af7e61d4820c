import { setTimeout as sleep } from 'node:timers/promises';
import { defineDevice } from 'ufsm';
import { simulate } from 'ufsm/testing';
import { describe, expect, it } from 'vitest';

const lamp = (more = {}) =>
  defineDevice({
    name: 'lamp',
    initial: 'off',
    events: ['press', 'failed'],
    states: {
      off: {},
      on: { enter: { publish: 'lamp/set', payload: 'on' }, timeout: { after: '10m', to: 'off' } },
    },
    transitions: [{ from: 'off', event: 'press', to: 'on' }],
    ...more,
  });

describe('a simulation', () => {
  it('starts from a file, and gives the outcome of each event', async () => {
    const device = await simulate(new URL('../../devices/smart-device.ts', import.meta.url));
    expect(await device.send('activate')).toMatchObject({ ok: false, result: 'no_transition' });
    await device.send('power_on');
    expect(await device.send('activate', { level: 40 })).toMatchObject({ ok: true });
    expect([device.state, device.data.level]).toEqual(['active', 40]);
  });

  it('fires a timer at its instant and no sooner, and gives each command once', async () => {
    const device = await simulate(lamp(), { start: '2030-01-01T00:00Z' });
    await device.send('press');
    expect(device.takeCommands()).toEqual([{ topic: 'lamp/set', payload: 'on' }]);
    await device.wait('9m59s999ms');
    expect(device.state).toBe('on');
    await device.wait('1ms');
    expect([device.state, device.now.toISOString()]).toEqual(['off', '2030-01-01T00:10:00.000Z']);
    expect(device.takeCommands()).toEqual([]);
  });

  it('counts downtime against a timer, and fires one that became overdue', async () => {
    const device = await simulate(lamp());
    await device.send('press');
    await device.restart('9m');
    expect(device.state).toBe('on');
    await device.restart('2m');
    expect(device.state).toBe('off');
    expect(device.takeCommands()).toHaveLength(1);
  });

  it.each([
    [{ every: '5h' }, '2030-06-21T05:00'],
    [{ cron: '30 7 * * *', timezone: 'Europe/Berlin' }, '2030-06-21T05:30'],
    [{ sun: 'rise', latitude: 52.5, longitude: 13.4 }, '2030-06-21T02:4'],
  ])('runs the schedule %j in virtual time', async (input, time) => {
    const device = await simulate(lamp({ inputs: [{ ...input, event: 'press' }] }), { start: '2030-06-21T00:00Z' });
    await device.wait('6h');
    expect(new Date(device.steps.find(({ to }) => to === 'on').time).toISOString()).toContain(time);
  });

  it('never reads a sensor, and takes its readings and faults from the test', async () => {
    let reads = 0;
    const sensor = { sensor: () => reads++, when: 'value > 5', event: 'press', fault: 'failed' };
    const device = await simulate(lamp({ inputs: [sensor] }));
    await device.wait('1h');
    await device.reading(5);
    expect([reads, device.state]).toEqual([0, 'off']);
    await device.reading(6);
    expect(device.state).toBe('on');
    await device.fault('unplugged');
    expect(device.view().faults).toEqual([expect.stringContaining('unplugged')]);
  });

  it("hands one device's commands to another's input, as a broker does", async () => {
    const mirror = lamp({ name: 'mirror', inputs: [{ mqtt: 'lamp/+', event: 'press' }] });
    const both = await simulate([lamp(), mirror]);
    await both.send('press');
    expect(both.view({ machine: 'mirror' }).state).toBe('on');
  });

  it('repeats a retained message after a restart, and only such a one', async () => {
    for (const retain of [true, false]) {
      const device = await simulate(lamp({ inputs: [{ mqtt: 'wall', retained: 'accept', event: 'press' }] }));
      await device.mqtt('wall', 'x', { retain });
      await device.restart('1h');
      expect(device.state).toBe(retain ? 'on' : 'off');
    }
  });

  it('answers for an event that is postponed, with no time passing', async () => {
    const device = await simulate(lamp({ states: { off: { postpone: 'failed' }, on: {} } }));
    const { now } = device;
    expect(await device.send('failed')).toMatchObject({ result: 'postponed' });
    expect(device.now).toEqual(now);
  });

  it('says what is wrong with a topic, a machine or a sensor that is not there', async () => {
    const device = await simulate(lamp({ inputs: [{ mqtt: 'wall/button', event: 'press' }] }));
    await expect(device.mqtt('wall/buton')).rejects.toThrow('did you mean "wall/button"?');
    await expect(device.send('press', {}, { machine: 'lmap' })).rejects.toThrow('did you mean "lamp"?');
    await expect(device.reading(1)).rejects.toThrow('lamp has no sensor');
  });

  it('stops a device that answers itself for ever', async () => {
    const transitions = [{ event: 'press', do: { publish: 'echo' } }];
    const device = await simulate(lamp({ inputs: [{ mqtt: 'echo', event: 'press' }], transitions }));
    await expect(device.send('press')).rejects.toThrow('no time passes');
  });
});

describe('an async handler in a simulation', () => {
  const withHandler = (run) => lamp({ handlerTimeout: '20s', transitions: [{ event: 'press', to: 'on', do: run }] });

  it('is awaited, and takes no virtual time', async () => {
    const device = await simulate(
      withHandler(() => sleep(30)),
      { patience: '1m' },
    );
    const { now } = device;
    await device.send('press');
    expect([device.state, device.now]).toEqual(['on', now]);
  });

  it('reaches its time limit if it never settles, and the next event runs', async () => {
    let calls = 0;
    const device = await simulate(
      withHandler(() => (calls++ === 0 ? new Promise(() => {}) : undefined)),
      { patience: '10ms' },
    );
    const { now } = device;
    expect(await device.send('press')).toMatchObject({ result: 'handler_timeout' });
    expect(device.now - now).toBe(20_000);
    await device.send('press');
    expect(device.state).toBe('on');
  });

  it('runs again after a restart that cut it short', async () => {
    let calls = 0;
    const spec = withHandler(() => (calls++ === 0 ? new Promise(() => {}) : undefined));
    const device = await simulate({ ...spec, inputs: [{ mqtt: 'wall', event: 'press' }] }, { patience: '10ms' });
    await device.mqtt('wall');
    expect(device.state).toBe('off');
    await device.restart();
    expect([calls, device.state]).toEqual([2, 'on']);
  });
});
