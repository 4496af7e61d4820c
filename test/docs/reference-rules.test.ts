import { describe, expect, test } from 'vitest';
import { simulateYaml } from '../support/simulated.js';
import { referenceSample } from './device-texts.js';

const starter = (page) => (part, options) => simulateYaml(referenceSample(page, part), options);

async function sendAll(run, ...events) {
  for (const event of events) await run.send(event);
}

describe('the page on devices', () => {
  const start = starter('devices');

  test('the kiln fires for its minutes, and tells when it cools', async () => {
    const run = await start('name: kiln');
    await run.send('start');
    await run.wait('90m');
    expect([run.state, run.relays()]).toEqual(['cooling', { element: false }]);
    expect(run.sent()).toContain('The kiln is cooling.');
  });

  test('a postponed start fires the kiln once it is cold', async () => {
    const run = await start('postpone:');
    await sendAll(run, 'start', 'stop', 'start');
    expect(run.state).toBe('cooling');
    await run.wait('6h');
    expect(run.state).toBe('firing');
  });

  test("canEnter blocks an event, and canExit holds up a timeout's move", async () => {
    const run = await start('canEnter:');
    expect((await run.send('start')).result).toBe('blocked');
    await run.send('set_shut', { value: true });
    await sendAll(run, 'start', 'stop');
    await run.send('set_shut', { value: false });
    await run.wait('7h');
    expect(run.state).toBe('cooling');
    await run.send('set_shut', { value: true });
    await run.wait('1m');
    expect(run.state).toBe('cold');
  });

  test('run acts at each update in its state', async () => {
    const run = await start('run: {');
    await sendAll(run, 'start', 'stop');
    run.sent();
    await run.wait('2m');
    expect(run.sent()).toEqual(['60', '120']);
  });

  test('the dishwasher goes on where it was, and washes again the next time', async () => {
    const run = await start('name: dishwasher');
    await run.send('start');
    await run.wait('45m');
    await sendAll(run, 'opened', 'shut');
    expect(run.state).toBe('running.drying');
    await run.wait('20m');
    expect(run.state).toBe('idle');
    await run.send('start');
    expect(run.state).toBe('running.washing');
  });

  test('the vent stays shut for a while after rain, however hot it is', async () => {
    const run = await start('name: vent');
    await run.send('reading', { celsius: 31 });
    await run.wait('5m');
    expect(run.state).toBe('open');
    await run.send('rain');
    expect(run.state).toBe('shut');
  });

  test('set computes every value before it changes one', async () => {
    const run = await start('before: data.rings');
    await sendAll(run, 'press', 'press', 'clear');
    expect(run.data).toEqual({ rings: 0, before: 2 });
  });

  test('the garden follows its plan, and gives it up for a dry tank', async () => {
    const run = await start('name: garden');
    await run.send('water');
    await run.wait('20m');
    expect(run.relays()).toEqual({ lawn: false, beds: true });
    await run.wait('10m');
    expect(run.state).toBe('idle');
    await sendAll(run, 'water', 'dry_tank');
    expect(run.relays()).toEqual({ lawn: false, beds: false });
  });
});

describe('the page on inputs', () => {
  const start = starter('inputs');
  const seen = (minute) => `2026-01-05T12:${minute}:00Z`;

  test.each([
    ['a battery report', { battery: 90, last_seen: seen(30) }, false],
    ['junk', { temperature: null, last_seen: seen(30) }, false],
    ['an unplugged probe', { temperature: -127, last_seen: seen(30) }, false],
    ['a repeat', { temperature: 3, last_seen: seen('00') }, false],
    ['an old reading', { temperature: 3, last_seen: seen(10) }, false],
    ['a new reading', { temperature: 3, last_seen: seen(30) }, true],
  ])("after %s, the attic's heater is on past the hour only if that was a sign of life", async (_, payload, heater) => {
    const run = await start('name: attic', { start: seen('00') });
    await run.mqtt('zigbee2mqtt/attic', { temperature: 3, last_seen: seen('00') });
    await run.wait('30m');
    expect(run.relays()).toEqual({ heater: true });
    await run.mqtt('zigbee2mqtt/attic', payload);
    await run.wait('31m');
    expect(run.relays()).toEqual({ heater });
  });

  test('the flap opens once for each opening, and the rattling door empties once', async () => {
    const run = await start('name: mailbox');
    await run.each(
      'zigbee2mqtt/flap',
      [false, false, true, false].map((contact) => ({ contact })),
    );
    await run.each('mailbox/door', ['open', 'open', 'open']);
    await run.wait('2s');
    expect([run.count('opened'), run.count('emptied')]).toEqual([2, 1]);
  });

  test('an old on leaves the gate shut, and an old off shuts it', async () => {
    const run = await start('age < 60');
    const late = async (payload) => {
      await run.daemon('stop');
      await run.mqtt('gate/switch', payload);
      await run.wait('90s');
      await run.daemon('start');
      await run.wait('1s');
      return run.state;
    };
    expect(await late('ON')).toBe('shut');
    await run.mqtt('gate/switch', 'ON');
    expect([run.state, await late('OFF')]).toEqual(['open', 'shut']);
  });
});

describe('the page on time', () => {
  const start = starter('time');

  test('the pool stops when the daemon is back', async () => {
    const run = await start('name: pool', { start: '2026-01-05T05:00' });
    expect(run.relays()).toEqual({ pump: true });
    await run.restart('2h');
    expect(run.relays()).toEqual({ pump: false });
  });

  test('the pond makes up its stop, and is not switched on for a day that it missed', async () => {
    const run = await start('name: pond', { start: '2026-01-05T17:00' });
    expect(run.relays()).toEqual({ pump: true });
    await run.restart('2h');
    expect(run.state).toBe('still');
    run.sent();
    await run.restart('1d');
    expect([run.count('start'), run.sent().includes('ON')]).toEqual([2, false]);
  });
});

test('a value stays in its place in a topic and in JSON', async () => {
  const run = await starter('expressions')('name: announcer');
  await run.send('tell', { room: 'a/b', level: 40 });
  expect(run.takeCommands()).toMatchObject([
    { topic: 'rooms/a%2Fb/set', payload: '{"level":40,"text":"At 40%"}' },
    { payload: '{"room": "a/b", "level": 40}' },
  ]);
});
