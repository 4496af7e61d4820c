import { expect, test } from 'vitest';
import { compileDevice } from '../../../src/device/compile/device.js';
import { runElk } from '../../../src/tools/diagram/elk.js';
import { layOut } from '../../../src/tools/diagram/layout.js';
import { pictureOf } from '../../../src/tools/diagram/picture.js';

const range = (length) => [...Array(length).keys()];
const path = (index) => `group${Math.floor(index / 10)}.state${index % 10}`;
const holds = (a, b) => a.x <= b.x && a.y <= b.y && a.x + a.width >= b.x + b.width && a.y + a.height >= b.y + b.height;
const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

test('300 tangled states are laid out with nothing overlapping, and each arrow joins its own states', async () => {
  const group = { initial: 'state0', states: Object.fromEntries(range(10).map((index) => [`state${index}`, null])) };
  const device = compileDevice({
    name: 'maze',
    initial: 'group0',
    events: ['on', 'jump'],
    states: Object.fromEntries(range(30).map((index) => [`group${index}`, group])),
    transitions: range(300).flatMap((index) => [
      { from: path(index), event: 'on', to: path((index + 1) % 300) },
      { from: path(index), event: 'jump', to: path((index * 77) % 300) },
    ]),
  });
  const { boxes, moves, starts, width, height } = await layOut(pictureOf(device), runElk);
  expect([boxes.length, moves.length, starts.length]).toEqual([330, 600, 31]);
  const frames = [...boxes.map(({ at }) => at), ...moves.map(({ tag }) => tag)];
  expect(frames.filter((frame) => !holds({ x: 0, y: 0, width, height }, frame))).toEqual([]);
  expect(frames.filter((a) => frames.some((b) => meet(a, b) && !holds(a, b) && !holds(b, a)))).toEqual([]);
  const stateAt = (point) => boxes.findLast(({ at }) => holds(at, { ...point, width: 0, height: 0 })).box.name;
  expect(moves.map(({ route }) => [stateAt(route[0]), stateAt(route.at(-1))])).toEqual(
    moves.map(({ move }) => [move.from, move.to]),
  );
});
