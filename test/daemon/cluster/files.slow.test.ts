import { expect, test } from 'vitest';
import { folder } from '../../support/folder.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { COUNTER, HEATER, levelsOf, PROGRAMS, startCluster } from './rig.js';

describeWith(PROGRAMS, 'a daemon whose file is broken', () => {
  test('is given no shard while a daemon with the files that the shards run can have it', async () => {
    const cluster = await startCluster({ 'heater.yaml': HEATER, 'counter.yaml': COUNTER }, { shards: 3 });
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    await cluster.start('a');
    await cluster.send('heater', 'heat');
    await expect.poll(() => plug.on).toBe(true);
    const path = folder({ 'heater.yaml': 'name: [', 'counter.yaml': COUNTER });
    const [broken] = await Promise.all([cluster.start('b', { path }), cluster.start('c')]);
    await cluster.daemons.c.printed(/runs shard \d now/);
    await cluster.daemons.a.stop();

    await expect.poll(cluster.status).toMatchObject({
      shards: [0, 1, 2].map(() => ({ owner: 'c', state: 'running' })),
      problems: expect.arrayContaining([expect.stringMatching(/^b stands by, as its device files/)]),
    });
    expect(broken.output).not.toMatch(/runs shard/);
    expect(levelsOf(plug)).toEqual([true]);
  }, 120_000);
});
