import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runDaemon, ufsm } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { COUNTER, HEATER, PROGRAMS, startCluster } from './rig.js';

const KEYS = ['a', 'b', 'c', 'd', 'e/f'];
const topicOf = (device, key) => `${device}/${encodeURIComponent(key)}`;

const PRINTER = `name: printer
keyed: true
initial: jammed
data: { printed: '' }
events: { job: { name: string, filler: string }, clear: }
states: { jammed: { postpone: [job] }, ready: }
transitions:
  - { from: jammed, event: clear, to: ready }
  - { from: ready, event: job, do: { set: { printed: data.printed + event.name } } }
`;
const BUTTON = `{ name: button, initial: on, events: [press], states: { on: }, transitions: [{ event: press, do: { send: bell, event: add } }] }`;
const BELL = `${COUNTER.replace('counter', 'bell').replace('keyed: true', 'node: hall')}`;

describeWith(PROGRAMS, 'ufsm cluster', () => {
  test('moves a data folder in and out again with its machines, waiting events, ids and history', async () => {
    const files = { 'counter.yaml': COUNTER, 'printer.yaml': PRINTER, 'heater.yaml': HEATER };
    const cluster = await startCluster({ ...files, 'button.yaml': BUTTON, 'bell.yaml': BELL }, { shards: 3 });
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    const data = folder();
    const alone = () => runDaemon([cluster.devices, '--broker', cluster.broker.url, '--data', data, '--id', 'hall']);
    const command = (...args) => ufsm(['cluster', ...args, '--cluster', cluster.nats.urls]);
    const each = (device, field) => KEYS.map((key) => cluster.state(topicOf(device, key))?.data[field]);
    const round = async (name, count) => {
      for (const key of KEYS) {
        await cluster.send(topicOf('printer', key), 'job', { data: { name, filler: key.repeat(5000) } });
        for (const id of ['once', name]) await cluster.send(topicOf('counter', key), 'add', { id });
      }
      await expect.poll(() => each('counter', 'count')).toEqual(KEYS.map(() => count));
    };

    const first = await alone();
    await cluster.send('heater', 'heat');
    await cluster.send('button', 'press');
    await round('1', 2);
    expect((await command('import', cluster.devices, '--data', data, '--shards', '3')).stderr).toMatch(
      /another ufsm is using/,
    );
    await first.stop();
    expect(await command('import', cluster.devices, '--data', data, '--shards', '3')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Moved 12 machines'),
    });
    expect(existsSync(join(data, 'before-import.db'))).toBe(true);

    const member = await cluster.start('attic');
    await cluster.settled('attic');
    await expect.poll(() => plug.on).toBe(true);
    await cluster.send('button', 'press');
    await round('2', 3);
    const { stdout } = await command();
    expect(stdout).toMatch(/^attic +up +\S+ +connected +\+0\.0s +0 1 2$/m);
    expect(stdout).toContain('No daemon with the id hall is up');
    const { shards } = JSON.parse((await command('--json')).stdout);
    expect(shards.reduce((sum, { machines }) => sum + machines, 0)).toBe(12);
    expect((await command('export', '--data', data)).stderr).toContain("stop the cluster's daemons first: attic");
    await member.stop();
    await expect.poll(() => plug.on).toBe(false);
    expect((await command('export', '--data', data)).stdout).toContain('Copied 12 machines');
    expect((await command('export', '--data', data)).stderr).toMatch(/has a machine of \w+ already/);
    expect((await command('export', '--data', folder(), '--delete')).code).toBe(0);
    expect((await command('export', '--data', folder())).stderr).toContain('no cluster of ufsm');

    await alone();
    await expect.poll(() => plug.on).toBe(true);
    await round('3', 4);
    for (const key of KEYS) await cluster.send(topicOf('printer', key), 'clear');
    await expect.poll(() => each('printer', 'printed')).toEqual(KEYS.map(() => '123'));
    expect(cluster.state('bell').data.count).toBe(2);
    const history = JSON.parse((await ufsm(['history', 'counter/a', '--data', data, '--json'])).stdout);
    const results = history.filter(({ event }) => event === 'add').map(({ result }) => result);
    expect(results).toEqual(['taken', 'taken', 'duplicate', 'taken', 'duplicate', 'taken']);
  }, 180_000);
});
