import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { freePort, ROOT, startProgram } from './support/command.js';
import { folder } from './support/folder.js';
import { connectClient } from './support/mqtt.js';
import { describeWith, findProgram } from './support/programs.js';

/** The services as Compose resolves them, given these variables and no .env file. */
function services(variables = {}, ...flags) {
  const args = ['-f', join(ROOT, 'docker-compose.yml'), '--env-file', join(folder({ env: '' }), 'env'), ...flags];
  const env = { PATH: process.env.PATH, HOME: folder(), ...variables };
  const { status, stdout, stderr } = spawnSync('docker-compose', [...args, 'config'], { env, encoding: 'utf8' });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return parse(stdout.replaceAll('$$', '$')).services;
}

/** Runs the service's own command, with only its paths, its port and its user changed. */
async function startBroker({ entrypoint, command, environment }, home = folder()) {
  const port = await freePort();
  const script = command[0]
    .replace('cd /tmp', `cd ${home}`)
    .replace('/mosquitto/data/', `${home}/`)
    .replace('listener 1883', `listener ${port} 127.0.0.1\nuser ${userInfo().username}`);
  const env = { ...environment, PATH: `${process.env.PATH}:${dirname(findProgram('mosquitto'))}` };
  const running = startProgram(entrypoint[0], [...entrypoint.slice(1), script], { env });
  return Object.assign(running, { url: `mqtt://127.0.0.1:${port}`, home });
}

describeWith(['docker-compose', 'mosquitto'], 'the Compose file', () => {
  test('needs no settings, and then publishes every port on loopback only', () => {
    const all = services({}, '--profile', 'homeassistant');
    expect(Object.keys(all).sort()).toEqual(['homeassistant', 'mosquitto', 'ufsm']);
    expect(all.homeassistant.profiles).toEqual(['homeassistant']);
    for (const { ports } of Object.values(all)) expect(JSON.stringify(ports[0])).toContain('127.0.0.1');
  });

  test('mounts the devices read-only with editing off, unless two settings say otherwise', () => {
    const editing = ({ ufsm }) => {
      const mount = ufsm.volumes.find((volume) => JSON.stringify(volume).includes('/devices'));
      return [ufsm.environment.UFSM_EDIT, typeof mount === 'string' ? mount.endsWith(':ro') : mount.read_only === true];
    };
    expect(editing(services())).toEqual(['', true]);
    expect(editing(services({ UFSM_EDIT: 'true', DEVICES_ACCESS: 'rw' }))).toEqual(['true', false]);
  });

  test('starts a broker that keeps retained messages over a restart', async () => {
    const { mosquitto } = services();
    const broker = await startBroker(mosquitto);
    await broker.printed(/running/);
    const client = await connectClient(broker.url, [], { username: 'ufsm' });
    await client.publish('kept', 'yes', { retain: true });
    await broker.stop();
    const again = await startBroker(mosquitto, broker.home);
    await again.printed(/running/);
    await (await connectClient(again.url, ['kept'])).heard('kept', 'yes');
    expect(readFileSync(join(broker.home, 'mosquitto.conf'), 'utf8')).toMatch(/^set_tcp_nodelay true$/m);
  });

  test('does not open the broker to the network without a password', async () => {
    const broker = await startBroker(services({ BIND_ADDRESS: '0.0.0.0' }).mosquitto);
    expect(await broker.exited).toBe(1);
    expect(broker.stderr).toContain('set UFSM_MQTT_PASSWORD');
  });

  test('gives ufsm the one password that the broker accepts, whatever it holds', async () => {
    const password = `-a:b "c" 'd' $e \`f\``;
    const { mosquitto, ufsm } = services({ BIND_ADDRESS: '0.0.0.0', UFSM_MQTT_PASSWORD: password });
    const broker = await startBroker(mosquitto);
    await broker.printed(/running/);
    const username = ufsm.environment.UFSM_MQTT_USERNAME;
    expect(ufsm.environment.UFSM_MQTT_PASSWORD).toBe(password);
    await connectClient(broker.url, [], { username, password });
    await expect(connectClient(broker.url)).rejects.toThrow(/not authorized/i);
    await expect(connectClient(broker.url, [], { username, password: 'wrong' })).rejects.toThrow(/not authorized/i);
    expect(broker.output).not.toContain(password);
  });
});
