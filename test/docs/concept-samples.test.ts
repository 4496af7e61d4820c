import { describe, expect, test } from 'vitest';
import { describeOutput } from '../../src/adapters/status/output-text.js';
import { simulateYaml } from '../support/simulated.js';
import { pageOf, sample, samples } from './samples.js';

describe('the tutorial', () => {
  const [first, second, claim, limit] = samples('tutorial', 'yaml');
  const finished = second.replace('      occupied:\n', limit) + claim;
  const report = (run, occupancy, options) => run.mqtt('zigbee2mqtt/hall-motion', { occupancy }, options);

  test('its first light goes off across a restart', async () => {
    const run = await simulateYaml(first);
    await run.send('motion');
    await run.restart('5s');
    expect(run.relays()).toEqual({ light: true });
    await run.wait('5s');
    expect(run.relays()).toEqual({ light: false });
  });

  test('its light is never switched off on someone who is there all day, or who comes and goes', async () => {
    const run = await simulateYaml(finished);
    await report(run, true);
    run.sent();
    for (let hour = 0; hour < 12; hour++) {
      await run.wait('1h');
      await report(run, hour % 4 > 0);
      await run.wait('2m');
      await report(run, true);
    }
    expect(run.sent()).toEqual([]);
  });

  test('after its limit, the same report from the sensor lights the hall again', async () => {
    const run = await simulateYaml(finished);
    await report(run, true);
    await run.wait('2h');
    expect(run.relays()).toEqual({ light: false });
    await report(run, true);
    expect(run.relays()).toEqual({ light: true });
  });

  test('its light goes off after the minute that was set, however often the sensor says that nobody is there', async () => {
    const run = await simulateYaml(finished);
    await run.send('set_minutes', { value: 1 });
    await report(run, true);
    await report(run, false, { every: '10s' });
    await run.wait('1m');
    expect(run.relays()).toEqual({ light: false });
  });
});

describe('the concepts', () => {
  test('each room has a machine of its own', async () => {
    const run = await simulateYaml(sample('machines', 'rooms'));
    await run.mqtt('motion/attic', '');
    await run.wait('5m');
    await run.mqtt('motion/hall', '');
    expect(['hall', 'attic'].map((key) => run.view({ key }).state)).toEqual(['used', 'empty']);
  });

  test('a dryer that was offline when its sensor went stale is switched off when it is back', async () => {
    const run = await simulateYaml(sample('inputs-and-outputs', 'dryer'));
    await run.mqtt('cellar/air', { rh: 70 });
    await run.relay('offline');
    await run.wait('15m');
    expect([run.state, run.relays()]).toEqual(['idle', { relay: true }]);
    await run.relay('online');
    expect(run.relays()).toEqual({ relay: false });
  });

  test('actions run in the order that the page gives', async () => {
    const run = await simulateYaml(sample('steps', 'order'));
    const logs = [];
    for (const event of ['go', 'again', 'stay']) {
      await run.send(event);
      logs.push(run.steps.at(-1).logs.map(({ message }) => message));
    }
    expect(logs).toEqual([['exit a', 'go', 'enter b'], ['exit b', 'enter b'], ['stay']]);
  });

  test('the heater goes off although its counter is full', async () => {
    const run = await simulateYaml(sample('steps', 'boost'));
    for (let time = 0; time < 3; time++) {
      await run.send('press');
      await run.wait('20m');
    }
    expect([run.state, run.data, run.relays()]).toEqual(['idle', { runs: 2 }, { heater: false }]);
    expect(run.view().faults).toHaveLength(1);
  });

  test('the porch knows the night at a start, and a timeout that is overdue fires before the lamp is lit again', async () => {
    const run = await simulateYaml(sample('timers', 'porch'), { start: '2026-01-05T23:00' });
    await run.send('motion');
    await run.restart('2m');
    expect(run.relays()).toEqual({ lamp: true });
    await run.wait('3m');
    expect(run.relays()).toEqual({ lamp: false });
    await run.send('motion');
    run.sent();
    await run.restart('10m');
    expect([run.state, run.sent()]).toEqual(['night.dark', expect.not.arrayContaining(['ON'])]);
  });

  test('an OFF with hold reaches a pump that missed it, and one that boots on', async () => {
    const run = await simulateYaml(sample('safety', 'pump'), { relays: 'all' });
    await run.send('start');
    await run.relay('offline');
    await run.wait('20m');
    expect(run.relays()).toEqual({ 'pump/set': true });
    for (const what of ['online', 'boots on']) {
      await run.relay(what);
      await run.wait('1m');
      expect(run.relays()).toEqual({ 'pump/set': false });
    }
  });
});

describe('the page on troubleshooting', () => {
  const page = pageOf('troubleshooting');
  const quoted = [...page.matchAll(/\*\*`(.+?)`\*\*/g)].map(([, text]) => text);
  const start = () => simulateYaml(sample('../README', 'heater'));
  const measure = (run, Temperature, options) => run.mqtt('tele/cellar/SENSOR', { DS18B20: { Temperature } }, options);

  test('it shows what history says of events that did nothing', async () => {
    const run = await start();
    await measure(run, 25);
    await run.send('silent');
    await measure(run, -127);
    await measure(run, null);
    const lines = run.steps.slice(-4).map(({ result, from, message }) => `${result} in ${from}: ${message}\n`);
    expect(samples('troubleshooting', 'text')).toEqual([lines.join('')]);
  });

  test('it quotes what is said of a load that does not follow its state', async () => {
    const run = await start();
    const said = [];
    const note = () => said.push(...run.view().outputs.map(describeOutput), ...run.view().faults);
    await measure(run, 12, { every: '5m' });
    await run.wait('2h');
    note();
    await measure(run, 25);
    await measure(run, 12);
    note();
    await run.relay('offline');
    run.dead();
    await run.wait('11m');
    note();
    expect(quoted.filter((text) => said.some((line) => line.includes(text)))).toEqual([
      'until minOff is over',
      'as maxOn ran out',
      'did not confirm its level',
      'silent for over 10m',
    ]);
  });
});
