import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Draft } from '../../../../../src/web/ui/edit/draft/draft.js';

/** The requests that wait for their answer, oldest first. */
let asked = [];

beforeEach(() => {
  asked = [];
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  vi.spyOn(globalThis, 'fetch').mockImplementation(
    (_, { body }) =>
      new Promise((resolve, reject) => {
        const { text } = JSON.parse(body);
        asked.push({ text, answer: () => resolve(Response.json({ about: text })), reject });
      }),
  );
});
afterEach(() => vi.useRealTimers());

function watched(text) {
  const draft = new Draft('a.yaml', text, { text, etag: '"1"' });
  const stop = draft.listen(() => {});
  const type = (insert) =>
    draft.apply([draft.state.update({ changes: { from: draft.text.length, insert }, userEvent: 'input.type' })]);
  const notified = () =>
    new Promise((resolve) => {
      const off = draft.listen(() => resolve(off()));
    });
  return { draft, stop, type, notified };
}

test("a slow answer never passes for the present text's, and only the newest text is asked about next", async () => {
  const { draft, type, notified } = watched('a');
  vi.advanceTimersByTime(0);
  for (const letter of 'bcd') {
    type(letter);
    vi.advanceTimersByTime(1000);
  }
  asked[0].answer();
  await notified();
  expect([draft.check, draft.latest.text]).toEqual([undefined, 'a']);
  vi.advanceTimersByTime(0);
  expect(asked.map(({ text }) => text)).toEqual(['a', 'abcd']);
  asked[1].answer();
  await notified();
  expect(draft.check).toEqual({ about: 'abcd' });
});

test('a check that fails is tried again, until nobody looks at the draft', async () => {
  const { draft, stop, notified } = watched('a');
  for (const count of [1, 2]) {
    vi.advanceTimersByTime(3000);
    expect(asked).toHaveLength(count);
    asked.at(-1).reject(new TypeError('Failed to fetch'));
    await notified();
  }
  expect(draft.checkFailure).toBe('the daemon did not answer');
  stop();
  vi.advanceTimersByTime(60_000);
  expect(asked).toHaveLength(2);
});

test('typing and whole texts share one undo history', () => {
  const { draft, type } = watched('a');
  type('b');
  draft.setText('x\r\nab');
  type('c');
  const undone = [1, 2, 3].map(() => draft.undo() ?? draft.text);
  expect(undone).toEqual(['x\nab', 'ab', 'a']);
  expect([draft.unsaved, draft.canUndo, draft.canRedo]).toEqual([false, false, true]);
});

test('a draft follows the disk only while it has no changes of its own', () => {
  const { draft, type } = watched('a');
  draft.follow({ text: 'b', etag: '"2"' });
  expect([draft.text, draft.unsaved, draft.conflict]).toEqual(['b', false, undefined]);
  type('!');
  const disk = { text: 'c', etag: '"3"' };
  draft.follow(disk);
  expect([draft.text, draft.base.etag, draft.conflict]).toEqual(['b!', '"2"', { disk }]);
  draft.follow({ text: 'b!', etag: '"4"' });
  expect([draft.unsaved, draft.base.etag, draft.conflict]).toEqual([false, '"4"', undefined]);
  draft.follow(undefined);
  expect([draft.text, draft.conflict]).toEqual(['b!', { disk: undefined }]);
});
