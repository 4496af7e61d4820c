import { describe, expect, test } from 'vitest';
import { ufsm } from '../support/command.js';
import { folder } from '../support/folder.js';
import { simulateYaml } from '../support/simulated.js';
import { sample } from './samples.js';

describe("the README's heater", () => {
  const heater = sample('../README', 'heater');
  const measure = (run, Temperature) => run.mqtt('tele/cellar/SENSOR', { DS18B20: { Temperature } });

  /** The minutes on in a day for which the probe says the same, after one true reading. */
  async function minutesOn(stuckAt) {
    const run = await simulateYaml(heater);
    await measure(run, 18);
    let minutes = 0;
    for (let elapsed = 0; elapsed < 24 * 60; elapsed += 5) {
      if (run.relays().relay) minutes += 5;
      await run.wait('5m');
      await measure(run, stuckAt);
    }
    return minutes;
  }

  test('it is the one on the page about safety, and is proved', async () => {
    expect(heater.replace(/ #.*/, '')).toBe(sample('safety', 'heater'));
    const checked = await ufsm(['check', '--strict', folder({ 'heater.yaml': heater })]);
    expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining('failsafe proved') });
  });

  test('it heats for ten minutes on a probe stuck at -127', async () => {
    expect(await minutesOn(-127)).toBe(10);
  });

  test('it heats for two hours on a probe stuck at 12', async () => {
    expect(await minutesOn(12)).toBe(120);
  });

  test('it goes off within five minutes when the daemon dies', async () => {
    const run = await simulateYaml(heater);
    await measure(run, 18);
    await run.daemon('crash');
    expect(run.relays()).toEqual({ relay: true });
    await run.wait('5m');
    expect(run.relays()).toEqual({ relay: false });
  });
});

describe('the page on outputs', () => {
  const start = (name) => simulateYaml(sample('outputs', name));

  test('the lamp follows its data, and is at 0 in a state that gives it no level', async () => {
    const run = await start('reading-lamp');
    await run.send('press');
    await run.send('set_percent', { value: 25 });
    await run.send('press');
    expect(run.sent()).toEqual(['0', '60', '25', '0']);
  });

  test('the compressor starts five minutes after it stopped, and stays off after three hours on', async () => {
    const run = await start('cooler');
    const after = async (time) => {
      await run.wait(time);
      return run.relays().compressor;
    };
    await run.send('warm');
    await run.send('cold');
    expect([await after('119s'), await after('1s')]).toEqual([true, false]);
    await run.wait('1m');
    await run.send('warm');
    expect([await after('239s'), await after('1s'), await after('3h'), await after('1d')]).toEqual([
      false,
      true,
      false,
      false,
    ]);
    expect(run.sent()).toContain('Look at the cooler.');
  });

  test('the wall switch lights the landing for ten minutes', async () => {
    const run = await start('landing');
    await run.relay('switched on');
    expect([run.state, run.relays()]).toEqual(['lit', { light: true }]);
    await run.wait('10m');
    expect(run.relays()).toEqual({ light: false });
  });

  test('a stop leaves the filter as it is', async () => {
    const run = await start('aquarium');
    expect(run.relays()).toEqual({ filter: true });
    await run.send('feed');
    await run.daemon('stop');
    expect(run.relays()).toEqual({ filter: false });
  });

  test('each room has its own light', async () => {
    const run = await start('rooms');
    await run.mqtt('motion/hall', '');
    await run.wait('3m');
    await run.mqtt('motion/attic', '');
    await run.wait('2m');
    expect(['hall', 'attic'].map((key) => run.relays({ key }).light)).toEqual([false, true]);
  });
});
