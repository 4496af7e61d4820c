import { expect, test, vi } from 'vitest';
import { IdleMachines } from '../../../../src/runtime/machines/idle/idle-machines.js';
import { compareTwins } from './twins.js';

test('a daemon that packs its idle machines does all that one does which keeps them built', async () => {
  const woken = vi.spyOn(IdleMachines.prototype, 'wake');
  for (let seed = 0; seed < 2; seed++) await compareTwins(seed, 60);
  expect(woken.mock.calls.length).toBeGreaterThan(10);
});
