import { expect, test } from 'vitest';
import { FilesCheck } from '../../../src/adapters/cluster/members/files-check.js';

const owner = (devices, more) => ({ devices, shards: [{ shard: 0, phase: 'running' }], ...more });
const standby = (devices) => ({ devices, shards: [] });

/** Each look is the daemon's own files, whether it runs a shard, and the others. Gives the verdict after each. */
function verdicts(...looks) {
  const check = new FilesCheck();
  return looks.map((look) => {
    check.update(...look);
    return check.differs;
  });
}

test("a standby's files differ until they are the owner's, also once that has died", () => {
  expect(verdicts(['old', false, [owner('new')]], ['old', false, []], ['new', false, []])).toEqual([true, true, false]);
});

test('an owner whose files are edited keeps its shards, although the others have yet to get the edit', () => {
  const others = [owner('old'), standby('old')];
  expect(verdicts(['old', true, others], ['new', true, others])).toEqual([false, false]);
});

test('a daemon that had to take over with other files goes on saying so, and gives way when the owner is back', () => {
  expect(verdicts(['old', false, [owner('new')]], ['old', true, []], ['old', true, [standby('new')]])).toEqual([
    true,
    true,
    true,
  ]);
  expect(verdicts(['new', false, [owner('old', { differs: true })]])).toEqual([false]);
});

test('a daemon that was first to start with files that nobody else has gives way to the others', () => {
  const two = [standby('new'), standby('new')];
  expect(verdicts(['old', true, two.slice(1)], ['old', true, two])).toEqual([false, true]);
  const looks = [owner('old'), owner('old', { differs: true })].map((first) => ['new', false, [first, standby('new')]]);
  expect(verdicts(...looks)).toEqual([true, false]);
});
