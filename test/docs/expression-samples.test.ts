import { expect, test } from 'vitest';
import { inputEnvironment } from '../../src/expression/environment.js';
import { compileExpression } from '../../src/expression/expression.js';
import { FUNCTIONS, LOOPS } from '../../src/expression/functions.js';
import { samples } from './samples.js';

const lines = samples('expressions', 'js').flatMap((text) => text.match(/.+/g).map((line) => line.split(/ +\/\/ /)));

test.each(lines)('%s is %s', (expression, result) => {
  const { evaluate } = compileExpression(expression, inputEnvironment('tick'), (message) => expect.fail(message));
  expect(evaluate({ date: 0 })).toEqual(JSON.parse(result));
});

test('every function has an example', () => {
  const shown = lines.flatMap(([expression]) => expression.match(/\w+(?=\()/g) ?? []);
  expect(new Set(shown)).toEqual(new Set([...FUNCTIONS.keys(), ...LOOPS.keys()]));
});
