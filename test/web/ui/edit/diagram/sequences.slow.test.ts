import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseYamlDevice } from '../../../../../src/device/load/yaml/device.js';
import { migrateEngine } from '../../../../../src/runtime/machines/migrate.js';
import { addState, deleteState, renameState } from '../../../../../src/web/ui/edit/diagram/edits/states.js';
import { addTransition, setEvents } from '../../../../../src/web/ui/edit/diagram/edits/transitions.js';

const STARTS = ['states: [a, b]', 'states:\n- a\n- b', 'states: { a: , b: }', 'states:\n    a: # first\n    b:'];
/** Few, so that they often meet. */
const NAMES = ['a', 'b', 'c', 'on', '007', 'x, y', "it's #1", 'null'];

const pathOf = ({ name, parent }) => (parent ? `${pathOf(parent)}.${name}` : name);
const isIn = (state, outer) => state !== undefined && (state === outer || isIn(state.parent, outer));

test('after any run of edits, transitions join the same states and a stored machine wakes in its own', () => {
  const kind = fc.constantFrom('add', 'nest', 'rename', 'rename', 'rename', 'delete', 'link', 'link', 'save');
  const steps = fc.array(fc.tuple(kind, fc.nat(), fc.nat(), fc.constantFrom(...NAMES)), {
    minLength: 6,
    maxLength: 14,
  });
  const property = fc.property(fc.constantFrom(...STARTS), steps, (start, run) => {
    let text = `name: m\ninitial: a\n${start}\n`;
    let states = [{ name: 'a' }, { name: 'b' }];
    let links = [];
    let saved = { text, paths: new Map(states.map((state) => [state, pathOf(state)])) };
    for (const [count, [action, first, second, name]] of run.entries()) {
      const [state, other] = [first, second].map((index) => states[index % states.length]);
      const parent = action === 'nest' ? state : undefined;
      try {
        if (action === 'save') saved = { text, paths: new Map(states.map((one) => [one, pathOf(one)])) };
        else if (action === 'rename') [text, state.name] = [renameState(text, pathOf(state), name, saved.text), name];
        else if (action === 'link') {
          text = setEvents(addTransition(text, pathOf(state), pathOf(other)), links.length, [`e${count}`]);
          links.push([state, other]);
        } else if (action === 'delete') {
          text = deleteState(text, pathOf(state));
          states = states.filter((one) => !isIn(one, state));
          links = links.filter((ends) => ends.every((end) => states.includes(end)));
        } else {
          text = addState(text, name, parent && pathOf(parent), saved.text);
          states.push({ name, parent });
        }
      } catch (error) {
        expect(error.message, text).toMatch(/already a state|Save first|at least one state/);
      }
      const device = parseYamlDevice(text, 'm.yaml');
      expect([...device.states.keys()].sort(), text).toEqual(states.map(pathOf).sort());
      expect(
        device.transitions.map(({ from, to }) => [...from, to]),
        text,
      ).toEqual(links.map((ends) => ends.map(pathOf)));
      for (const [stored, path] of saved.paths)
        if (states.includes(stored))
          expect(migrateEngine({ state: path }, device, () => {}).state, text).toBe(pathOf(stored));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
