import { expect, test } from 'vitest';
import { arrowText, everyBox } from '../../../../../src/tools/diagram/picture.js';
import { sketchPicture } from '../../../../../src/web/ui/edit/diagram/canvas/picture.js';
import { sketchOf } from '../../../../../src/web/ui/edit/diagram/edits/sketch.js';

test('each transition of a draft with mistakes is drawn somewhere, under its index in the file', () => {
  const { initial, boxes, moves } = sketchPicture(
    sketchOf(`initial: gone
states: { a: { timeout: { to: c } }, b: { states: [c] } }
transitions:
  - { from: a, to: c }
  - { from: a, event: [x, y], to: typo }
  - { from: typo, when: data.n > 1, to: b }
  - 7
`),
  );
  const arrows = [...moves, ...everyBox(boxes).flatMap(({ stays }) => stays)];
  expect(initial).toBe('');
  expect(arrows.map((arrow) => [arrow.row, arrow.from, arrow.to, arrowText(arrow)])).toEqual([
    [0, 'a', 'b.c', 'no event yet'],
    [2, '*', 'b', 'when [data.n > 1] from typo?'],
    ['a', 'a', 'b.c', 'after ?'],
    [1, 'a', undefined, 'x, y to typo?'],
    [3, '*', undefined, 'no event yet'],
  ]);
});
