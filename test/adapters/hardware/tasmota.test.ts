import { expect, test } from 'vitest';
import { tasmotaDevice } from '../../../src/adapters/hardware/tasmota.js';
import { offerOf, readerOf, wiringOf } from './offers.js';

const CONFIG = {
  dn: 'Bench',
  fn: ['Bench', null],
  hn: 'bench-1234',
  mac: 'A1B2C3D4E5F6',
  md: 'Sonoff Basic',
  state: ['OFF', 'ON', 'TOGGLE', 'HOLD'],
  t: 'bench',
  ft: '%prefix%/%topic%/',
  tp: ['cmnd', 'stat', 'tele'],
  rl: [1, 0, 0, 0],
  swc: [-1, -1],
  btn: [0, 0],
  so: { 4: 0, 30: 0, 73: 0, 114: 0 },
  lt_st: 0,
};
const device = (more, sensors) => tasmotaDevice(CONFIG.mac, { ...CONFIG, ...more }, sensors)[0];
const outputs = (more) => device(more).offers.filter(({ role }) => role === 'output');

test('one relay has no channel, and several have theirs', () => {
  expect(outputs({}).map(({ keys }) => keys)).toEqual([{ tasmota: 'bench' }]);
  expect(outputs({ so: { 26: 1 } })[0].keys).toEqual({ tasmota: 'bench', channel: 1 });
  expect(outputs({ rl: [1, 1, 0], fn: ['Drill', 'Fan'] })).toMatchObject([
    { label: 'Drill', meaning: 'relay', keys: { tasmota: 'bench', channel: 1 } },
    { label: 'Fan', meaning: 'fan', keys: { tasmota: 'bench', channel: 2 } },
  ]);
});

test('topics and words of its own are written out', () => {
  const wiring = wiringOf(outputs({ ft: 'house/%id%/%prefix%', state: ['AUS', 'AN'] })[0]);
  expect(wiring).toMatchObject({ report: 'house/D4E5F6/stat/POWER', availability: 'house/D4E5F6/tele/LWT' });
  expect(wiring.sends(true)).toBe('house/D4E5F6/cmnd/POWER ON');
  expect([wiring.confirms(true, 'AN'), wiring.confirms(true, 'AUS')]).toEqual([true, false]);
});

test("a light has a dimmer, and a shutter's relays are offered only as its position", () => {
  const dimmer = wiringOf(outputs({ rl: [2, 0], lt_st: 1 })[1]);
  expect([dimmer.sends(40), dimmer.confirms(40, { Dimmer: 40 })]).toEqual(['cmnd/bench/Dimmer 40', true]);
  expect(outputs({ rl: [3, 3, 0] }).map((offer) => wiringOf(offer).sends(30))).toEqual([
    'cmnd/bench/ShutterPosition1 30',
  ]);
});

test('each number of the sample reading is an input, with its unit', () => {
  const sn = {
    Time: '2026-01-01T00:00:00',
    'DS18B20-1': { Temperature: 70.1 },
    ENERGY: { Power: [4, 9] },
    TempUnit: 'F',
  };
  const item = device({}, { sn });
  expect(offerOf(item, 'input', 'DS18B20-1 Temperature')).toMatchObject({
    meaning: 'temperature',
    unit: '°F',
    keys: { mqtt: 'tele/bench/SENSOR' },
  });
  expect([readerOf(item, 'DS18B20-1 Temperature')(sn), readerOf(item, 'ENERGY Power 1')(sn)]).toEqual([70.1, 9]);
});

test('buttons and switches are offered once they are parted from the relays', () => {
  const wired = { btn: [1], swc: [1], swn: ['Motion'] };
  expect(device(wired).offers.filter(({ meaning }) => meaning === 'press' || meaning === 'motion')).toEqual([]);
  const item = device({ ...wired, so: { 73: 1, 114: 1 } });
  expect(readerOf(item, 'Button 1 single')({ Button1: { Action: 'SINGLE' } })).toBe(true);
  expect(readerOf(item, 'Motion is on')({ Motion: { Action: 'OFF' } })).toBe(false);
  expect(readerOf(item, 'Motion is on')({ POWER: 'ON' })).toBe('(missing)');
});
