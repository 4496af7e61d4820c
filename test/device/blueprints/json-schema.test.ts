import { readFileSync } from 'node:fs';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { shippedBlueprints } from '../../../src/device/blueprints/library.js';
import { deviceJsonSchema } from '../../../src/device/schema/json-schema.js';
import { STAIRS, TIMER } from './site.js';

const validate = new Ajv({ allowUnionTypes: true }).compile(deviceJsonSchema());

test.each([
  ['a blueprint', TIMER],
  ['its user', STAIRS],
  ...[...shippedBlueprints()].map(([name, file]) => [name, readFileSync(file, 'utf8')]),
])('an editor accepts %s', (_, text) => {
  validate(parse(text, { merge: true }));
  expect(validate.errors).toBeNull();
});

test.each([
  ['a user with no name', STAIRS.replace('name: stairs', '')],
  ['"with" and no "use"', `${TIMER}with: {}`],
  ['an unknown type', TIMER.replace('type: duration', 'type: period')],
  ['text that is no parameter as an output', TIMER.replace('"{{ params.lamp }}"', 'relay')],
])('an editor refuses %s', (_, text) => {
  expect(validate(parse(text))).toBe(false);
});
