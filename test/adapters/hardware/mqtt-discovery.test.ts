import { Template } from '@huggingface/jinja';
import { expect, test } from 'vitest';
import { announcedEntities } from '../../../src/adapters/hardware/discovery-config.js';
import { announcedDevice } from '../../../src/adapters/hardware/mqtt-discovery.js';
import { offerOf, readerOf, readersOf, wiringOf } from './offers.js';

const announced = (component, config) => announcedDevice(announcedEntities([component, 'node', 'object'], config))[0];
const output = (component, config) => announced(component, config).offers.find(({ role }) => role === 'output');

test('abbreviated keys and a ~ at either end of a topic are written out', () => {
  const config = { '~': 'shed/pump', name: 'Pump', cmd_t: '~/set', stat_t: 'state/~', avty: [{ t: '~/online' }] };
  const item = announced('switch', {
    ...config,
    pl_on: 1,
    pl_off: 0,
    stat_on: 'running',
    stat_off: 'still',
    dev: { name: 'Shed', mf: 'Acme', mdl: 'P1' },
  });
  expect(item).toMatchObject({ name: 'Shed', about: 'Acme P1' });
  const wiring = wiringOf(offerOf(item, 'output', 'Pump'));
  expect(wiring).toMatchObject({ report: 'state/shed/pump', availability: 'shed/pump/online' });
  expect([wiring.sends(true), wiring.sends(false)]).toEqual(['shed/pump/set 1', 'shed/pump/set 0']);
  expect([wiring.confirms(true, 'running'), wiring.confirms(true, 'still')]).toEqual([true, false]);
  expect(readerOf(item, 'Pump is on')('running')).toBe(true);
});

test('the relays of ESPHome and of older Tasmota are their presets', () => {
  expect(output('switch', { cmd_t: 'shed/switch/fan/command', stat_t: 'shed/switch/fan/state' }).keys).toEqual({
    esphome: 'shed',
    channel: 'fan',
  });
  const tasmota = { cmd_t: 'cmnd/plug/POWER2', stat_t: 'tele/plug/STATE', val_tpl: '{{value_json.POWER2}}' };
  expect(output('switch', tasmota).keys).toEqual({ tasmota: 'plug', channel: 2 });
  expect(output('switch', { cmd_t: 'shed/switch/fan/command', stat_t: 'elsewhere' }).keys).toHaveProperty('publish');
});

test.each([
  ['light', { schema: 'json' }, '{"state":"ON"}', '{"state":"OFF"}', { state: 'ON', brightness: 3 }],
  [
    'light',
    { schema: 'template', cmd_on_tpl: 'go', cmd_off_tpl: 'halt', stat_tpl: "{{ 'on' if value_json.lit else 'off' }}" },
    'go',
    'halt',
    { lit: true },
  ],
  [
    'switch',
    {
      pl_on: '{"relay":true}',
      pl_off: '{"relay":false}',
      val_tpl: '{{ value_json.relay }}',
      stat_on: true,
      stat_off: false,
    },
    '{"relay":true}',
    '{"relay":false}',
    { relay: true },
  ],
  ['lock', {}, 'UNLOCK', 'LOCK', 'UNLOCKED'],
  ['cover', {}, 'OPEN', 'CLOSE', 'open'],
  ['fan', { stat_val_tpl: '{{ value_json.state }}' }, 'ON', 'OFF', { state: 'ON' }],
])('a %s with %j is switched and confirmed', (component, config, on, off, report) => {
  const wiring = wiringOf(output(component, { cmd_t: 'it/set', stat_t: 'it', ...config }));
  expect([wiring.sends(true), wiring.sends(false)]).toEqual([`it/set ${on}`, `it/set ${off}`]);
  expect([wiring.confirms(true, report), wiring.confirms(false, report)]).toEqual([true, false]);
});

test('a door whose "on" is false is open at false', () => {
  const config = {
    name: 'Door',
    dev_cla: 'door',
    stat_t: 'door',
    val_tpl: '{{ value_json["contact"] }}',
    pl_on: false,
    pl_off: true,
  };
  const item = announced('binary_sensor', config);
  expect([true, false].map((contact) => readerOf(item, 'Door is open')({ contact }))).toEqual([false, true]);
  expect(readerOf(item, 'Door is closed')({ contact: true })).toBe(true);
});

test("a device's message gives its components, which share its keys", () => {
  const item = announced('device', {
    dev: { ids: ['a1'], name: 'Porch' },
    '~': 'porch',
    stat_t: '~/state',
    cmps: {
      warmth: { p: 'sensor', dev_cla: 'temperature', unit_of_meas: '°C', val_tpl: '{{ value_json.t }}' },
      bell: { p: 'event', name: 'Bell', stat_t: '~/bell', evt_typ: ['ring'] },
      tap: { p: 'device_automation', type: 'button_short_press', stype: 'left', t: '~/tap', pl: 'L' },
      chime: { p: 'button', name: 'chime', cmd_t: '~/chime' },
      removed: { p: 'switch' },
    },
  });
  expect(offerOf(item, 'input', 'Temperature')).toMatchObject({
    meaning: 'temperature',
    keys: { mqtt: 'porch/state', value: 'payload.t' },
  });
  expect(readerOf(item, 'Bell ring')({ event_type: 'ring' })).toBe(true);
  expect(['L', 'R'].map(readerOf(item, 'Button short press left'))).toEqual([true, false]);
  expect(offerOf(item, 'action', 'Press chime').keys).toMatchObject({ publish: 'porch/chime', payload: 'PRESS' });
  expect(item.offers).toHaveLength(4);
});

const PAYLOADS = [
  { a: { 'b-c': [21.57, 3] }, n: 1250, on: true, word: 'Open', in: 4 },
  { a: { 'b-c': [-4.2, 0] }, n: 7, on: false, word: 'shut', in: 5 },
];
const rendered = (template, payload) =>
  new Template(template).render({ value_json: payload, value: JSON.stringify(payload) });

test.each([
  "{{ value_json.a['b-c'][0] }}",
  '{{value_json["in"]}}',
  '{{ value_json.n | float / 1000 }}',
  '{{ (value_json.n | int - 50) * 0.5 }}',
  '{{ value_json.n - 10 - 2 * 3 }}',
  '{{ value_json.n / (2 * 5) }}',
  "{{- value_json.a['b-c'][0] | int | default(0) -}}",
])('the sensor %s reads what Jinja gives', (val_tpl) => {
  const [read] = readersOf(announced('sensor', { stat_t: 'it', unit_of_meas: 'W', val_tpl }).offers);
  for (const payload of PAYLOADS) expect(read(payload)).toBeCloseTo(Number(rendered(val_tpl, payload)));
});

test.each([
  "{{ 'ON' if value_json.on else 'OFF' }}",
  "{{ 'OFF' if value_json.word == 'Open' else 'ON' }}",
  "{{ 'ON' if not value_json.on else 'OFF' }}",
  '{% if value_json.n > 100 %} ON {% else %} OFF {% endif %}',
  "{% if value_json.word | lower != 'open' %}OFF{% else %}ON{% endif %}",
])('the binary sensor %s is on where Jinja gives ON', (val_tpl) => {
  const [read] = readersOf(announced('binary_sensor', { stat_t: 'it', val_tpl }).offers);
  expect(PAYLOADS.map(read)).toEqual(PAYLOADS.map((payload) => rendered(val_tpl, payload).trim() === 'ON'));
});

test('a value that is missing or junk is skipped, and never becomes the default of its template', () => {
  const val_tpl = '{{ value_json.t | float(0) | round(1) }}';
  const [read] = readersOf(announced('sensor', { stat_t: 'it', unit_of_meas: '°C', val_tpl }).offers);
  expect([{ t: '21.46' }, {}, { t: 'nan' }].map(read)).toEqual([21.5, '(missing)', '(junk)']);
});

test.each([
  "{{ states('sensor.other') }}",
  '{{ value_json.a }} {{ value_json.b }}',
  '{{ value.split(",")[0] }}',
  '{% for x in range(10**9) %}{% endfor %}',
  '{{ value_json.t | timestamp_local }}',
  `{{ ${'('.repeat(5000)} }}`,
])('any other template gives no offer, and says so', (val_tpl) => {
  const item = announced('sensor', { name: 'Level', stat_t: 'it', val_tpl });
  expect(item.offers).toEqual([]);
  expect(item.problem).toContain('a template that only Home Assistant can run: Level');
});

test('an announcement cannot put a template, a secret or a wildcard into a device', () => {
  for (const config of [{ cmd_t: 'a/{{ key }}' }, { cmd_t: 'a', pl_on: '«secret code»' }, { cmd_t: 'a', stat_t: '#' }])
    expect(announced('switch', config)?.offers ?? []).toEqual([]);
});
