import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { completionData } from '../../../../../src/web/api/edit/completion/data.js';
import { placeAt } from '../../../../../src/web/ui/edit/code/cursor.js';
import { helpAt, suggestionsAt } from '../../../../../src/web/ui/edit/code/suggestions.js';
import { ROOT } from '../../../../support/command.js';

const shipped = completionData();
const own = { params: { lamp: 'output', dim: false, mode: { enum: ['eco', 'boost'] }, delay: '5m' } };
const vocabulary = { ...shipped, blueprints: { ...shipped.blueprints, 'mine.yaml': own }, machines: ['hall'] };

const HEAD = `name: heater
params: { margin: 0.5 }
data: { target: { default: 20, settable: true, description: What it heats to. }, count: 0 }
events: { reading: { celsius: number }, door: { open: boolean }, stop: }
outputs: { relay: { tasmota: heater } }
`;
const STATES = `${HEAD}states:
  idle:
  heating: { initial: low, states: { low: , high: } }
`;
const ALL_STATES = ['idle', 'heating', 'heating.low', 'heating.high'];

/** `¦` is the cursor. */
const place = (text) => placeAt(text.replace('¦', ''), text.indexOf('¦'));
const offered = (text) => suggestionsAt(place(text), vocabulary);
const labels = (text) => offered(text).options.map(({ label }) => label);
const option = (text, label) => offered(text).options.find((one) => one.label === label);

test("a key is completed with the schema's description, unless it is written already", () => {
  expect(option(`${HEAD}fail¦\n`, 'failsafe')).toMatchObject({
    info: expect.stringContaining('proves'),
    suffix: ':\n',
  });
  expect(offered(`${HEAD}fail¦\n`).replaces).toBe(4);
  expect(labels(`${HEAD}¦`)).not.toContain('outputs');
  expect(option('¦', 'name').suffix).toBe(': ');
  expect(option(`${HEAD}tr¦`, 'transitions').suffix).toBe(':\n- ');
  expect(option('na¦: x', 'name').suffix).toBe('');
});

test.each([
  ['a block', 'transitions:\n  - from: idle\n    ¦\n  - event: stop'],
  ['braces', 'transitions:\n  - { from: idle, ¦ }'],
  ['braces that are still open', 'transitions:\n  - { from: idle, w¦\nfailsafe: {}'],
])('the keys of a transition are offered in %s', (_, text) => {
  expect(labels(STATES + text)).toEqual(expect.arrayContaining(['event', 'when', 'to', 'do']));
  expect(labels(STATES + text)).not.toContain('from');
});

test('an input or an action offers the keys of its own kind, once it has one', () => {
  expect(labels(`${HEAD}inputs:\n  - ¦`)).toEqual(expect.arrayContaining(['mqtt', 'cron', 'gpio']));
  expect(labels(`${HEAD}inputs:\n  - { mqtt: a, ¦ }`)).toContain('retained');
  expect(labels(`${HEAD}inputs:\n  - { mqtt: a, ¦ }`)).not.toContain('cron');
  expect(labels(`${STATES}transitions: [{ do: [{ publish: a, ¦ }] }]`)).toContain('qos');
  expect(labels(`${STATES}transitions: [{ do: { log: a, ¦ } }]`)).not.toContain('qos');
});

test.each([
  [`${STATES}transitions: [{ to: ¦ }]`, ALL_STATES],
  [`${STATES}transitions:\n  - from: [idle, h¦]`, ALL_STATES.slice(1)],
  [`${STATES}transitions:\n  - from:\n      - ¦`, ALL_STATES],
  [`${STATES}initial: ¦`, ALL_STATES],
  [`${HEAD}states: { a: { initial: ¦, states: { b: , c: } } }`, ['b', 'c']],
  [`${STATES}failsafe: { states: [¦] }`, ALL_STATES],
  [`${STATES}failsafe: { longest: { ¦ } }`, ALL_STATES],
  [`${STATES}failsafe: { silence: ¦ }`, ['all', 'any']],
  [`${STATES}transitions: [{ event: ¦ }]`, ['reading', 'door', 'stop', 'set_target']],
  ['events: [press, hold]\ninputs: [{ mqtt: a, stale: { event: ¦ } }]', ['press', 'hold']],
  [`${STATES}transitions: [{ do: { send: ¦ } }]`, ['hall']],
  [`${STATES}transitions: [{ do: { send: hall, event: ¦ } }]`, []],
  [`${STATES}transitions: [{ do: { set: { ¦ } } }]`, ['target', 'count']],
  [`${STATES}transitions: [{ do: { publish: a, payload: { to: ¦ } } }]`, []],
  [`${HEAD}inputs: [{ mqtt: a, event: reading, data: { ¦ } }]`, ['celsius']],
  [`${HEAD}states: { on: { outputs: { ¦ } } }`, ['relay']],
  [`${HEAD}states:\n  ¦`, []],
  [`${HEAD}override: ¦`, ['true', 'false']],
  [`${STATES}transitions: [{ event: reading, when: event.¦ }]`, ['celsius']],
  [`${STATES}transitions:\n  - when: >-\n      data.count > 1 &&\n      data.¦`, ['target', 'count']],
  [`${STATES}transitions: [{ do: { log: "at {{ params.¦ }}" } }]`, ['margin']],
  [`${STATES}transitions: [{ do: { log: "at {{ 1 }} data.¦" } }]`, []],
  [`${STATES}transitions: [{ when: "state.name == 'da¦'" }]`, []],
  [`${STATES}transitions: [{ when: data.count > 1.¦ }]`, []],
  [`${HEAD}inputs: [{ mqtt: a, when: payload.s¦ }]`, []],
])("the file's own names are offered where they fit (%#)", (text, expected) => {
  expect(labels(text)).toEqual(expected);
});

test('an expression sees the names of its place', () => {
  expect(labels(`${HEAD}inputs: [{ mqtt: a, when: ¦ }]`)).toEqual(expect.arrayContaining(['payload', 'now', 'round']));
  expect(labels(`${HEAD}inputs: [{ mqtt: a, when: ¦ }]`)).not.toContain('data');
  expect(labels(`${HEAD}states: { a: { outputs: { relay: ¦ } } }`).slice(0, 4)).toEqual(['on', 'off', 'event', 'data']);
  expect(offered(`${STATES}transitions: [{ when: 1 < data.ta¦ }]`)).toMatchObject({
    replaces: 2,
    options: [{ label: 'target', info: 'What it heats to.' }, { label: 'count' }],
  });
});

test("a blueprint's name and parameters are completed, each by its type", () => {
  expect(labels('use: ¦')).toEqual(expect.arrayContaining(['ufsm/timer', 'mine.yaml']));
  expect(labels('use: ufsm/timer\n¦')).not.toContain('states');
  const thermostat = 'use: ufsm/thermostat\nwith:\n  ';
  expect(option(`${thermostat}¦`, 'heater')).toMatchObject({
    first: true,
    info: expect.stringContaining('What heats'),
  });
  expect(option(`${thermostat}¦`, 'eco')).toMatchObject({ first: false, info: expect.stringContaining('Default: 16') });
  expect(labels(`${thermostat}heater: { ¦ }`)).toEqual(expect.arrayContaining(['tasmota', 'maxOn']));
  expect(labels(`${thermostat}window: [{ mqtt: a, ¦ }]`)).toContain('value');
  expect(labels(`${thermostat}window: { mqtt: a, ¦ }`)).not.toContain('event');
  expect(labels(`${thermostat}schedule: [{ ¦ }]`)).toEqual(['from', 'to', 'days']);
  expect(labels('use: ./mine.yaml\nwith: { lamp: {}, ¦ }')).toEqual(['dim', 'mode', 'delay']);
  expect(labels('use: mine.yaml\nwith: { mode: ¦ }')).toEqual(['eco', 'boost']);
  expect(labels('use: mine.yaml\nwith: { dim: ¦ }')).toEqual(['true', 'false']);
});

test('a key is explained, and a comment is left alone', () => {
  expect(helpAt(place('outputs: { a: { maxOn¦: 1h } }'), vocabulary)).toMatch(/^On for this long/);
  expect(helpAt(place('states: { constructor¦: }'), vocabulary)).toBeUndefined();
  expect(place('name: a # in¦')).toBeUndefined();
});

test('no cursor in a file that is half typed makes completion fail', () => {
  const text = `${readFileSync(`${ROOT}devices/thermostat.yaml`, 'utf8')}a: *none\n__proto__: &s { states: { s: *s } }`;
  let withOptions = 0;
  for (let cursor = text.length; cursor >= 0; cursor -= 13) {
    const found = placeAt(text.slice(0, cursor), cursor);
    if (found !== undefined && suggestionsAt(found, vocabulary).options.length > 0) withOptions++;
  }
  expect(withOptions).toBeGreaterThan(30);
  expect(labels('states: &s { a: { states: *s } }\ninitial: ¦')).toContain('a.a');
});
