import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../../adapters/mqtt/host.js';
import { later, runDaemon, ufsm } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { startNats } from '../../support/nats.js';
import { describeWith } from '../../support/programs.js';
import { COUNTER, HEATER, PROGRAMS, startCluster } from './rig.js';

const flagsFor = (urls, broker = 'mqtt://127.0.0.1:1') => [
  folder({ 'heater.yaml': HEATER }),
  '--cluster',
  urls,
  '--broker',
  broker,
];
const refused = async (flags, options) => {
  const { code, stderr } = await ufsm(['run', '--data', 'none', '--http-port', 'none', ...flags], options);
  expect(code).toBe(1);
  return stderr;
};
const joins = async (flags, options) => (await runDaemon(flags, options)).printed(/runs shard 0 now/);

test('a server that cannot fence is refused', async () => {
  const server = createServer((socket) => {
    socket.on('error', () => {}).on('data', (bytes) => bytes.includes('PING') && socket.write('PONG\r\n'));
    socket.write('INFO {"version":"2.9.10","jetstream":true,"headers":true,"proto":1,"max_payload":1048576}\r\n');
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());
  expect(await refused(flagsFor(`nats://127.0.0.1:${server.address().port}`))).toMatch(
    /is NATS 2.9.10.*2.10.27 or later/,
  );
});

test('a cluster needs an outside broker, and a password in a URL is refused without being shown', async () => {
  expect(await refused(flagsFor('nats://127.0.0.1:1').slice(0, 3))).toContain('--cluster needs --broker');
  const message = await refused(flagsFor('nats://me:hunter2@127.0.0.1:1'));
  expect(message).toContain('set UFSM_NATS_USERNAME');
  expect(message).not.toContain('hunter2');
});

describeWith([...PROGRAMS, 'openssl'], 'a daemon that joins', () => {
  test('with another number of shards is refused', async () => {
    const cluster = await startCluster({ 'heater.yaml': HEATER }, { shards: 2 });
    await cluster.start('a');
    expect(await refused(flagsFor(cluster.nats.urls))).toContain('made with --shards 2');
  });

  test('gives a password or an NKey, and says so if it is wrong', async () => {
    const key = nkeys.createUser();
    const users = `authorization { users: [{ user: me, password: secret }, { nkey: ${key.getPublicKey()} }] }`;
    const [{ urls }, broker] = await Promise.all([startNats({ config: [users] }), startMosquitto()]);
    const flags = flagsFor(urls, broker.url);
    const env = { UFSM_NATS_USERNAME: 'me', UFSM_NATS_PASSWORD: 'wrong' };
    expect(await refused(flags, { env })).toContain('refuses the credentials');
    await joins(flags, { env: { ...env, UFSM_NATS_PASSWORD: 'secret' } });
    const seed = join(folder({ 'user.nk': `${Buffer.from(key.getSeed())}\r\n` }), 'user.nk');
    await joins([...flags, '--prefix', 'other', '--nats-creds', seed]);
  });

  test('over TLS checks the certificate, and shows its own', async () => {
    const home = folder();
    const [cert, key] = [join(home, 'cert.pem'), join(home, 'key.pem')];
    const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
    const made = ['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', ...subject];
    execFileSync('openssl', [...made, '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const tls = `tls { cert_file: "${cert}", key_file: "${key}", ca_file: "${cert}", verify: true }`;
    const [{ urls }, plain, broker] = await Promise.all([startNats({ config: [tls] }), startNats(), startMosquitto()]);
    const flags = flagsFor(urls.replace('nats:', 'tls:'), broker.url);
    expect(await refused(flags)).toContain('name its authority with --nats-ca');
    expect(await refused(flagsFor(plain.urls.replace('nats:', 'tls:')))).toContain('does not speak TLS');
    await joins([...flags, '--nats-ca', cert, '--nats-cert', cert, '--nats-key', key]);
  });

  test('with other device files says which, until they are the same', async () => {
    const cluster = await startCluster({ 'heater.yaml': HEATER, 'counter.yaml': COUNTER });
    const path = folder({
      'heater.yaml': HEATER.replace('1s', '2s'),
      'counter.yaml': COUNTER.replaceAll('\n', '\r\n'),
    });
    const [first] = await Promise.all([cluster.start('a'), cluster.start('b', { path })]);
    await first.printed(/b and a have different device files: heater\./);
    writeFileSync(join(path, 'heater.yaml'), HEATER);
    await expect.poll(cluster.status).toMatchObject({ problems: [] });
  });

  test('with a wrong clock is named, and is left without shards', async () => {
    const cluster = await startCluster({ 'heater.yaml': HEATER }, { shards: 3 });
    const [first] = await Promise.all([cluster.start('a'), cluster.start('b'), cluster.start('c', later(1))]);
    await first.printed(/The clock of c is 1h ahead of that of a/);
    const owners = async () => (await cluster.status()).shards.map(({ owner, state }) => state === 'running' && owner);
    await expect.poll(async () => [...new Set(await owners())].sort()).toEqual(['a', 'b']);
  });

  test('and then loses the broker hands its shard to one that has it', async () => {
    const cluster = await startCluster({ 'counter.yaml': COUNTER });
    const proxy = await startProxy(cluster.broker.port);
    await cluster.start('a', { args: ['--broker', proxy.url, '--mqtt-keepalive', '1s'] });
    await cluster.settled('a');
    await cluster.start('b');
    proxy.deaf = true;
    await cluster.send('counter/x', 'add');
    await cluster.daemons.b.printed(/runs shard 0 now/);
    await cluster.send('counter/x', 'add');
    await expect.poll(() => cluster.state('counter/x')?.data.count).toBe(2);
  });
});
