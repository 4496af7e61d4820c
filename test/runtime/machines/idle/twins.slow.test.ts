import { test } from 'vitest';
import { compareTwins } from './twins.js';

test('packing changes nothing in many long stories', { timeout: 600_000 }, async () => {
  for (let seed = 10; seed < 26; seed++) await compareTwins(seed, 120);
});
