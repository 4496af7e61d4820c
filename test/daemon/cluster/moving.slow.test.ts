import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ufsm } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { HEATER, levelsOf, PROGRAMS, startCluster } from './rig.js';

// Of two shards, "heater" and "hall" fall in the first, and "küche" and "garage-door" in the second.
const VALVE = `${HEATER.replace('name: heater', 'name: valve').replace('tasmota: heater', 'publish: "valves/{{ key }}"')}keyed: true\n`;

describeWith(PROGRAMS, 'a device whose place changes', () => {
  test('leaves no machine behind to hold a load on, to come back to life or to block an export', async () => {
    const files = { 'heater.yaml': HEATER, 'valve.yaml': `${VALVE}shard: garage-door\n` };
    const cluster = await startCluster(files, { shards: 2 });
    const edit = (name, text) => writeFileSync(join(cluster.devices, `${name}.yaml`), text);
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    await cluster.client.subscribe('valves/+');
    const valves = () => ['hall', 'küche'].map((key) => cluster.client.last(`valves/${key}`));
    const data = folder();
    const daemon = await cluster.start('a', { args: ['--data', data] });
    for (const name of ['heater', 'valve/hall', 'valve/küche']) await cluster.send(name, 'heat');
    await expect.poll(() => [plug.on, ...valves()]).toEqual([true, 'ON', 'ON']);

    edit('heater', `${HEATER}node: a\n`);
    edit('valve', VALVE);
    await expect.poll(() => [plug.on, ...valves()]).toEqual([false, 'OFF', 'ON']);
    await daemon.printed(/Reloaded valve/);
    await cluster.send('heater', 'heat');
    await expect.poll(() => plug.on).toBe(true);
    await daemon.stop();

    edit('heater', HEATER);
    const again = await cluster.start('a', { args: ['--data', data] });
    await cluster.client.caughtUp();
    await expect.poll(() => cluster.state('heater')).toMatchObject({ state: 'idle' });
    await again.stop();
    expect(levelsOf(plug)).toEqual([true, false, true, false]);
    const exported = await ufsm(['cluster', 'export', '--data', data, '--cluster', cluster.nats.urls]);
    expect(exported.stdout + exported.stderr).toContain('Copied 2 machines');
  });

  test('has its level and its state put right if its old place hears of that last', async () => {
    const lamp = HEATER.replace('tasmota: heater', 'publish: lamp');
    const cluster = await startCluster({ 'heater.yaml': lamp });
    await cluster.client.subscribe('lamp');
    const old = await cluster.start('a');
    await cluster.start('b', { path: folder({ 'heater.yaml': `${lamp}node: b\n` }) });
    await cluster.send('heater', 'heat');
    await expect.poll(() => cluster.client.last('lamp')).toBe('ON');

    writeFileSync(join(cluster.devices, 'heater.yaml'), `${lamp}node: b\n`);
    await old.printed(/Reloaded/);
    await cluster.client.heard('ufsm/heater/state', '');
    const shown = () => ['lamp', 'ufsm/heater/state', 'ufsm/heater/outputs'].map(cluster.client.last);
    await expect.poll(shown).toMatchObject(['ON', { state: 'heating' }, { relay: { wanted: true } }]);
  });
});
