import { expect, test, vi } from 'vitest';
import { CATALOG_LIMITS, Catalog } from '../../../src/adapters/hardware/catalog.js';
import { Privacy } from '../../../src/adapters/hardware/privacy.js';
import { loadYamlDevice, parseYamlDevice } from '../../../src/device/load/yaml/device.js';
import { offerOf, readerOf, wiringOf } from './offers.js';
import { listed } from './zigbee-rules.js';

function start({ limits, secrets = [], devices = [] } = {}) {
  const privacy = new Privacy('ufsm', secrets);
  privacy.follow(devices.map((text) => parseYamlDevice(text, 'device.yaml')));
  const catalog = new Catalog(privacy, 'homeassistant', () => {}, { ...CATALOG_LIMITS, ...limits });
  const all = () => {
    while (catalog.readOne());
    return catalog.ids.flatMap((id) => catalog.view(id) ?? []);
  };
  const hear = (topic, payload) => {
    catalog.hear(topic, Buffer.from(typeof payload === 'string' ? payload : JSON.stringify(payload)), 5);
    return all().find(({ name }) => name === topic);
  };
  return { privacy, catalog, hear, all, names: () => all().map(({ name }) => name) };
}

const values = ({ offers }) =>
  Object.fromEntries(offers.filter(({ now }) => now).map(({ label, now }) => [label, now]));

test('each field of a payload is an input that reads it', () => {
  const payload = { ENERGY: { Power: [12, 3] }, 'odd key"': 'x y!', in: true, action: 'single', contact: false };
  const item = start().hear('shed/meter', payload);
  expect(values(item)).toMatchObject({ 'ENERGY.Power[0]': '12', '["in"]': 'true', action: 'single' });
  const read = (label) => readerOf(item, label)(payload);
  expect(['ENERGY.Power[1]', '["odd key\\""]', '["in"]', 'action is single', 'not contact'].map(read)).toEqual([
    3,
    'x y!',
    true,
    true,
    true,
  ]);
  expect(start().hear('attic/temperature', '21.5').offers).toMatchObject([
    { meaning: 'temperature', now: '21.5', keys: { mqtt: 'attic/temperature' } },
  ]);
});

test.each([
  ['stat/plug/POWER2', 'cmnd/plug/POWER2 ON'],
  ['shellies/porch/relay/1', 'shellies/porch/relay/1/command on'],
  ['boiler/status/switch:0', 'boiler/command/switch:0 on'],
  ['shed/switch/fan/state', 'shed/switch/fan/command ON'],
])('a report on %s gives the preset of its relay', (topic, command) => {
  const wiring = wiringOf(offerOf(start().hear(topic, 'off'), 'output', 'Relay'));
  expect([wiring.report, wiring.sends(true)]).toEqual([topic, command]);
});

test('hardware shows the values of its topic, and is listed once although it announces itself twice', () => {
  const { hear, all, names } = start();
  hear('zigbee2mqtt/door', { contact: false, battery: 80 });
  hear('zigbee2mqtt/bridge/devices', [listed('door', 'MCCGQ11LM')]);
  hear('homeassistant/binary_sensor/0x1/contact/config', {
    state_topic: 'zigbee2mqtt/door',
    device: { identifiers: ['zigbee2mqtt_0x1'] },
  });
  hear('homeassistant/sensor/own/state/config', { stat_t: 'ufsm/hall/state' });
  expect(names()).toEqual(['door', 'zigbee2mqtt/door']);
  expect(values(all()[0])).toEqual({ Open: 'true', Closed: 'false', Battery: '80' });
  expect(all()[1].offers.filter(({ meaning }) => meaning)).toEqual([]);
});

test('an empty announcement removes its hardware, and one that is no JSON is none', () => {
  const { hear, names } = start();
  const topics = [
    'homeassistant/sensor/pond/level/config',
    'tasmota/discovery/A1/config',
    'zigbee2mqtt/bridge/devices',
  ];
  const configs = [{ stat_t: 'pond' }, { t: 'plug', ft: '%prefix%/%topic%/', rl: [1] }, [listed('door', 'MCCGQ11LM')]];
  for (const [at, topic] of topics.entries()) hear(topic, configs[at]);
  expect(names()).toEqual(['pond', 'plug', 'door']);
  for (const [at, topic] of topics.entries()) hear(topic, at === 0 ? '' : '{"cut');
  expect(names()).toEqual([]);
});

test('topics, bytes and offers are bounded, and what is left out is said', () => {
  const { catalog, hear, names } = start({
    limits: { topics: 3, topicBytes: 50, payloadBytes: 30, listBytes: 5000, offers: 12 },
  });
  for (const name of ['a', 'b', 'c', 'a', 'd']) hear(name, '1');
  expect(names()).toEqual(['c', 'a', 'd']);
  for (const name of ['e', 'f']) hear(name, 'x'.repeat(30));
  expect(names()).toEqual(['f']);
  expect(hear('long', 'x'.repeat(31)).problem).toBe('Its payload is too long to show.');
  hear(
    'zigbee2mqtt/bridge/devices',
    ['one', 'two'].map((name) => listed(name, 'RTCGQ11LM')),
  );
  hear('other/bridge/devices', ' '.repeat(5001));
  expect(names()).toContain('one');
  expect(names()).not.toContain('two');
  expect([...catalog.notes].join(' ')).toMatch(/only the latest.*more hardware than.*too long/);
});

test("the bridge's topics, Tasmota's commands and the daemon's own are never listed", () => {
  const { hear, names } = start();
  const topics = [
    'zigbee2mqtt/bridge/info',
    'z/2/bridge/response/backup',
    'cmnd/plug/Backlog',
    'stat/plug/STATUS6',
    'ufsm/alarm/event',
  ];
  for (const topic of [...topics, 'bridge/level']) hear(topic, { text: 'hunter2' });
  expect(names()).toEqual(['bridge/level']);
});

test('values are masked by their name, by their look, and where they hold a known secret', () => {
  const { hear, all } = start({ secrets: ['047104710471', 'p"w\\d-and-more', '1.5000000000', '{"a": 88, "b": 88}'] });
  const payload = {
    wifi: { Password: 'hunter2' },
    network_key: [1111, 2222],
    action_code: 3333,
    url: 'rtsp://admin:hunter2@cam',
    inner: '{"token":"hunter2"}',
    note: 'use 047104710471 now',
    quoted: 'p"w\\d-and-more',
    plain: 17,
  };
  const shown = values(hear('things', payload));
  expect(Object.entries(shown).filter(([, now]) => now !== '***')).toEqual([['plain', '17']]);
  for (const [topic, text] of [
    ['door/keypad', '5555'],
    ['a/047104710471', '1'],
    ['b', '{"v":1.5000000000}'],
    ['c', '{"a": 88, "b": 88}'],
    ['d', '{"pin":5555,'],
    ['e', '{"047104710471":1}'],
  ])
    hear(topic, text);
  expect(JSON.stringify(all())).not.toMatch(/hunter2|1111|3333|5555|0471|1\.5|88/);
});

test('a right guess at a short secret looks like a wrong one, and the places where it travels are hidden', async () => {
  const gate = `name: gate
params: { code: { type: string, default: !secret code } }
initial: shut
events: { enter: { digits: { type: string, secret: true } }, knock: }
inputs:
  - { mqtt: porch/pad, event: enter }
  - { mqtt: porch/card, when: payload == params.code, event: knock }
  - { mqtt: "open/{{ params.code }}", event: knock }
states: [shut]
transitions: [{ event: enter, when: event.digits == params.code }]
`;
  vi.stubEnv('UFSM_SECRET_CODE', '4711');
  const { privacy, hear, all } = start({ secrets: ['4711'] });
  privacy.follow([await loadYamlDevice(gate, 'gate.yaml', {})]);
  const seen = (guess) => {
    for (const topic of ['note', `a/${guess}`, `open/${guess}`, 'porch/pad', 'porch/card']) hear(topic, guess);
    const shown = all().filter(({ name }) => !name.startsWith('a/') || name.endsWith(guess));
    return shown.map(({ name, offers }) => `${name} ${offers[0].now}`.replaceAll(guess, 'N')).sort();
  };
  for (const guess of ['4710', '4711'])
    expect(seen(guess)).toEqual(['a/N N', 'note N', 'porch/card ***', 'porch/pad ***']);
});

test('what a device takes in or sends out as a secret field is not shown', () => {
  const lock = `name: lock
initial: shut
events: { enter: { digits: { type: string, secret: true } }, knock: }
inputs:
  - { mqtt: porch/pad, event: enter }
  - { mqtt: typed/+, event: enter, data: { digits: "topic[1]" } }
  - { mqtt: porch/knock, event: knock }
states: [shut]
transitions: [{ event: enter, do: [{ publish: motor/open, payload: "{{ event.digits }}" }, { publish: "log/{{ event.digits }}" }] }]
`;
  const { privacy, hear, all } = start({ devices: [lock] });
  for (const topic of ['porch/pad', 'motor/open', 'log/9876', 'typed/9876', 'from/program']) hear(topic, '9876');
  privacy.sent({ topic: 'from/program', payload: '***' });
  expect(values(hear('porch/knock', '2'))).toEqual({ payload: '2' });
  expect(all().map(({ name }) => name)).toEqual(['porch/pad', 'porch/knock']);
  expect(JSON.stringify(all())).not.toContain('9876');
});
