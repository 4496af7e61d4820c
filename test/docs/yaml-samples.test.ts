import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadDevice } from '../../src/device/load/devices.js';
import { formatProblem } from '../../src/device/problem.js';
import { deviceJsonSchema } from '../../src/device/schema/json-schema.js';
import { checkDevices } from '../../src/tools/check/check.js';
import { mistakes } from '../device/definitions.js';
import { folder } from '../support/folder.js';
import { DEVICE_SAMPLES, dataOf } from './device-texts.js';

// Filling in every shipped blueprint takes too long here, so automation-samples.slow.test.ts loads that page.
const whole = DEVICE_SAMPLES.filter(({ page, text }) => text !== undefined && page !== 'how-to/automations');

/** Loads a sample beside its secrets, and beside the samples of its page whose first line names their file. */
function load({ page, text }) {
  const named = whole.flatMap((other) => {
    const name = other.page === page && /^# \w+\/(\S+)\n/.exec(other.text)?.[1];
    return name ? [[name, other.text]] : [];
  });
  const secrets = new Set(text.match(/(?<=!secret )\w+/g));
  const root = folder({
    ...Object.fromEntries(named),
    'sample.yaml': text,
    'secrets.yaml': [...secrets].map((name) => `${name}: https://example.com/${name}\n`).join(''),
  });
  return loadDevice(join(root, 'sample.yaml'), { location: { latitude: 48.1, longitude: 11.5 }, with: 'examples' });
}

test.each(whole)('$title loads, and has no finding if it is in the reference', async (sample) => {
  const device = await load(sample);
  const { findings } = sample.inReference ? checkDevices([device], []) : { findings: [] };
  // What a sample sends to or follows is in another file.
  expect(findings.filter(({ message }) => !message.includes('which is not there')).map(formatProblem)).toEqual([]);
});

test.each(DEVICE_SAMPLES.filter(({ text }) => text === undefined))(
  '$title is a fragment with no mistake but the names that it leaves to its device',
  ({ written }) => {
    const found = mistakes({ events: {}, ...dataOf(written) });
    expect(found.filter((line) => !/unknown (event|state|output|field)/.test(line))).toEqual([]);
  },
);

const schema = deviceJsonSchema();

/** A key that many kinds share is one key. One that means something else elsewhere has another description. */
const idOf = (key, { description = '' }) => `${key}: ${description}`;

function declared(node) {
  if (typeof node !== 'object' || node === null) return [];
  const own = Object.entries(node.properties ?? {}).map(([key, inner]) => idOf(key, inner));
  return [...own, ...Object.values(node).flatMap(declared)];
}

/** The keys of the schema that a value uses. */
function used(node, value) {
  if (typeof node !== 'object' || typeof value !== 'object' || value === null) return [];
  if (node.$ref) return used(schema.definitions[node.$ref.split('/').at(-1)], value);
  const keys = Object.keys(value);
  const isOtherKind =
    node.required?.some((key) => !keys.includes(key)) ||
    (node.additionalProperties === false && keys.some((key) => !(key in node.properties)));
  if (isOtherKind) return [];
  const inside = Object.entries(value).flatMap(([key, item]) => {
    const inner = Array.isArray(value) ? undefined : node.properties?.[key];
    if (inner !== undefined) return [idOf(key, inner), ...used(inner, item)];
    return used(Array.isArray(value) ? node.items : node.additionalProperties, item);
  });
  return [...inside, ...[node.anyOf ?? [], node.allOf ?? []].flat().flatMap((branch) => used(branch, value))];
}

test('every key of the schema is in a sample that loads', () => {
  const keys = new Set(declared(schema));
  const shown = new Set(whole.flatMap(({ written }) => used(schema, dataOf(written))));
  expect(keys.size).toBeGreaterThan(200);
  expect([...keys].filter((key) => !shown.has(key))).toEqual([]);
});
