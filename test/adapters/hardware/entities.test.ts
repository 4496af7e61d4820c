import { expect, test } from 'vitest';
import { entityItem, notifierItems } from '../../../src/adapters/hardware/entities.js';
import { simulateYaml } from '../../support/simulated.js';
import { offerOf, wiringOf } from './offers.js';

const entity = (id, state, attributes = {}) => entityItem(id, { state, attributes, changed: 0, updated: 0 })[0];

/** What an offer reads at each of these states, on the real runtime. */
async function readings({ keys, type }, states, attributes) {
  const inputs = [{ ...keys, event: 'got', data: { v: 'value' } }];
  const events = { got: { v: type === 'number' ? 'number' : 'boolean' } };
  const device = { name: 'trial', initial: 'idle', states: ['idle'], events, inputs, transitions: [{ event: 'got' }] };
  const simulation = await simulateYaml(JSON.stringify(device));
  for (const state of states) await simulation.entity(keys.homeassistant, state, attributes);
  return simulation.steps
    .filter(({ event, result }) => event === 'got' && result === 'taken')
    .map(({ data }) => data.v);
}

test('a door is open at on and closed at off, and neither while it is unavailable', async () => {
  const door = entity('binary_sensor.front', 'on', { device_class: 'door', friendly_name: 'Front door' });
  expect(door).toMatchObject({ name: 'Front door', about: 'binary_sensor.front' });
  const states = ['on', 'unavailable', 'off'];
  expect(await readings(offerOf(door, 'input', 'Open'), states)).toEqual([true, false]);
  expect(await readings(offerOf(door, 'input', 'Closed'), states)).toEqual([false, true]);
});

test('a person, a button and a thermostat give what a blueprint takes', async () => {
  expect(await readings(entity('person.anna', 'home').offers[0], ['home', 'Work'])).toEqual([true, false]);
  const bell = entity('event.bell', 'unknown', { event_types: ['single', 'double'] });
  expect(await readings(offerOf(bell, 'input', 'double'), ['single', 'double'])).toEqual([false, true]);
  const attributes = { current_temperature: 19.5, min_temp: 7 };
  const climate = entity('climate.hall', 'heat', attributes);
  expect(await readings(offerOf(climate, 'input', 'Temperature'), ['heat'], attributes)).toEqual([19.5]);
  expect(offerOf(climate, 'output', 'Target temperature').keys).toEqual({ homeassistant: 'climate.hall', safe: 7 });
});

test('a sensor means what its device class says, and its name counts only without one', () => {
  const meaning = (id, attributes) => entity(id, '5', attributes).offers[0].meaning;
  expect(meaning('sensor.hall_motion_lux', { device_class: 'illuminance' })).toBe('illuminance');
  expect(meaning('binary_sensor.hall_motion', { device_class: 'battery' })).toBeUndefined();
  expect(meaning('binary_sensor.hall_motion')).toBe('motion');
});

test('a light is a switch, and a dimmer too if it can dim', () => {
  const calls = (modes) =>
    entity('light.hall', 'off', { supported_color_modes: modes })
      .offers.filter(({ role }) => role === 'output')
      .map((offer) => wiringOf(offer).sends(offer.type === 'number' ? 40 : true));
  expect(calls(['onoff'])).toEqual(['light.turn_on {"entity_id":"light.hall"}']);
  expect(calls(['brightness'])[1]).toBe('light.turn_on {"entity_id":"light.hall","brightness_pct":40}');
});

test('notifiers and scenes are actions, and a camera with its token is nothing', () => {
  expect(notifierItems(['notify.send_message', 'notify.mobile_app_phone']).map(({ offers }) => offers[0].keys)).toEqual(
    [{ action: 'notify.mobile_app_phone', data: { message: '{{ event.message }}' } }],
  );
  expect(offerOf(entity('scene.night', 'unknown'), 'action', 'Activate').keys).toMatchObject({
    action: 'scene.turn_on',
    target: 'scene.night',
  });
  expect(entity('camera.porch', 'idle', { access_token: 'abc' })).toBeUndefined();
});
