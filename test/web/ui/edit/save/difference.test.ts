import fc from 'fast-check';
import { expect, test } from 'vitest';
import { changesBetween, merged } from '../../../../../src/web/ui/edit/save/difference.js';

/** A line for each letter. */
const text = (letters) => [...letters].join('\n');
const texts = fc.array(fc.constantFrom('a', 'b', 'c', ''), { maxLength: 12 }).map((lines) => lines.join('\n'));

test('only the lines that differ are changes', () => {
  expect(changesBetween(text('abcdef'), text('aXcdfY'))).toEqual([
    { from: 1, to: 2, lines: ['X'] },
    { from: 4, to: 5, lines: [] },
    { from: 6, to: 6, lines: ['Y'] },
  ]);
  expect(changesBetween(text('abc'), text('abc'))).toEqual([]);
});

test('a change on one side, or the same on both, merges to that side', () => {
  const property = fc.property(texts, texts, (base, next) => {
    expect([merged(base, next, base), merged(base, base, next), merged(base, next, next)]).toEqual([next, next, next]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('changes to different lines are both kept', () => {
  expect(merged(text('abcde'), text('Abcde'), text('abdeF'))).toBe(text('AbdeF'));
  expect(merged(text('ab'), text('Ab'), text('aB'))).toBe(text('AB'));
});

test.each([
  ['one line', 'aXc', 'aYc'],
  ['a line that the other removes', 'aXc', 'ac'],
  ['one place for new lines', 'abXc', 'abYc'],
  ['the line that the other adds to', 'abXc', 'aYc'],
])('changes to %s are not merged', (_, mine, theirs) => {
  expect(merged(text('abc'), text(mine), text(theirs))).toBeUndefined();
});

test('texts that are too long to compare count as one change', () => {
  const long = (word) => `same\n${Array.from({ length: 3000 }, (_, line) => `${word} ${line}`).join('\n')}`;
  expect(changesBetween(long('a'), long('b'))).toMatchObject([{ from: 1, to: 3001 }]);
  expect(merged(long('a'), long('b'), long('a'))).toBe(long('b'));
});
