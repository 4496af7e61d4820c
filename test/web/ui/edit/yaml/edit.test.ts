import { expect, test } from 'vitest';
import {
  appendItem,
  namesAsMap,
  removeValue,
  renameKey,
  setValue,
  swapItems,
} from '../../../../../src/web/ui/edit/yaml/edit.js';

test.each([
  ['a: 1 # one\n', ['a'], 2, 'a: 2 # one\n'],
  ["a: 'x'\n", ['a'], "it's", "a: 'it''s'\n"],
  ['a: "x"\n', ['a'], 'y', 'a: "y"\n'],
  ['a: # why\nb:\n', ['a', 'c'], 'on', 'a: { c: on } # why\nb:\n'],
  [
    'a:\n    b: 1 # one\n      # more\n# next\nc:',
    ['a', 'd'],
    2,
    'a:\n    b: 1 # one\n      # more\n    d: 2\n# next\nc:',
  ],
  ['a: { b: , c: }', ['a', 'b'], 1, 'a: { b: 1, c: }'],
  ['a: { b: , c: }', ['a', 'd'], null, 'a: { b: , c: , d: }'],
  ['a: {b}', ['a', 'b'], 1, 'a: {b: 1}'],
  ['a: {}', ['a', 'b'], 1, 'a: { b: 1 }'],
  ['a: [\n  x, # ex\n  y # why\n  ]', ['a', 2], 'z', 'a: [\n  x, # ex\n  y, # why\n  z\n  ]'],
  ['a:\n- x\nb:', ['a', 1], { c: 1 }, 'a:\n- x\n- { c: 1 }\nb:'],
  ['a: >- # long\n  x &&\n  y > 1\nb:', ['a'], 'x && y > 25', 'a: >- # long\n  x &&\n  y > 25\nb:'],
  ['\uFEFFa: 1\r\n', ['b'], 2, '\uFEFFa: 1\r\nb: 2\r\n'],
  ['# only a comment', ['a'], 1, '# only a comment\na: 1\n'],
  ['a: &unused 1', ['a'], 2, 'a: &unused 2'],
])('setting a value in %j changes only that', (text, path, value, edited) => {
  expect(setValue(text, path, value)).toBe(edited);
});

test.each([
  ['a:\n  # both\n  b: 1 # one\n  c: 2\n', ['a', 'b'], 'a:\n  # both\n  c: 2\n'],
  ['a: 1\nb:\n  c: |\n    x\n\n# end\n', ['b'], 'a: 1\n\n# end\n'],
  ['a: 1\nb: 2', ['b'], 'a: 1'],
  ['- a: 1\n  b: 2\n', [0, 'a'], '- b: 2\n'],
  ['- a: 1\n  # two\n  b: 2\n', [0, 'a'], '-\n  # two\n  b: 2\n'],
  ['-\n  a: 1\n- b\n', [0], '- b\n'],
  ['a: [x, y, z]', ['a', 1], 'a: [x, z]'],
  ['a: { b: , c: 1 }', ['a', 'c'], 'a: { b: }'],
  ['a: [\n  x, # ex\n  y # why\n  ]', ['a', 1], 'a: [\n  x # ex\n  ]'],
])('removing from %j leaves the rest', (text, path, edited) => {
  expect(removeValue(text, path)).toBe(edited);
});

test.each([
  ['!data.on', '"!data.on"'],
  ['a ? b : c', '"a ? b : c"'],
  ['x # y', '"x # y"'],
  ['{{ data.n }}m', '"{{ data.n }}m"'],
  ['min(a, b) > 1', '"min(a, b) > 1"'],
  ['a["b"]', `'a["b"]'`],
  ['007', '"007"'],
  ['null', '"null"'],
  ['x }\nname: y', '"x }\\nname: y"'],
  ['event.celsius < 19.5', 'event.celsius < 19.5'],
])('the text %j is written as %s inside braces', (text, written) => {
  expect(setValue('a: { b: 1 }', ['a', 'b'], text)).toBe(`a: { b: ${written} }`);
});

test('a new key goes where the given order has it', () => {
  const style = { order: () => ['from', 'event', 'to'] };
  expect(setValue('- to: b\n', [0, 'from'], 'a', style)).toBe('- from: a\n  to: b\n');
  expect(setValue('{ from: a, to: b }', ['event'], 'go', style)).toBe('{ from: a, event: go, to: b }');
});

test('a list of names becomes a map in the same style', () => {
  expect(namesAsMap('a: [x, y] # two', ['a'])).toBe('a: { x: , y: } # two');
  expect(namesAsMap('a:\n- x # ex\n- y\n', ['a'])).toBe('a:\n  x: # ex\n  y:\n');
});

test('items change places with their comments, and a key keeps its quotes', () => {
  expect(swapItems('a:\n  - x # ex\n  # why\n  - y\n', ['a'], 0, 1)).toBe('a:\n  # why\n  - y\n  - x # ex\n');
  expect(renameKey('"a": 1', ['a'], 'b')).toBe('"b": 1');
});

test('what an alias shares, a secret and broken YAML are refused, with the cause and the line', () => {
  const text = 'a: &x { b: 1, c: [1] }\nd: *x\ne: { <<: *x, f: 1 }\ng: !secret pin\n';
  const refusal = (message, line) => expect.objectContaining({ message: expect.stringContaining(message), line });
  expect(() => setValue(text, ['a', 'b'], 2)).toThrow(refusal('anchor &x', 1));
  expect(() => removeValue(text, ['a'])).toThrow(refusal('anchor &x', 1));
  expect(() => appendItem(text, ['d', 'c'], 2)).toThrow(refusal('alias *x', 2));
  expect(() => setValue(text, ['e', 'b'], 2)).toThrow(refusal('"<<"', 3));
  expect(() => setValue(text, ['g'], '1')).toThrow(refusal('secret', 4));
  expect(() => setValue('a: 1\nb: "', ['a'], 2)).toThrow(refusal('mistake', 2));
  expect(setValue(text, ['e', 'f'], 2)).toBe(text.replace('f: 1', 'f: 2'));
  expect(removeValue(text, ['d'])).toBe(text.replace('d: *x\n', ''));
});
