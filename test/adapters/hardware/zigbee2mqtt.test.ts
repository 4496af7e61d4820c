import { expect, test } from 'vitest';
import { zigbeeDevices, zigbeeGroups } from '../../../src/adapters/hardware/zigbee2mqtt/lists.js';
import { offerOf, readerOf, wiringOf } from './offers.js';
import { checkDefinition, itemsOf, listed, SAMPLE } from './zigbee-rules.js';

const item = (name, model, base = 'zigbee2mqtt') => itemsOf(zigbeeDevices(base, [listed(name, model)]))[0];
const meaning = (model, wanted) => item('it', model).offers.filter((offer) => offer.meaning === wanted);

test('every offer for a sample of devices compiles, and reads or switches the right property', () => {
  const results = SAMPLE.map(checkDefinition);
  expect(results.flatMap(({ failures }) => failures)).toEqual([]);
  expect(results.flatMap(({ offers }) => offers).length).toBeGreaterThan(150);
});

test('a contact is open when it says false, also where its definition has the pair the other way round', () => {
  const door = item('door', 'MCCGQ11LM');
  expect(offerOf(door, 'input', 'Open').keys).toEqual({ mqtt: 'zigbee2mqtt/door', value: '!payload.contact' });
  expect([true, false].map((contact) => readerOf(door, 'Closed')({ contact }))).toEqual([true, false]);
  expect(readerOf(item('garage', 'TS0601_garage_door_opener'), 'Open')({ garage_door_contact: false })).toBe(true);
  // Nothing says which of ON and OFF is open.
  expect(meaning('POK003', 'open')).toEqual([]);
});

test('a reading has the meaning of its name, and a setting or a chip temperature has none', () => {
  const values = (model, wanted) => meaning(model, wanted).map(({ keys }) => keys.value);
  expect(values('RTCGQ11LM', 'motion')).toEqual(['payload.occupancy']);
  expect(values('ZY-M100-S_1', 'motion')).toEqual(['payload.presence']);
  expect(values('SJCGQ11LM', 'leak')).toEqual(['payload.water_leak']);
  expect(values('TS0601_thermostat_1', 'temperature')).toEqual(['payload.local_temperature']);
  expect(values('SNZB-01', 'press')).toContain('payload.action == "single"');
  expect([values('RTCGQ11LM', 'temperature'), values('RTCGQ11LM', 'power')]).toEqual([[], []]);
});

test('a switch is the preset with its channel, unless the base topic is another', () => {
  expect(meaning('TS0012', 'relay').map(({ keys }) => keys)).toEqual([
    { zigbee2mqtt: 'it', channel: 'left' },
    { zigbee2mqtt: 'it', channel: 'right' },
  ]);
  expect(meaning('SWV', 'valve')[0].keys).toEqual({ zigbee2mqtt: 'it' });
  const wiring = wiringOf(offerOf(item('pump', 'ZBMINI', 'shed/zigbee'), 'output', 'Switch'));
  expect(wiring.sends(true)).toBe('shed/zigbee/pump/set {"state":"ON"}');
  expect(wiring.confirms(true, { state: 'ON' })).toBe(true);
});

test('a lock is locked at its safe level, and a dimmer that is off is at 0 whatever brightness it reports', () => {
  const lock = wiringOf(meaning('YRD226HA2619', 'lock')[0]);
  expect(lock.sends(lock.safe)).toBe('zigbee2mqtt/it/set {"state":"LOCK"}');
  const dimmer = wiringOf(offerOf(item('bulb', 'LED1623G12'), 'output', 'Brightness, 0 to 254'));
  expect(dimmer.confirms(0, { state: 'OFF', brightness: 200 })).toBe(true);
});

test('the coordinator and disabled devices are left out, and groups and all batteries are offered', () => {
  const list = [
    { friendly_name: 'Coordinator', type: 'Coordinator' },
    { ...listed('old', 'ZBMINI'), disabled: true },
    { friendly_name: 'new', definition: null },
    listed('door', 'MCCGQ11LM'),
  ];
  const [unknown, door, all, ...more] = itemsOf(zigbeeDevices('zigbee2mqtt', list));
  expect([unknown.problem, door.name, more]).toEqual(['Zigbee2MQTT does not say what it can do.', 'door', []]);
  expect(all.offers[0].keys).toEqual({ mqtt: 'zigbee2mqtt/+', value: 'payload.battery' });
  const groups = itemsOf(
    zigbeeGroups('zigbee2mqtt', [
      { friendly_name: 'default_bind_group', members: [] },
      { friendly_name: 'lounge', members: [{}, {}] },
    ]),
  );
  expect(groups.map((group) => offerOf(group, 'output', 'Light').keys)).toEqual([{ zigbee2mqtt: 'lounge' }]);
});

test('a name that would be a template, a secret or a wildcard gives no offer, and junk gives no item', () => {
  for (const name of ['{{ data.code }}', '«secret code»', 'a/#', '+']) expect(item(name, 'ZBMINI').offers).toEqual([]);
  for (const list of [null, 'text', {}, [null, 7, [], { friendly_name: 3 }]])
    expect(itemsOf(zigbeeDevices('zigbee2mqtt', list))).toEqual([]);
});
