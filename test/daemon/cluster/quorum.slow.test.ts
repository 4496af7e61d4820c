import { expect, test } from 'vitest';
import { startProxy } from '../../adapters/mqtt/host.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { HEATER, heating, levelsOf, PROGRAMS, startCluster } from './rig.js';

describeWith(PROGRAMS, 'a shard', () => {
  test('without a quorum sends its safe levels and nothing else, and goes on when that returns', async () => {
    const { cluster, plug } = await heating({ servers: 3 });
    await Promise.all(cluster.nats.servers.slice(1).map((server) => server.stop()));
    await cluster.send('counter/x', 'add');
    await expect.poll(() => plug.on, { timeout: 45_000 }).toBe(false);
    expect(cluster.state('counter/x')).toBeUndefined();

    await cluster.nats.servers[1].start();
    await expect.poll(() => cluster.state('counter/x')?.data.count).toBe(1);
    await expect.poll(() => levelsOf(plug)).toEqual([true, false, true]);
  }, 120_000);

  test('whose owner dies with the quorum has its outputs made safe by a daemon that is left', async () => {
    const valve = `${HEATER.replace('name: heater', 'name: valve').replace('{ tasmota: heater }', '{ publish: "valves/{{ key }}" }')}keyed: true\n`;
    const { cluster, plug, owner, other } = await heating({}, { 'valve.yaml': valve });
    await cluster.client.subscribe('valves/+');
    await cluster.send('valve/bed', 'heat');
    await cluster.client.heard('ufsm/valve/bed/outputs', { relay: { wanted: true } });
    await Promise.all([cluster.nats.servers[0].stop(), cluster.daemons[owner].stop('SIGKILL')]);
    await expect.poll(() => [plug.on, cluster.client.last('valves/bed')], { timeout: 45_000 }).toEqual([false, 'OFF']);

    await cluster.nats.servers[0].start();
    await cluster.settled(other);
    await expect.poll(() => levelsOf(plug)).toEqual([true, false, true]);
  }, 120_000);

  test('is not touched by a daemon that is cut off from NATS for long, be that its former owner', async () => {
    const cluster = await startCluster({ 'heater.yaml': HEATER });
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    const proxy = await startProxy(cluster.nats.servers[0].port);
    await cluster.start('a', { args: ['--cluster', `nats://127.0.0.1:${proxy.port}`] });
    await cluster.settled('a');
    await cluster.start('b');
    await cluster.send('heater', 'heat');
    await expect.poll(() => plug.on).toBe(true);
    proxy.deaf = true;

    await expect.poll(() => cluster.daemons.a.output, { timeout: 45_000 }).toContain('reaches no quorum');
    await expect.poll(() => cluster.client.payloads('ufsm/_daemon/roll-call').length).toBeGreaterThan(2);
    await cluster.send('heater', 'rest');
    await expect.poll(() => plug.on).toBe(false);
    expect(levelsOf(plug)).toEqual([true, false]);
    expect(cluster.daemons.a.output).not.toContain('No daemon can run');
  }, 120_000);
});
