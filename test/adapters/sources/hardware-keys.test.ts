import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { compileDevice } from '../../../src/device/compile/device.js';

const base = {
  name: 'probe',
  initial: 'idle',
  states: { idle: null },
  events: { go: null },
  transitions: [{ event: 'go' }],
};
const withInput = (yaml) => compileDevice({ ...base, inputs: [parse(yaml)] });
const withOutput = (yaml) => compileDevice({ ...base, outputs: { relay: parse(yaml) } });

test('the events of buttons and chords count as given by their input', () => {
  expect(withInput('{ gpio: GPIO17, double: go, long: { event: go, after: 2 seconds } }').inputs[0]).toMatchObject({
    label: 'gpio GPIO17',
    emits: ['go'],
    source: { long: { after: 2000 }, double: { event: 'go' } },
  });
  expect(withInput('{ keys: only, chords: [{ keys: Ctrl + 1, event: go, in: idle }] }').inputs[0]).toMatchObject({
    emits: ['go'],
    source: { chords: [{ keys: ['ctrl', '1'] }] },
  });
});

test("a command's arguments stay out of its label", () => {
  expect(withInput('{ command: [curl, -u, "me:hunter2"], event: go }').inputs[0].label).toBe('command curl');
});

test.each([
  ['{ gpio: 17, press: go }', 'on a Raspberry Pi, write GPIO17'],
  ['{ gpio: GPIO17, press: og }', 'did you mean "go"?'],
  ['{ gpio: GPIO17, double: { event: go, within: 400 } }', 'has no unit'],
  ['{ command: vcgencmd measure_temp, event: go }', 'such as [vcgencmd, measure_temp]'],
  ['{ command: [""], event: go }', "the program's name is empty"],
  ['{ file: x, match: "(", event: go }', 'regular expression'],
  ['{ file: x, format: json, scale: 2, event: go }', '"scale" needs "format: number"'],
  ['{ keys: only, chords: [{ keys: "", event: go }] }', 'a chord is empty'],
  ['{ keys: only, chords: [{ keys: ctrl+entre, event: go }] }', 'unknown key "entre"; did you mean "enter"?'],
  ['{ keys: only, chords: [{ keys: KEY_A, event: go }] }', 'did you mean "a"?'],
  ['{ keys: only, chords: [{ keys: code30, event: go }] }', 'write "a"'],
  ['{ keys: only, chords: [{ keys: a, event: go, in: idel }] }', 'did you mean "idle"?'],
  ['{ keys: only, chords: [{ keys: a, event: go, data: { n: 1 } }] }', '"n"'],
  ['{ keys: only, chords: [{ keys: a, event: go, repeat: true, reset: true }] }', 'cannot both repeat and reset'],
  ['{ keys: { mqtt: "a/#/b" }, event: go }', 'the filter has levels after #'],
  ['{ keys: { mqtt: a/b, byTopic: true }, event: go }', '"byTopic" needs a +'],
])('%s is refused with a way to mend it', (yaml, message) => {
  expect(() => withInput(yaml)).toThrow(message);
});

test('an output is safe when off unless it says otherwise, and a bare number is refused', () => {
  const { safe, wire } = withOutput('gpio: GPIO17').outputs.get('relay');
  expect({ safe, ...wire().line }).toMatchObject({ safe: false, activeLow: false });
  expect(withOutput('{ gpio: 5, chip: mcp23017, safe: on }').outputs.get('relay').safe).toBe(true);
  expect(() => withOutput('gpio: 17')).toThrow('write GPIO17');
});
