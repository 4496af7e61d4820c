import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { simulate } from 'ufsm/testing';
import { describe, expect, test } from 'vitest';
import { ROOT, startProgram, ufsm } from '../support/command.js';
import { folder } from '../support/folder.js';
import { simulateYaml } from '../support/simulated.js';
import { typeErrors } from '../support/typecheck.js';
import { sample, samples } from './samples.js';

describe('the recipes', () => {
  const reading = (channel, model, celsius) => ({ time: `${celsius}`, model, channel, temperature_C: celsius });
  const push = (component) => ({ params: { events: [{ component, event: 'single_push' }] } });
  const crossing = (event, desc) => ({ _type: 'transition', event, desc });
  const i3 = 'shellies/shellyix3-aa11/input_event/0';

  /** For each recipe: a message or a wait, the state that follows, and the machine's key if it has one. */
  const STORIES = {
    pantry: [
      [['zigbee2mqtt/pantry-door', { contact: false }], 'lit'],
      [['zigbee2mqtt/pantry-button', { action: 'single' }], 'dark'],
      [['zigbee2mqtt/pantry-door', { contact: false, battery: 90 }], 'dark'],
    ],
    dehumidifier: [
      [['tele/cellar/SENSOR', { AM2301: { Humidity: 70 } }], 'drying'],
      ['15m', 'idle'],
    ],
    stairs: [
      [[i3, { event: 'S', event_cnt: 3 }], 'dark'],
      [[i3, { event: 'S', event_cnt: 4 }], 'lit'],
      ['2m', 'dark'],
      [[i3, { event: 'S', event_cnt: 4 }], 'dark'],
      [[i3, { event: 'L', event_cnt: 5 }], 'dark'],
      // It has restarted, and counts anew.
      [[i3, { event: '', event_cnt: 0 }], 'dark'],
      [[i3, { event: 'S', event_cnt: 5 }], 'lit'],
    ],
    'towel-rail': [
      [['shellyplus1-aa11/events/rpc', push('input:0')], 'warm'],
      [['shellyplus1-aa11/events/rpc', push('input:1')], 'warm'],
      ['1h', 'cold'],
    ],
    'shed-fan': [
      [['shed/sensor/temp/state', '31.5'], 'blowing'],
      [['shed/sensor/temp/state', 'nan'], 'blowing'],
    ],
    frost: [
      [['rtl_433/pi/events', reading(1, 'Nexus-TH', -2)], 'freezing', '1'],
      [['rtl_433/pi/events', reading(1, 'Other', 20)], 'freezing', '1'],
    ],
    presence: [
      [['owntracks/me/phone/event', crossing('enter', 'Home')], 'home', 'me'],
      [['owntracks/me/phone/event', crossing('leave', 'Work')], 'home', 'me'],
      [['owntracks/me/phone/event', crossing('leave', 'Home')], 'away', 'me'],
    ],
    valve: [
      ['18h40m', 'open'],
      [['homie/garden/$state', 'lost'], 'shut'],
    ],
    blinds: [
      ['18h30m', 'up'],
      ['10h', 'down'],
    ],
  };

  test.each(samples('recipes', 'yaml').map((text) => [/name: (.+)/.exec(text)[1], text]))(
    '%s does what its text says',
    async (name, text) => {
      const run = await simulateYaml(text, { start: '2026-01-05T12:00Z' });
      for (const [cause, state, key] of STORIES[name]) {
        await (typeof cause === 'string' ? run.wait(cause) : run.mqtt(...cause));
        expect(run.view({ key }).state, JSON.stringify(cause)).toBe(state);
      }
    },
  );

  test.each([
    ['valve', (run) => run.wait('18h40m'), '10m'],
    ['towel-rail', (run) => run.mqtt('shellyplus1-aa11/events/rpc', push('input:0')), '1h'],
  ])('%s is switched off when it is back, having missed its time while offline', async (name, switchOn, limit) => {
    const run = await simulateYaml(sample('recipes', name), { start: '2026-01-05T12:00Z' });
    await switchOn(run);
    await run.relay('offline');
    expect(Object.values(run.relays())).toEqual([true]);
    await run.wait(limit);
    await run.wait('1h');
    await run.relay('online');
    expect(Object.values(run.relays())).toEqual([false]);
  });

  test('the dehumidifier is confirmed by the first of several Tasmota relays', async () => {
    const run = await simulateYaml(sample('recipes', 'dehumidifier'));
    await run.relay('loses a report');
    await run.mqtt('tele/cellar/SENSOR', { AM2301: { Humidity: 70 } });
    expect(run.view().outputs).toMatchObject([{ wanted: true, confirmed: false }]);
    await run.mqtt('stat/dryer/POWER1', 'ON');
    expect(run.view().outputs).toMatchObject([{ wanted: true, confirmed: true }]);
  });

  test('the towel rail goes off by its own timer while it is offline', async () => {
    const run = await simulateYaml(sample('recipes', 'towel-rail'));
    await run.mqtt('shellyplus1-aa11/events/rpc', push('input:0'));
    await run.relay('offline');
    await run.wait('5m');
    expect([run.state, run.relays()]).toEqual(['warm', { rail: false }]);
  });

  test('the fan stops when its thermometer dies, and no retained reading starts it again', async () => {
    const run = await simulateYaml(sample('recipes', 'shed-fan'));
    await run.mqtt('shed/sensor/temp/state', '31.5', { retain: true });
    expect(run.relays()).toEqual({ fan: true });
    await run.wait('10m');
    expect(run.relays()).toEqual({ fan: false });
    await run.restart('1m');
    expect(run.relays()).toEqual({ fan: false });
  });

  test('they pass the check together', async () => {
    const files = Object.fromEntries(samples('recipes', 'yaml').map((text, at) => [`${at}.yaml`, text]));
    expect(await ufsm(['check', '--strict', folder(files)])).toMatchObject({ code: 0 });
  });
});

describe('the TypeScript page', () => {
  const [pump, dimmer, doorbell, disk, panic, program] = samples('typescript', 'ts');

  test('its samples compile', async () => {
    const files = Object.fromEntries(samples('typescript', 'ts').map((text, at) => [`${at}.ts`, text]));
    expect(Object.values(await typeErrors(files)).flat()).toEqual([]);
  });

  test('its devices run', async () => {
    const root = folder({ 'pump.ts': pump, 'disk.ts': disk });
    const run = await simulate([join(root, 'pump.ts'), join(root, 'disk.ts')]);
    await run.send('start');
    await run.wait('1m');
    await run.reading(0.5, { machine: 'disk' });
    expect(run.takeCommands().map(({ payload }) => payload)).toEqual(['OFF', 'ON', 'OFF', 'The disk is nearly full.']);
  });

  test('its functions give a level and a timeout, and its state object counts', async () => {
    const root = folder({ 'dimmer.ts': dimmer, 'panic.ts': panic });
    const run = await simulate([join(root, 'dimmer.ts'), join(root, 'panic.ts')]);
    await run.mqtt('hall/motion', '30');
    await run.wait('5m');
    expect(run.takeCommands().map(({ payload }) => payload)).toEqual(['0', '70', '0']);
    const press = async () => (await run.send('press', undefined, { machine: 'panic-button' })).state.state;
    expect([await press(), await press(), await press()]).toEqual(['counting', 'counting', 'ringing']);
  });

  test('its indexed handler runs', async () => {
    const run = await simulate([join(folder({ 'doorbell.ts': doorbell }), 'doorbell.ts')]);
    await run.send('press');
    expect(run.takeCommands()).toMatchObject([{ topic: 'chime/play', payload: 'ding-dong' }]);
  });

  test('its program runs a daemon and ends by itself', async () => {
    const cwd = folder({ 'main.mjs': program });
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(ROOT, join(cwd, 'node_modules/ufsm'));
    const run = startProgram(process.execPath, ['main.mjs'], { cwd });
    expect([await run.exited, run.output]).toEqual([0, expect.stringContaining('lamp is on')]);
  });
});
