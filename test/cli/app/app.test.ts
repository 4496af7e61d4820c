import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { appEnvironment, appOptions } from '../../../src/cli/app/settings.js';
import { ROOT } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { describeWith } from '../../support/programs.js';
import { startApp, startSupervisor, TOKEN } from './supervisor.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const SESSION = { cookie: 'ingress_session=open' };

describe('the manifest', () => {
  const manifest = parse(read('config.yaml'));

  test('agrees with the package, the image and the program, and demands no setting', () => {
    expect(manifest.version).toBe(JSON.parse(read('package.json')).version);
    for (const arch of manifest.arch)
      expect(read('Dockerfile')).toMatch(new RegExp(`^FROM \\S+ AS image-${arch}$`, 'm'));
    expect(read('src/cli/app/main.ts')).toContain(`default: '${manifest.ingress_port}'`);
    expect(Object.keys(manifest.schema)).toEqual(Object.keys(appOptions.shape));
    expect(Object.values(manifest.schema).filter((type) => !type.endsWith('?'))).toEqual([]);
  });

  describeWith('git', 'in the repository', () => {
    test('is the only file that the Supervisor takes for an app', () => {
      const files = execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
      expect(`${files}`.match(/^(.*\/)?config\.(.*\.)?(ya?ml|json)$/gm)).toEqual(['config.yaml']);
    });
  });
});

describe('the settings', () => {
  const MOSQUITTO = { host: 'core-mosquitto', port: 1883, ssl: false, username: 'addons', password: 'p@ss/w:rd' };

  async function settle(supervisor, data) {
    const said = [];
    return { variables: await appEnvironment(supervisor, data, (line) => said.push(line)), said };
  }

  test('come from the Supervisor, and from its last answers while it has none', async () => {
    const [supervisor, data] = [Object.assign(await startSupervisor(), { mqtt: MOSQUITTO }), folder()];
    const first = await settle(supervisor, data);
    expect(first.said).toEqual([]);
    expect(first.variables).toMatchObject({
      UFSM_BROKER: 'mqtt://core-mosquitto:1883',
      UFSM_MQTT_USERNAME: 'addons',
      UFSM_MQTT_PASSWORD: 'p@ss/w:rd',
      UFSM_HOMEASSISTANT_URL: `${supervisor.url}/core`,
      UFSM_HOMEASSISTANT_TOKEN: TOKEN,
      UFSM_LOCATION: '48.10000,-11.50000',
    });
    expect(statSync(join(data, 'last-broker.json')).mode & 0o777).toBe(0o600);
    Object.assign(supervisor, { mqtt: undefined, core: null });
    expect(await settle(supervisor, data)).toEqual({
      variables: first.variables,
      said: [expect.stringContaining('the last one is used')],
    });
  });

  test('say what to do if there has never been a broker', async () => {
    const { variables, said } = await settle(await startSupervisor(), folder());
    expect([variables.UFSM_BROKER, said]).toEqual([undefined, [expect.stringContaining('Install the Mosquitto app')]]);
  });

  test("take the user's own broker, or none, before the Supervisor's", async () => {
    const [supervisor, data] = [Object.assign(await startSupervisor(), { mqtt: MOSQUITTO }), folder()];
    const mqttUnder = async (options) => {
      writeFileSync(join(data, 'options.json'), JSON.stringify(options));
      const { variables } = await settle(supervisor, data);
      return [variables.UFSM_BROKER, variables.UFSM_MQTT_USERNAME, variables.UFSM_MQTT_PASSWORD];
    };
    expect(await mqttUnder({ broker: 'mqtts://nas', username: 'me' })).toEqual(['mqtts://nas', 'me', undefined]);
    expect(await mqttUnder({ broker: 'none', username: 'me' })).toEqual([undefined, undefined, undefined]);
  });
});

describeWith('mosquitto', 'the app', () => {
  test("runs with no settings on the Supervisor's broker, and serves the Supervisor alone", async () => {
    const broker = await startMosquitto({ users: { addons: 'hunter2' } });
    const supervisor = await startSupervisor();
    supervisor.mqtt = { host: '127.0.0.1', port: broker.port, ssl: false, username: 'addons', password: 'hunter2' };
    const app = await startApp(supervisor);
    await app.printed(/ufsm is running/);
    await expect.poll(() => broker.log).toMatch(/New client connected .*p5.*addons/);

    const events = 'api/machines/kitchen-timer/events';
    const start = { method: 'POST', body: '{"event":"start"}' };
    const headers = { 'x-ingress-path': '/api/hassio_ingress/k3y', 'x-forwarded-for': '127.0.0.2' };
    const direct = await fetch(`http://127.0.0.1:${supervisor.ingressPort}/${events}`, { ...start, headers });
    expect(direct.status).toBe(403);
    const origin = 'https://home.example';
    const sent = await fetch(`${supervisor.ingressUrl}${events}`, { ...start, headers: { ...SESSION, origin } });
    expect(await sent.json()).toMatchObject({ ok: true, state: { state: 'running', previous: 'idle' } });

    const page = await new Promise((resolve) =>
      get(supervisor.ingressUrl, { headers: { ...SESSION, host: 'homeassistant.local' } }, resolve),
    );
    expect(page.resume().statusCode).toBe(200);
    expect(page.headers['content-security-policy']).toMatch(/default-src 'none'.*frame-ancestors 'self'/);
    expect(await app.stop()).toBe(0);
    expect(app.output).not.toMatch(new RegExp(`hunter2|${TOKEN}`));
  });
});

test("a program that an input runs does not get the Supervisor's token", async () => {
  const device = `
name: probe
initial: idle
states: [idle]
events: { listed: { text: string } }
inputs: [{ command: [env], format: text, every: 1h, event: listed }]
transitions: [{ event: listed, do: { log: "{{ event.text }} and no more" } }]`;
  const app = await startApp(
    await startSupervisor(),
    folder({ 'config/devices/probe.yaml': device, 'data/.keep': '' }),
  );
  await app.printed(/LC_ALL=.*and no more/s);
  expect(app.output.includes(TOKEN)).toBe(false);
});

test('with the option "edit", the app starts on an empty folder, and its ingress serves the files', async () => {
  const supervisor = await startSupervisor();
  const app = await startApp(supervisor, folder({ 'config/devices/.keep': '', 'data/options.json': '{"edit":true}' }));
  await app.printed(/ufsm is running/);
  const answer = await fetch(`${supervisor.ingressUrl}api/files`, { headers: { cookie: 'ingress_session=open' } });
  expect(await answer.json()).toEqual({ files: [], deleted: [] });
});

test('an app whose devices were all deleted says so and ends, and does not bring its example back', async () => {
  const app = await startApp(
    await startSupervisor(),
    folder({ 'config/devices/.keep': '', 'data/options.json': '{}' }),
  );
  expect([await app.exited, app.stderr]).toEqual([1, expect.stringContaining('there is no device to run')]);
});
