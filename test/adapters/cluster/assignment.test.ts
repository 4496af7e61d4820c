import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assign } from '../../../src/adapters/cluster/members/assignment.js';
import { Places, shardOf } from '../../../src/adapters/cluster/places.js';

const holdersOf = (runs, owners) =>
  runs.map((run) => ({ run, shards: owners.flatMap((owner, shard) => (owner === run ? shard : [])) }));

test('shards are spread evenly, in any order of hearing, and as few move as that allows', () => {
  const runs = fc.shuffledSubarray(['a', 'b', 'c', 'd', 'e'], { minLength: 1 });
  const before = fc.array(fc.constantFrom('a', 'b', 'c', 'd', 'e', undefined), { minLength: 1, maxLength: 20 });
  const property = fc.property(runs, before, (live, owners) => {
    const after = assign(owners.length, holdersOf(live, owners));
    const counts = holdersOf(live, after).map(({ shards }) => shards.length);
    expect(after.every((owner) => live.includes(owner))).toBe(true);
    expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
    expect(assign(owners.length, holdersOf(live.toReversed(), owners))).toEqual(after);
    expect(assign(owners.length, holdersOf(live, after))).toEqual(after);
    // No daemon both gives a shard up and takes another.
    for (const run of live) {
      const gives = owners.some((owner, shard) => owner === run && after[shard] !== run);
      expect(gives && after.some((owner, shard) => owner === run && owners[shard] !== run)).toBe(false);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('the shard of a machine is the one that stored clusters have it in', () => {
  const names = ['heater', 'garage-door', 'hall', 'küche', '0'];
  expect(names.map((machine) => shardOf({ machine }, 256))).toEqual([92, 13, 160, 129, 97]);
});

test('keys that count up are spread evenly', () => {
  const counts = [0, 0, 0, 0];
  for (let n = 0; n < 10_000; n++) counts[shardOf({ machine: 'meter', key: `meter-${n}` }, 4)]++;
  expect(Math.max(...counts)).toBeLessThan(2650);
});

test('a device with a node runs there, a keyed one everywhere, and any other in one shard whatever key is given', () => {
  const devices = { pump: { node: 'cellar', keyed: {} }, room: { keyed: {} }, heater: {} };
  const places = new Places(new Map(Object.entries(devices)), 3);
  expect(places.ofDevice('pump')).toEqual(['node cellar']);
  expect(places.ofDevice('room')).toEqual(['shard 0', 'shard 1', 'shard 2']);
  expect(places.ofDevice('other')).toEqual([]);
  const all = ['a', 'b', 'c', 'd', 'e'].map((key) => places.of({ machine: 'heater', key }));
  expect([...new Set(all)]).toEqual(places.ofDevice('heater'));
});
