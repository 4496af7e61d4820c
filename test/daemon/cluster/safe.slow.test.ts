import { expect, test } from 'vitest';
import { ufsm } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { HEATER, levelsOf, PROGRAMS, startCluster } from './rig.js';

describeWith(PROGRAMS, 'ufsm safe in a cluster', () => {
  test('leaves the shards to a daemon that is up, and makes them safe when none is', async () => {
    const cluster = await startCluster({ 'heater.yaml': HEATER });
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    const data = folder();
    const safe = () => ufsm(['safe', '--data', data], { env: { SERVICE_RESULT: 'signal' } });
    await cluster.start('a');
    await cluster.start('b', { args: ['--data', data] });
    await cluster.send('heater', 'heat');
    await expect.poll(() => plug.on).toBe(true);

    await cluster.daemons.b.stop('SIGKILL');
    expect(await safe()).toMatchObject({ code: 0, stdout: expect.stringContaining('left to the daemon a') });
    expect(levelsOf(plug)).toEqual([true]);

    await cluster.daemons.a.stop('SIGKILL');
    expect(await safe()).toMatchObject({ code: 0, stdout: expect.stringContaining('1 made safe') });
    expect(levelsOf(plug)).toEqual([true, false]);

    await cluster.nats.servers[0].stop();
    expect(await safe()).toMatchObject({ code: 1, stdout: expect.stringContaining('check by hand') });
  }, 120_000);
});
