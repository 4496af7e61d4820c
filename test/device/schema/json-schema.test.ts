import { readdirSync, readFileSync } from 'node:fs';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { deviceJsonSchema } from '../../../src/device/schema/json-schema.js';
import { DEVICE_SAMPLES, dataOf } from '../../docs/device-texts.js';
import { HEATER, mistakes } from '../definitions.js';

const schema = deviceJsonSchema();
const validate = new Ajv({ allowUnionTypes: true }).compile(schema);
const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');

const examples = readdirSync(new URL('../../../devices', import.meta.url), { recursive: true })
  .filter((name) => name.endsWith('.yaml') && !name.includes('.test.'))
  .map((name) => [name, read(`devices/${name}`)]);

test.each([['the heater', HEATER], ...examples])('%s loads, and passes the schema', (_, text) => {
  expect(mistakes(text)).toEqual([]);
  validate(parse(text, { merge: true }));
  expect(validate.errors).toBeNull();
});

test.each(DEVICE_SAMPLES.filter(({ text }) => text !== undefined))('$title passes the schema', ({ text }) => {
  validate(dataOf(text));
  expect(validate.errors).toBeNull();
});

test.each([
  ['initial: idle', ''],
  ['initial: idle', 'initial: idle\nhandler: Heater'],
  ['name: heater', 'name: my heater'],
  ['type: number', 'type: float'],
  ['after: 40m', 'after: 40'],
  ['after: 10m', 'after: soon'],
  ['latest: true', 'lastest: true'],
  ['latest: true', 'qos: 2'],
  ['{ set:', '{ sett:'],
  ['mqtt: tele', 'sensor: tele'],
  ['inputs:\n', 'inputs:\n  - { keys: { source: pad } }\n'],
  ['    event: reading\n', ''],
  ['  idle:\n', '  idle:\n    execute: go\n'],
  ['  idle:\n', '  idle:\n    initial: a\n    states: { a: { entry: } }\n'],
  ['to: heating', 'goto: heating'],
  ['initial: idle', 'initial: idle\noutputs: { relay: { tasmota: h, maxon: 2h } }'],
  ['initial: idle', 'initial: idle\noutputs: { relay: { tasmota: h, cutoff: 5 } }'],
])('the schema, like the loader, refuses %j changed to %j', (sound, broken) => {
  const text = HEATER.replace(sound, broken);
  expect([validate(parse(text)), mistakes(text).length > 0]).toEqual([false, true]);
});

function properties(node) {
  if (typeof node !== 'object' || node === null) return [];
  return [...Object.entries(node.properties ?? {}), ...Object.values(node).flatMap(properties)];
}

test('every key of a device, a state, a transition and an action has a description', () => {
  const { inputs, ...rest } = schema.properties;
  const keys = properties([{ properties: rest }, schema.definitions, inputs.anyOf[0].items.anyOf.slice(0, 4)]);
  expect(keys.length).toBeGreaterThan(100);
  expect(keys.filter(([, { description }]) => !description).map(([key]) => key)).toEqual([]);
});
