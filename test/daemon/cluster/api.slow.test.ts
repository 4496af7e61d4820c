import { execFileSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { startDaemon } from '../../../src/index.js';
import { ufsm } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { COUNTER, HEATER, PROGRAMS, startCluster } from './rig.js';

const KEYS = Array.from({ length: 12 }, (_, n) => `k${n}`);
const BELL = COUNTER.replace('counter', 'bell').replace('keyed: true', 'node: hall');

const get = async ({ http }, path) => (await fetch(`${http}/${path}`)).json();
const post = async ({ http }, path, body) => {
  const answer = await fetch(`${http}/api/machines/${path}`, { method: 'POST', body: JSON.stringify(body) });
  return { status: answer.status, ...(await answer.json()) };
};

async function streamOf({ http }, query) {
  const ended = new AbortController();
  onTestFinished(() => ended.abort());
  const { body } = await fetch(`${http}/api/stream?${query}`, { signal: ended.signal });
  const pieces = [];
  const keep = new WritableStream({ write: (text) => void pieces.push(text) });
  body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(keep)
    .catch(() => {});
  return () => pieces.join('');
}

describeWith([...PROGRAMS, 'promtool'], 'any daemon of a cluster', () => {
  test('lists, shows, commands and streams every machine, and says which it cannot reach', async () => {
    const cluster = await startCluster(
      { 'counter.yaml': COUNTER, 'heater.yaml': HEATER, 'bell.yaml': BELL },
      { shards: 4 },
    );
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    const data = folder();
    const [a] = await Promise.all([
      cluster.start('a', { args: ['--data', data] }),
      cluster.start('b', { args: ['--http-port', 'none'] }),
    ]);
    await cluster.settled('a', 'b');
    const stream = await streamOf(a, 'machine=counter');
    const streamed = () => KEYS.filter((key) => stream().includes(`"key":"${key}","state"`));
    await expect
      .poll(async () => {
        for (const key of KEYS)
          expect(await post(a, `counter/${key}/events`, { event: 'add' })).toMatchObject({ status: 200 });
        return streamed();
      })
      .toEqual(KEYS);

    const page = await get(a, 'api/machines?offset=3&limit=5');
    expect(page).toMatchObject({ total: 13, unreachable: ['node hall'] });
    expect(page.machines.map(({ key }) => key)).toEqual(KEYS.slice(2, 7));
    expect((await get(a, 'api/machines?search=K1')).machines.map(({ key }) => key)).toEqual(['k1', 'k10', 'k11']);
    for (const key of KEYS)
      expect(await get(a, `api/machines/counter/${key}`)).toMatchObject({ key, state: 'counting' });
    const { stdout } = await ufsm(['history', 'counter', '--data', data, '--json', '--limit', '10000']);
    expect(new Set(JSON.parse(stdout).map(({ key }) => key))).toEqual(new Set(KEYS));
    expect((await ufsm(['override', 'heater', 'heating', '--http-port', `${a.httpPort}`])).code).toBe(0);
    await expect.poll(() => plug.on).toBe(true);

    const away = 'no daemon runs node hall of the cluster now';
    expect(await get(a, 'api/faults')).toMatchObject({ faults: [{ machine: 'bell', message: away }], total: 1 });
    expect(await get(a, 'api/machines/bell')).toEqual({ ok: false, message: away });
    expect((await get(a, 'ui/snapshot')).devices).toMatchObject([
      { name: 'bell', faults: [away] },
      { name: 'counter', size: 12, faults: [] },
      { name: 'heater', view: { state: 'heating' } },
    ]);
    expect((await get(a, 'api/cluster')).shards).toHaveLength(4);
    const metrics = await (await fetch(`${a.http}/metrics`)).text();
    execFileSync('promtool', ['check', 'metrics'], { input: metrics });
    expect(metrics.match(/^ufsm_machines\{shard="\d",device="counter"\} \d+$/gm)).toHaveLength(2);
    expect(metrics).toContain('ufsm_cluster_daemons 2');

    await cluster.daemons.b.stop();
    for (const key of KEYS)
      expect(await post(a, `counter/${key}/events`, { event: 'add' })).toMatchObject({ status: 200 });
    expect((await get(a, 'healthz')).ok).toBe(true);
    await cluster.nats.servers[0].stop();
    await expect.poll(() => get(a, 'healthz')).toMatchObject({ ok: false, store: false });
  }, 120_000);

  test('sends and follows from inside a program', async () => {
    const cluster = await startCluster({ 'counter.yaml': COUNTER }, { shards: 2 });
    await cluster.start('a');
    const daemon = await startDaemon({
      ...{ devices: [cluster.devices], cluster: cluster.nats.urls, shards: 2, broker: cluster.broker.url },
      ...{ id: 'b', data: 'none', httpPort: 'none', logLevel: 'silent' },
    });
    onTestFinished(() => daemon.stop());
    await cluster.settled('a', 'b');
    const heard = new Set();
    daemon.onState((_, { key }) => heard.add(key));
    await expect
      .poll(async () => {
        for (const key of KEYS) expect((await daemon.send({ machine: 'counter', key }, 'add')).ok).toBe(true);
        return heard;
      })
      .toEqual(new Set(KEYS));
  }, 180_000);
});
