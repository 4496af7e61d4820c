import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { connectNats } from '../../../src/adapters/cluster/nats/connection.js';
import { ensureCluster, ensureLog, FORMAT } from '../../../src/adapters/cluster/nats/streams.js';
import { ClusterRefusal } from '../../../src/adapters/cluster/settings.js';
import { later, ROOT } from '../../support/command.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { startNats } from '../../support/nats.js';
import { describeWith } from '../../support/programs.js';
import { levelsOf, PROGRAMS, startCluster } from './rig.js';

const FIXTURES = join(ROOT, 'test/daemon/cluster/fixtures');
const FORMATS = Array.from({ length: FORMAT }, (_, at) => `format-${at + 1}.json`);
const KEYS = ['hall', 'küche'];
const HOUR = 3_600_000;

async function connected(urls) {
  const nats = await connectNats(urls, 'ufsm');
  onTestFinished(() => nats.connection.close());
  return nats;
}

test("each format of a cluster's streams has a fixture", () => {
  expect(readdirSync(FIXTURES)).toEqual(expect.arrayContaining(FORMATS));
});

describeWith(PROGRAMS, "a cluster's streams", () => {
  test.each(FORMATS)('of %s give back machines, timers, outputs, history and all that was unsent', async (file) => {
    const { made, streams } = JSON.parse(readFileSync(join(FIXTURES, file), 'utf8'));
    const cluster = await startCluster({}, { shards: 2 });
    const { manager, client } = await connected(cluster.nats.urls);
    for (const { config, messages } of streams) {
      await manager.streams.add(config);
      for (const [subject, text] of messages) await client.publish(subject, Buffer.from(text, 'latin1'));
    }
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    await cluster.client.subscribe('notices/+');
    const anHourOn = later((made - Date.now()) / HOUR + 1);
    const { http } = await cluster.start('porch', { path: join(FIXTURES, 'devices'), ...anHourOn });
    const get = async (path) => (await fetch(new URL(`api/machines/${path}`, http))).json();

    await expect.poll(() => levelsOf(plug)).toEqual([true]);
    await cluster.client.heard('notices/heater', 'still heating');
    const { state, timers } = await get('heater');
    expect(state).toBe('heating');
    expect(timers.map(({ due }) => Math.round((Date.parse(due) - made) / HOUR))).toContain(2);
    await expect.poll(() => cluster.state('bell')?.data.rings).toBe(2);

    for (const key of KEYS) {
      await cluster.send(`printer/${key}`, 'job', { id: 'first', data: { name: 'again', filler: '' } });
      await cluster.send(`printer/${key}`, 'clear');
      await expect.poll(() => cluster.state(`printer/${key}`)?.data.printed).toBe('äb');
      const events = async () => (await get(`printer/history?key=${key}`)).history.map(({ event }) => event);
      await expect.poll(async () => (await events()).slice(1, 4)).toEqual(['job', 'job', 'ring']);
    }
    expect(cluster.client.payloads('notices/printer').sort()).toEqual(KEYS.map((key) => `jammed in ${key}`));
  });

  test('of a newer format are refused, be it only the log of one shard', async () => {
    const nats = await connected((await startNats()).urls);
    const metadata = { format: String(FORMAT + 1), shards: '1' };
    const newer = new ClusterRefusal(`the cluster was made by a newer ufsm (format ${FORMAT + 1}); upgrade this one`);
    await nats.manager.streams.add({ name: nats.names.logStream(0), metadata });
    await expect(ensureLog(nats, 0, 1)).rejects.toEqual(newer);
    await nats.manager.streams.add({ name: nats.names.historyStream, metadata });
    await expect(ensureCluster(nats, 1)).rejects.toEqual(newer);
  });
});
