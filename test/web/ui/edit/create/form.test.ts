import { describe, expect, test } from 'vitest';
import { zigbeeDevices } from '../../../../../src/adapters/hardware/zigbee2mqtt/lists.js';
import { readForm } from '../../../../../src/device/blueprints/form.js';
import { loadYamlDevice } from '../../../../../src/device/load/yaml/device.js';
import {
  nameFrom,
  pathOfMessage,
  unlessDefault,
  usingText,
  withValueAt,
} from '../../../../../src/web/ui/edit/create/form/device-text.js';
import { pickedValue } from '../../../../../src/web/ui/edit/create/form/hardware-value.js';
import { FITS, keysFor, ranked } from '../../../../../src/web/ui/edit/create/picker/fit.js';
import { readersOf } from '../../../../adapters/hardware/offers.js';
import { itemsOf, listed, SAMPLE } from '../../../../adapters/hardware/zigbee-rules.js';

const formOf = (name) => readForm(name).form;
const fieldOf = (blueprint, name) => formOf(blueprint).params.find((field) => field.name === name);

describe('the file', () => {
  const form = formOf('thermostat');
  const set = (text, name, value) =>
    withValueAt(text, form, ['with', name], unlessDefault(fieldOf('thermostat', name), value));

  test("is short, in the blueprint's order, with a line for each of several sensors and no default", () => {
    const values = [
      ['window', ['a/open', { mqtt: 'b', value: '!payload.contact' }]],
      ['silence', '60m'],
      ['heater', { tasmota: 'stove' }],
      ['comfort', 21.5],
      ['eco', 16],
      ['temperature', 'sensor.lounge'],
    ];
    expect(
      values.reduce((text, [name, value]) => set(text, name, value), usingText('lounge', form.name)),
    ).toBe(`name: lounge
use: ufsm/thermostat
with:
  temperature: sensor.lounge
  heater: { tasmota: stove }
  comfort: 21.5
  window:
    - a/open
    - { mqtt: b, value: "!payload.contact" }
`);
  });

  const written = `# The lounge.
name: lounge
use: ufsm/thermostat
with:
  comfort:   21  # Granny likes it warm.
  temperature: 'lounge/t'
  heater:
    tasmota: stove # By the door.
    cutoff: 5m
  window:
    - a/open # North.
    - b/open
    - c/open # South.
`;

  test.each([
    ['comfort', 22, '21  #', '22  #'],
    ['heater', { tasmota: 'stove', cutoff: '9m' }, '5m', '9m'],
    ['window', ['a/open', 'c/open'], '    - b/open\n', ''],
    ['window', ['a/open', 'x', 'c/open'], 'b/open', 'x'],
    ['window', ['a/open', 'b/open', 'c/open', 'd'], 'South.\n', 'South.\n    - d\n'],
    ['temperature', undefined, "  temperature: 'lounge/t'\n", ''],
  ])('changes only where %s does', (name, value, from, to) => {
    expect(set(written, name, value)).toBe(written.replace(from, to));
  });

  test('keeps text as text', async () => {
    const code = '0471: {{ 1 + 1 }} # "x"';
    const text = withValueAt(usingText('alarm', 'ufsm/alarm-panel'), formOf('alarm-panel'), ['with', 'code'], code);
    expect(text).toContain(`  code: '${code}'\n`);
  });

  test('has its problems traced to their parameters, also within one line', async () => {
    const text = 'name: a\nuse: ufsm/thermostat\nwith: { comfort: 99, eco: 17, pause: 3, heater: { tasmota: a } }\n';
    const { problems } = await loadYamlDevice(text, 'a.yaml', {}).catch((error) => error);
    const paths = form.params.map(({ name }) => ['with', name]);
    const found = problems.map(({ place, message }) => pathOfMessage(text, paths, { ...place, message })?.[1]);
    expect(found.sort()).toEqual(['comfort', 'pause', 'temperature']);
  });
});

test('a name is made of what was typed', () => {
  const typed = ['Hall light', 'Küche, Licht 2', ' 2nd floor / WC! ', '../../etc', '客厅'];
  expect(typed.map(nameFrom)).toEqual(['hall-light', 'kuche-licht-2', '2nd-floor-wc', 'etc', '']);
});

describe('the picker', () => {
  const items = itemsOf(
    zigbeeDevices(
      'zigbee2mqtt',
      SAMPLE.map(({ model }) => listed(model, model)),
    ),
  );
  const fitting = (blueprint, name, search = '', more = {}) => {
    const { type, description } = fieldOf(blueprint, name);
    const found = ranked(items, { role: type, hints: [name, description], ...more }, search);
    return found.filter(({ score }) => score >= FITS).map(({ item, offers }) => `${item.name}: ${offers[0].label}`);
  };

  test('puts first what a parameter is for, with the sense that it needs', () => {
    expect(fitting('motion-light', 'motion')).toContain('RTCGQ11LM: Occupancy');
    expect(fitting('motion-light', 'motion').join()).not.toMatch(/MCCGQ11LM|SNZB/);
    expect(fitting('motion-light', 'light')[0]).toBe('LED1623G12: Light');
    expect(fitting('wake-up-light', 'light', '', { levels: true })[0]).toBe('LED1623G12: Brightness, 0 to 254');
    expect(fitting('door-left-open', 'doors')).toContain('MCCGQ11LM: Open');
    expect(fitting('garage-door', 'closed')).toContain('MCCGQ11LM: Closed');
    expect(fitting('leak-shutoff', 'sensors')).toEqual(['SJCGQ11LM: Water leak']);
    expect(fitting('leak-shutoff', 'valve')[0]).toBe('SWV: Switch');
    expect(fitting('low-battery', 'batteries')[0]).toBe('All Zigbee devices: Battery');
  });

  test('finds by any words of a device and of what it offers', () => {
    expect(fitting('timer', 'button', 'sonoff DOUBLE')).toEqual(['SNZB-01: Action double']);
  });

  test('turns a reading into the unit that is needed', () => {
    const offer = { type: 'number', unit: '°F', keys: { mqtt: 'a', value: 'payload.t' } };
    const keys = keysFor(offer, { role: 'input', hints: [], unit: '°C' });
    expect(readersOf([{ ...offer, keys }])[0]({ t: 68 })).toBe(20);
  });

  test("gives a heater the timer that its blueprint advises, and keeps a load's limits when its relay is swapped", () => {
    const heater = fieldOf('thermostat', 'heater');
    expect(pickedValue(heater, { tasmota: 'a' })).toEqual({ tasmota: 'a', cutoff: '5m' });
    expect(pickedValue(heater, { homeassistant: 'switch.a' })).toBe('switch.a');
    const old = { tasmota: 'a', channel: 2, cutoff: '9m', maxOn: '1h' };
    expect(pickedValue(heater, { esphome: 'b', channel: 'c' }, old)).toEqual({
      esphome: 'b',
      channel: 'c',
      maxOn: '1h',
    });
  });
});
