import { expect, test, vi } from 'vitest';
import { Pace, WIDEST } from '../../../src/adapters/mqtt/connection/pace.js';

/** Keeps the window full for a broker that takes `each` milliseconds a message, behind a line of `delay`. */
function run(pace, { each, delay }) {
  let [now, free, id] = [0, 0, 0];
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const flying = [];
  let waited = 0;
  for (let n = 0; n < 20_000; n++) {
    while (flying.length < pace.window) {
      free = Math.max(free, now) + each;
      flying.push({ id: ++id, sent: now, due: free + delay });
      pace.sent(id);
    }
    const next = flying.shift();
    [now, waited] = [next.due, next.due - next.sent];
    pace.answered(next.id);
  }
  for (const { id: last } of flying) pace.answered(last);
  return { waited, window: pace.window };
}

test('a message waits only a moment at a broker that takes 10 ms for each', () => {
  expect(run(new Pace(WIDEST), { each: 10, delay: 1 }).waited).toBeLessThan(400);
});

test('a quick broker gets the whole window, however far away it is', () => {
  for (const delay of [1, 600]) expect(run(new Pace(32), { each: 0.01, delay }).window).toBe(WIDEST);
});
