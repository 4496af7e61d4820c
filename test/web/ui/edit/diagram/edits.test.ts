import { expect, test } from 'vitest';
import { parseYamlDevice } from '../../../../../src/device/load/yaml/device.js';
import { migrateEngine } from '../../../../../src/runtime/machines/migrate.js';
import { deleteEvent, setField, setFieldKey } from '../../../../../src/web/ui/edit/diagram/edits/events.js';
import { unsureReader } from '../../../../../src/web/ui/edit/diagram/edits/expressions.js';
import { deleteOutput, setStale } from '../../../../../src/web/ui/edit/diagram/edits/hardware.js';
import { sketchOf } from '../../../../../src/web/ui/edit/diagram/edits/sketch.js';
import { addState, deleteState, renameState, setLevel } from '../../../../../src/web/ui/edit/diagram/edits/states.js';
import {
  addTransition,
  moveBefore,
  moveSource,
  rivalOf,
  setEvents,
} from '../../../../../src/web/ui/edit/diagram/edits/transitions.js';

const WASHER = `name: washer
initial: idle
events: [go]
states:
  idle:
  on:
    initial: wash
    states: { wash: , spin: { final: true } }
transitions:
  - { from: idle, event: go, to: wash }
  - { from: on.wash, event: go, to: spin }
  - { from: on, event: done.on, to: idle }
failsafe: { longest: { on: 1h } }
`;

/** Renames states one after another in a draft of the washer. */
const renaming = (...steps) => steps.reduce((text, [path, name]) => renameState(text, path, name, WASHER), WASHER);
const wakesIn = (text, state) => migrateEngine({ state }, parseYamlDevice(text, 'a.yaml'), () => {}).state;

test('a rename follows dotted paths, done events and the keys of longest', () => {
  expect(renaming(['on', 'busy'])).toBe(`${WASHER.replace(/\bon\b/g, 'busy')}renamed: { on: busy }\n`);
});

test.each([
  [
    'twice',
    [
      ['idle', 'a'],
      ['a', 'b'],
    ],
    { idle: 'b' },
    ['b', 'on.wash'],
  ],
  [
    'back',
    [
      ['idle', 'a'],
      ['a', 'b'],
      ['b', 'idle'],
    ],
    undefined,
    ['idle', 'on.wash'],
  ],
  [
    'parent, then child',
    [
      ['on', 'a'],
      ['a.wash', 'b'],
    ],
    { on: 'a', 'on.wash': 'a.b' },
    ['idle', 'a.b'],
  ],
  [
    'child, then parent',
    [
      ['on.wash', 'b'],
      ['on', 'a'],
    ],
    { on: 'a', 'on.wash': 'a.b' },
    ['idle', 'a.b'],
  ],
  [
    'both, and the child back',
    [
      ['on.wash', 'b'],
      ['on', 'a'],
      ['a.b', 'wash'],
    ],
    { on: 'a' },
    ['idle', 'a.wash'],
  ],
  [
    'both, and the parent back',
    [
      ['on', 'a'],
      ['a.wash', 'b'],
      ['a', 'on'],
    ],
    { 'on.wash': 'on.b' },
    ['idle', 'on.b'],
  ],
])('renamed %s, a stored machine wakes in the same state', (_, steps, renamed, states) => {
  const text = renaming(...steps);
  expect(sketchOf(text).top.renamed).toEqual(renamed);
  expect(['idle', 'on.wash'].map((state) => wakesIn(text, state))).toEqual(states);
});

test('a state that was never saved gets no entry in renamed, and a deleted one loses its entry', () => {
  expect(renameState(addState(WASHER, 'new'), 'new', 'newer', WASHER)).toBe(addState(WASHER, 'newer'));
  expect(renameState(WASHER, 'idle', 'off')).not.toContain('renamed');
  expect(deleteState(renaming(['idle', 'off']), 'off')).not.toContain('renamed');
});

test('entries of earlier saves follow a rename, and give way to a new state of their name', () => {
  const saved = renaming(['idle', 'a']);
  expect(sketchOf(renameState(saved, 'a', 'b', saved)).top.renamed).toEqual({ idle: 'b', a: 'b' });
  expect(sketchOf(renameState(saved, 'a', 'idle', saved)).top.renamed).toEqual({ a: 'idle' });
  expect(addState(saved, 'idle', undefined, saved)).not.toContain('renamed');
});

test('a name in which machines are still stored cannot go to another state before saving', () => {
  expect(() => renaming(['idle', 'a'], ['on', 'idle'])).toThrow('Save first');
  expect(() => addState(renaming(['idle', 'a']), 'idle', undefined, WASHER)).toThrow('Save first');
});

test('a new name that would capture or blur a short name has that written in full', () => {
  const full = WASHER.replace('to: wash', 'to: on.wash');
  expect(addState(WASHER, 'wash')).toBe(full.replace('transitions:', '  wash:\ntransitions:'));
  expect(addState(WASHER, 'wash', 'idle')).toBe(
    full.replace('  idle:\n', '  idle:\n    initial: wash\n    states:\n      wash:\n'),
  );
  expect(renameState(WASHER, 'on.spin', 'idle')).toContain('{ from: on.wash, event: go, to: on.idle }');
});

test.each([
  ['state.name == "idle" && data.mode == "idle"', 'state.name == "off" && data.mode == "idle"'],
  [
    "'idle' != state.name || state.name in ['on.wash', 'idle']",
    "'off' != state.name || state.name in ['on.wash', 'off']",
  ],
  ['event.state.name == "idle"'],
  ['state.name == "idle" + data.suffix'],
  ['state.name.endsWith("idle")'],
  [`data.note == "(state.name == 'idle')"`],
])('a rename changes %s only where it is certain', (when, renamed = when) => {
  const text = `states: [idle]\ntransitions:\n  - when: >-\n      ${when}\n`;
  expect(renameState(text, 'idle', 'off')).toBe(text.replace(when, renamed).replace('[idle]', '[off]'));
});

test('an expression that a rename cannot follow is found', () => {
  const sketch = sketchOf(
    `states: [idle]\ntransitions: [{ when: 'state.name == "idle"' }, { when: 'state.name.endsWith("idle")' }]`,
  );
  expect(unsureReader(sketch, sketch.states[0])).toEqual(['transitions', 1, 'when']);
});

test('a rename reaches plans, chords and templates, and leaves payloads alone', () => {
  const text = (name) => `inputs: [{ keys: only, chords: [{ keys: a, in: [${name}] }] }]
states:
  ${name}:
    enter:
      - { plan: [${name}, b] }
      - { publish: a, payload: "idle {{ state.name == '${name}' }}" }
      - { publish: a, payload: state.name == 'idle' }
  b:
`;
  expect(renameState(text('idle'), 'idle', 'off')).toBe(text('off'));
});

test.each([
  ['', 'empty'],
  ['a.b', 'dot'],
  ['on', 'already'],
  ['$a', "ufsm's own"],
  ['__proto__', 'cannot be a name'],
])('a state cannot be called %j', (name, cause) => expect(() => addState(WASHER, name)).toThrow(cause));

test('a device made from a blueprint says where its states are', () => {
  const refusal = expect.objectContaining({ message: expect.stringContaining('blueprint ufsm/timer'), line: 3 });
  expect(() => addState('name: a\nuse: ufsm/timer\nwith: {}\n', 'b')).toThrow(refusal);
});

test('a machine grows from an empty file, with its keys in the usual order', () => {
  const drawn = addTransition(addState(addState('', 'idle'), 'on'), 'idle', 'on');
  expect(setLevel(setEvents(drawn, 0, ['go']), 'on', 'relay', 'on')).toBe(`initial: idle
events:
  go:
states:
  idle:
  on: { outputs: { relay: on } }
transitions:
  - { from: idle, event: go, to: on }
`);
});

test('deleting the initial state hands that to a sibling, and the last child takes "initial" with it', () => {
  expect(deleteState(WASHER, 'idle')).toContain('initial: on\n');
  expect(deleteState(WASHER, 'on.wash')).toContain('    initial: spin\n');
  expect(deleteState(deleteState(WASHER, 'on.wash'), 'on.spin')).toContain('  on:\ntransitions:');
  expect(() => deleteState('states: [a]', 'a')).toThrow('at least one state');
});

test('moving one arrow of a transition keeps its other sources, and a transition can be tried before its rival', () => {
  const text =
    'states: [a, b, c]\ntransitions:\n  - { from: [a, b], event: go }\n  - { event: go }\n  - { from: b, event: go }\n';
  expect(moveSource(text, 0, 'a', 'c')).toBe(text.replace('[a, b],', '[c, b],'));
  expect([1, 2].map((index) => rivalOf(sketchOf(text), index))).toEqual([undefined, 0]);
  expect(sketchOf(moveBefore(text, 2, 0)).transitions.map(({ from }) => from)).toEqual(['b', ['a', 'b'], undefined]);
});

test('a field grows from its short form, and an event in use is not deleted', () => {
  const text = setField(WASHER, 'go', 'speed', 'number');
  expect(setFieldKey(text, 'go', 'speed', 'min', 0)).toContain('events: { go: { speed: { type: number, min: 0 } } }');
  expect(() => deleteEvent(text, 'go')).toThrow(expect.objectContaining({ line: 10 }));
  expect(deleteEvent('events: [a, b]', 'a')).toBe('events: [b]');
});

test('an input that sets data needs no event for its silence, and a deleted output takes its levels along', () => {
  const text =
    'inputs: [{ mqtt: a, set: { n: payload } }]\noutputs: { fan: { gpio: GPIO4 } }\nstates: { on: { outputs: { fan: on } } }\n';
  expect(setStale(text, 0, '5m')).toBe(text.replace('payload }', 'payload }, stale: { after: 5m }'));
  expect(deleteOutput(text, 'fan')).toBe('inputs: [{ mqtt: a, set: { n: payload } }]\nstates: { on: }\n');
  expect(() => deleteOutput(`${text}transitions: [{ do: { output: fan, to: on } }]`, 'fan')).toThrow('An action sets');
});
