import { expect, test } from 'vitest';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { HEATER, heating, levelsOf, PROGRAMS, startCluster } from './rig.js';

describeWith(PROGRAMS, 'a shard', () => {
  test('whose daemon is killed goes on elsewhere, with its timer and the events sent meanwhile', async () => {
    const { cluster, plug, owner } = await heating();
    await cluster.send('counter/x', 'add', { id: 'first' });
    await cluster.send('heater', 'burst');
    await cluster.client.heard('ufsm/heater/state', { state: 'bursting' });
    await cluster.daemons[owner].stop('SIGKILL');
    for (const id of ['first', 'second', undefined]) await cluster.send('counter/x', 'add', { id });

    await expect.poll(() => levelsOf(plug)).toEqual([true, false]);
    await cluster.send('heater', 'heat');
    await expect.poll(() => plug.on).toBe(true);
    expect(cluster.state('counter/x').data.count).toBe(3);
  });

  test('is handed over in a rolling restart with no event lost and no output flicked', async () => {
    const { cluster, plug } = await heating({ shards: 3 });
    const keys = ['a', 'b', 'c', 'd', 'e', 'f'];
    let rounds = 0;
    const sender = setInterval(() => {
      rounds++;
      for (const key of keys) void cluster.send(`counter/${key}`, 'add');
    }, 20);
    for (const id of ['a', 'b']) {
      expect(await cluster.daemons[id].stop()).toBe(0);
      await cluster.start(id);
      await cluster.settled('a', 'b');
    }
    clearInterval(sender);

    await expect
      .poll(() => keys.map((key) => cluster.state(`counter/${key}`).data.count))
      .toEqual(keys.map(() => rounds));
    expect(levelsOf(plug)).toEqual([true]);
  });

  test('leaves its outputs safe when every daemon stops at once', async () => {
    const { cluster, plug } = await heating({ shards: 2 });
    expect(await Promise.all([cluster.daemons.a.stop(), cluster.daemons.b.stop()])).toEqual([0, 0]);
    await expect.poll(() => levelsOf(plug)).toEqual([true, false]);
  });

  test('leaves its outputs safe when the daemon that was to take it stops too', async () => {
    const { cluster, plug, owner, other } = await heating();
    const first = cluster.daemons[owner].stop();
    await cluster.daemons[owner].printed(/handed over shard 0/);
    await Promise.all([first, cluster.daemons[other].stop()]);
    await expect.poll(() => plug.on).toBe(false);
  });

  test('sends nothing from a daemon that was frozen while another took over', async () => {
    const renewing = HEATER.replace('tasmota: heater', 'tasmota: heater, renew: 1s');
    const cluster = await startCluster({ 'heater.yaml': renewing });
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    const frozen = await cluster.start('a');
    await cluster.settled('a');
    await cluster.start('b');
    await cluster.send('heater', 'heat');
    await expect.poll(() => plug.on).toBe(true);
    frozen.child.kill('SIGSTOP');
    await cluster.settled('b');
    await cluster.send('heater', 'rest');
    await expect.poll(() => plug.on).toBe(false);

    frozen.child.kill('SIGCONT');
    await frozen.printed(/has lost shard 0/);
    await cluster.settled('a', 'b');
    await cluster.client.caughtUp();
    expect(levelsOf(plug)).toEqual([true, false]);
    const numbers = cluster.client.payloads('ufsm/heater/state').map(({ seq }) => seq);
    expect(numbers).toEqual(numbers.toSorted((x, y) => x - y));
  });
});
