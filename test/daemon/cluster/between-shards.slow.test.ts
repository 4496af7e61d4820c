import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder } from '../../support/folder.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { describeWith } from '../../support/programs.js';
import { COUNTER, HEATER, PROGRAMS, startCluster } from './rig.js';

const KEYS = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'];

const SENDER = `name: sender
initial: on
data: { n: 0 }
events: [go]
states: { on: }
transitions:
  - event: go
    do: [{ set: { n: data.n + 1 } }, { send: ledger, event: note, data: { n: data.n } }]
`;

const LEDGER = `name: ledger
keyed: true
initial: on
data: { last: 0, wrong: 0 }
events: { hello: , note: { n: number } }
states: { on: }
transitions:
  - { event: note, when: event.n == data.last + 1, do: { set: { last: event.n } } }
  - { event: note, do: { set: { wrong: data.wrong + 1 } } }
`;

const TOTAL = `name: total
initial: on
data: { counts: {} }
inputs: [{ machine: counter, set: { "counts[key]": data.count } }]
states: { on: }
`;

async function twoDaemons(files, options = { shards: 4 }) {
  const cluster = await startCluster(files, options);
  await Promise.all([cluster.start('a'), cluster.start('b')]);
  await cluster.settled('a', 'b');
  const each = (device, field) => KEYS.map((key) => cluster.state(`${device}/${key}`)?.data[field]);
  return Object.assign(cluster, { each });
}

describeWith(PROGRAMS, 'machines in several shards', () => {
  test('get the messages of others once and in order, although a daemon is killed', async () => {
    const cluster = await twoDaemons({ 'sender.yaml': SENDER, 'ledger.yaml': LEDGER });
    for (const key of KEYS) await cluster.send(`ledger/${key}`, 'hello');
    await expect.poll(() => cluster.each('ledger', 'last')).toEqual(KEYS.map(() => 0));
    for (let n = 0; n < 600; n++) {
      await cluster.send('sender', 'go');
      if (n === 300) void cluster.daemons.a.stop('SIGKILL');
    }
    await expect.poll(() => cluster.each('ledger', 'last')).toEqual(KEYS.map(() => 600));
    expect(cluster.each('ledger', 'wrong')).toEqual(KEYS.map(() => 0));
  });

  test('cannot send to each other for ever', async () => {
    const player = (name, other) =>
      `{ name: ${name}, initial: on, events: [ball], states: { on: }, transitions: [{ event: ball, do: { send: ${other}, event: ball } }] }`;
    const cluster = await twoDaemons({ 'ping.yaml': player('ping', 'pong'), 'pong.yaml': player('pong', 'ping') });
    await cluster.send('ping', 'ball');
    const errors = () => ['ping', 'pong'].flatMap((name) => cluster.client.payloads(`ufsm/${name}/error`));
    await expect.poll(errors).toMatchObject([{ message: expect.stringContaining('in a loop, which was stopped') }]);
  });

  test('are followed by an input, also by one that is added later, and are forgotten when removed', async () => {
    const cluster = await twoDaemons({ 'counter.yaml': `${COUNTER}override: true\n` });
    for (const key of KEYS) await cluster.send(`counter/${key}`, 'add');
    await expect.poll(() => cluster.each('counter', 'count')).toEqual(KEYS.map(() => 1));
    writeFileSync(join(cluster.devices, 'total.yaml'), TOTAL);
    const counts = () => cluster.state('total')?.data.counts;
    await expect.poll(counts).toEqual(Object.fromEntries(KEYS.map((key) => [key, 1])));

    for (const key of KEYS.slice(0, 4)) await cluster.send(`counter/${key}`, 'add');
    for (const key of KEYS.slice(4)) await cluster.send(`counter/${key}`, '$remove');
    await expect.poll(counts).toEqual({ a: 2, b: 2, c: 2, d: 2, e: null, f: null, g: null, h: null });
  });

  test('that lock each other out are warned of apart, and hold once they share a shard', async () => {
    const crane = (name, other) => `name: ${name}
initial: parked
data: { other: { type: string, default: null } }
events: [go]
inputs: [{ mqtt: go, event: go }, { machine: ${other}, set: { other: state } }]
outputs: { motor: { publish: motors/${name} } }
states: { parked: , moving: { outputs: { motor: on } } }
transitions: [{ from: parked, event: go, when: data.other == "parked", to: moving }]
`;
    const cluster = await twoDaemons({ 'ping.yaml': crane('ping', 'pong'), 'pong.yaml': crane('pong', 'ping') });
    expect(cluster.daemons.a.output).toMatch(/pong and ping follow each other.*shard: ping/);
    writeFileSync(join(cluster.devices, 'pong.yaml'), `${crane('pong', 'ping')}shard: ping\n`);
    await Promise.all([cluster.daemons.a.printed(/Reloaded/), cluster.daemons.b.printed(/Reloaded/)]);
    for (const name of ['ping', 'pong'])
      await cluster.client.heard(`ufsm/${name}/state`, { data: { other: 'parked' } });
    await cluster.client.publish('go', '');
    const others = () => ['ping', 'pong'].map((name) => cluster.state(name).data.other).sort();
    await expect.poll(others).toEqual(['moving', 'parked']);
  });

  test('get an input by its key, and a message that fits none is reported once', async () => {
    const input = 'inputs: [{ mqtt: meters, key: payload.id, event: add }]\n';
    const cluster = await twoDaemons({ 'counter.yaml': COUNTER + input });
    await cluster.send('counter', 'add');
    for (const id of [...KEYS, ...KEYS]) await cluster.client.publish('meters', { id });
    await expect.poll(() => cluster.each('counter', 'count')).toEqual(KEYS.map(() => 2));
    expect(cluster.client.payloads('ufsm/counter/error')).toHaveLength(1);
  });

  test('get a tick of cron once each, also one that falls in a takeover', async () => {
    const cluster = await twoDaemons({ 'counter.yaml': COUNTER });
    for (const key of KEYS) await cluster.send(`counter/${key}`, 'add');
    const due = new Date(Date.now() + 6000);
    const cron = `${due.getUTCSeconds()} ${due.getUTCMinutes()} * * * *`;
    const input = `inputs: [{ cron: "${cron}", timezone: UTC, event: add }]\n`;
    writeFileSync(join(cluster.devices, 'counter.yaml'), COUNTER + input);
    await Promise.all([cluster.daemons.a.printed(/Reloaded/), cluster.daemons.b.printed(/Reloaded/)]);
    await expect.poll(() => due - Date.now()).toBeLessThan(2000);
    await cluster.daemons.a.stop('SIGKILL');
    await expect.poll(() => cluster.each('counter', 'count')).toEqual(KEYS.map(() => 2));

    await cluster.start('a');
    await cluster.settled('a', 'b');
    for (const key of KEYS) await cluster.send(`counter/${key}`, 'add');
    await expect.poll(() => KEYS.map((key) => cluster.state(`counter/${key}`).data.count)).toEqual(KEYS.map(() => 3));
  });
});

describeWith(PROGRAMS, 'a device with a node', () => {
  const BUTTON = `{ name: button, initial: on, events: [press], states: { on: }, transitions: [{ event: press, do: { send: heater, event: heat } }] }`;

  test('runs on that daemon alone, and gets what was sent to it while that was down', async () => {
    const cluster = await startCluster({ 'heater.yaml': `${HEATER}node: cellar\n`, 'button.yaml': BUTTON });
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    await cluster.start('attic');
    await cluster.settled('attic');
    await cluster.send('button', 'press');
    await expect.poll(cluster.status).toMatchObject({
      shards: [{ waiting: 1 }],
      problems: ['No daemon with the id cellar is up, so nothing runs heater.'],
    });
    expect(plug.received).toEqual([]);

    await cluster.start('cellar', { args: ['--data', folder()] });
    await expect.poll(() => plug.on).toBe(true);
    await expect.poll(cluster.status).toMatchObject({ shards: [{ waiting: 0 }], problems: [] });
  });

  test('runs while NATS is away, and one that reads this computer must name its node', async () => {
    const load = `{ name: load, initial: on, events: { reading: { n: number } }, states: { on: }, inputs: [{ host: load, every: 1m, event: reading }] }`;
    const cluster = await startCluster({ 'heater.yaml': `${HEATER}node: cellar\n`, 'load.yaml': load });
    await cluster.nats.servers[0].stop();
    const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
    const daemon = await cluster.start('cellar');
    await cluster.send('heater', 'heat');
    await expect.poll(() => plug.on).toBe(true);
    expect(daemon.output).toMatch(/load.yaml: the input .* works on one computer.*node: cellar/);
    expect(daemon.output).toContain('Cannot join the cluster yet');

    await cluster.nats.servers[0].start();
    await cluster.settled('cellar');
  });
});
