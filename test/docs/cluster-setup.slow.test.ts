import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { HEATER } from '../daemon/cluster/rig.js';
import { freePort, ROOT, runDaemon, startProgram, ufsm } from '../support/command.js';
import { folder } from '../support/folder.js';
import { connectClient } from '../support/mqtt.js';
import { describeWith } from '../support/programs.js';

const PASSWORDS = { NATS_PASSWORD: '1e5first', MQTT_PASSWORD: '2second' };

/** Each computer as `{ name, script, env, settings }`: the script that starts its server, and its daemon's variables. */
function fromCompose() {
  const file = ['-f', join(ROOT, 'docker-compose.cluster.yml'), '--env-file', join(folder({ env: '' }), 'env')];
  const env = { PATH: process.env.PATH, HOME: folder() };
  for (const [name, value] of Object.entries(PASSWORDS)) env[`UFSM_${name}`] = value;
  const { status, stdout, stderr } = spawnSync('docker-compose', [...file, 'config'], { env, encoding: 'utf8' });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const { services } = parse(stdout.replaceAll('$$', '$'));
  return [1, 2, 3].map((n) => {
    const { command, environment } = services[`nats${n}`];
    const script = command[0].replace('cd /tmp', '').replace('"/data"', '"."');
    return { name: `nats${n}`, script, env: environment, settings: services[`ufsm${n}`].environment };
  });
}

function fromManual() {
  const page = readFileSync(join(ROOT, 'docs/how-to/cluster-setup.md'), 'utf8');
  const written = (file) => new RegExp(`${file} (<<END\n.*?\nEND\n)`, 's').exec(page)[1];
  return ['pi1', 'pi2', 'pi3'].map((name) => {
    const write = (file) => `${/^route=.*$/m.exec(page)}\ncat ${written(file).replace('$(hostname)', name)}`;
    const { stdout } = spawnSync('sh', ['-c', write('/etc/ufsm.env')], { env: { ...process.env, ...PASSWORDS } });
    const lines = String(stdout).replace('localhost', name).trim().split('\n');
    const script = `(${write('/etc/nats-server.conf')}) > nats.conf\nexec nats-server -c nats.conf`;
    const settings = Object.fromEntries(lines.map((line) => line.split('=')));
    return { name, script: script.replace('/var/lib/nats', '.'), env: PASSWORDS, settings };
  });
}

describeWith(['nats-server', 'docker-compose'], 'three computers', () => {
  test.each([
    ['the Compose file', fromCompose],
    ['the manual', fromManual],
  ])(
    'set up as in %s switch a relay with one of them dead, and keep hardware away from the log',
    async (_, read) => {
      const computers = read();
      const ports = {};
      for (const { name } of computers)
        for (const port of [4222, 6222, 1883]) ports[`${name}:${port}`] = await freePort();
      const onLoopback = (text, own) =>
        text.replace(/(\w+\d|0\.0\.0\.0):(4222|6222|1883)/g, (_all, host, port) => {
          return `127.0.0.1:${ports[`${host === '0.0.0.0' ? own : host}:${port}`]}`;
        });
      const devices = folder({ 'heater.yaml': HEATER });
      const programs = [];
      for (const { name, script, env, settings } of computers) {
        const server = startProgram('sh', ['-ec', onLoopback(script, name)], { env, cwd: folder() });
        await server.printed(/Server is ready/);
        programs.push({ server, env: JSON.parse(onLoopback(JSON.stringify(settings), name)) });
      }
      for (const program of programs) program.daemon = await runDaemon([devices], { env: program.env });
      const [{ env }, , last] = programs;
      const states = async () => {
        const { shards } = JSON.parse((await ufsm(['cluster', '--json'], { env })).stdout);
        return new Set(shards.map(({ state }) => state));
      };
      await expect.poll(states, { timeout: 120_000 }).toEqual(new Set(['running']));
      await Promise.all([last.server.stop('SIGKILL'), last.daemon.stop('SIGKILL')]);

      const login = { username: 'home', password: PASSWORDS.MQTT_PASSWORD, protocolVersion: 4 };
      // While the servers elect their leaders, one may leave a client unanswered or hang up on it.
      const heard = async () => {
        const relay = await connectClient(env.UFSM_BROKER, [], { ...login, connectTimeout: 5000 });
        relay.client.on('error', () => {}).subscribe('cmnd/heater/POWER', () => {});
        // An unconfirmed level is sent again, so a later try hears it too.
        relay.client.publish('ufsm/heater/event', 'heat', { qos: 1 }, () => {});
        await expect.poll(() => relay.last('cmnd/heater/POWER'), { timeout: 12_000 }).toBe('ON');
        return relay;
      };
      const relay = await vi.waitFor(heard, { timeout: 120_000, interval: 500 });
      await expect(relay.client.subscribeAsync('$UFSM/#')).rejects.toThrow();
    },
    300_000,
  );
});
