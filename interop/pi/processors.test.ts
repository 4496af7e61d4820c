import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serving, startProgram } from '../../test/support/command.js';
import { folder } from '../../test/support/folder.js';
import { startMosquitto } from '../../test/support/mosquitto.js';
import { ARM_MODELS, armNode } from './rig/arm.js';
import { startPi } from './rig/pi.js';

const DEVICES = {
  'heater.yaml': `
name: heater
initial: idle
events: [cold]
inputs: [{ mqtt: cellar/celsius, when: payload < 5, event: cold }]
states: { idle: , heating: { enter: [{ publish: cmnd/heater, payload: "ON" }] } }
transitions: [{ from: idle, event: cold, to: heating }]
`,
  'tank.ts': `
import { defineDevice, type StepOf, z } from 'ufsm';

const data = z.object({ litres: z.number().default(0) });
const events = { fill: null };

function fill(_event: unknown, step: StepOf<typeof data, typeof events>): void {
  step.data.litres += 10;
  step.publish('cmnd/tank', String(step.data.litres));
}

export default defineDevice({
  name: 'tank',
  initial: 'open',
  data,
  events,
  states: { open: {} },
  transitions: [{ event: 'fill', do: fill }],
});
`,
};

interface Daemon {
  publish(topic: string, payload: string): Promise<unknown>;
  /** Every command so far, as its topic and its payload. */
  commands(): Promise<string[]>;
  killAndRestart(): Promise<void>;
}

/** An event goes through the broker to a command, in YAML and in TypeScript, and SQLite has both after a kill. */
async function mainJob(daemon: Daemon): Promise<void> {
  const send = async (): Promise<void> => {
    await daemon.publish('cellar/celsius', '3.5');
    await daemon.publish('ufsm/tank/event', 'fill');
  };
  await send();
  await expect.poll(() => daemon.commands()).toEqual(['cmnd/heater ON', 'cmnd/tank 10']);
  await daemon.killAndRestart();
  await send();
  await expect.poll(() => daemon.commands()).toContain('cmnd/tank 20');
}

describe.each(ARM_MODELS)('on $cpu', (model) => {
  it('the main job runs', async () => {
    const [{ start, product }, broker] = [await armNode(model), await startMosquitto()];
    const client = await connectAsync(broker.url);
    onTestFinished(() => client.endAsync(true));
    const heard: string[] = [];
    client.on('message', (topic, payload) => heard.push(`${topic} ${payload}`));
    await client.subscribeAsync('cmnd/#');

    const cwd = folder(Object.fromEntries(Object.entries(DEVICES).map(([name, text]) => [`devices/${name}`, text])));
    const args = [join(product, 'dist/cli/main.js'), 'run', '--broker', broker.url, '--http-port', '0'];
    const run = () => serving(startProgram(start.program, [...start.args, ...args], { cwd, env: start.env }));
    let running = await run();
    await mainJob({
      publish: (topic, payload) => client.publishAsync(topic, payload, { qos: 1 }),
      commands: async () => heard,
      async killAndRestart() {
        await running.stop('SIGKILL');
        running = await run();
      },
    });
    expect(await running.stop(), running.output).toBe(0);
    expect(readdirSync(join(cwd, '.ufsm'))).toContain('ufsm.db');
  });

  it('the native packages for SQLite and GPIO load', async () => {
    const { start, product } = await armNode(model);
    const script = "require('libsql'); require('ffi-rs'); console.log(process.arch)";
    const running = startProgram(start.program, [...start.args, '-e', script], { cwd: product, env: start.env });
    expect([await running.exited, running.output]).toEqual([0, `${model.cpu}\n`]);
  });
});

it('without SSE4.1, Node 20 is told what to do, and the main job runs on Node 22', async () => {
  const pi = await startPi({ cpu: 'qemu64' });
  onTestFinished(() => pi.close());
  expect(await pi.read('/proc/cpuinfo')).not.toContain('sse4_1');
  await pi.put('devices/heater.yaml', DEVICES['heater.yaml']);
  const refused = await pi.attempt('ufsm run');
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/lacks SSE4\.1.*install Node 22/) });

  await pi.run('ln -s /opt/node22/bin/node /usr/local/bin');
  await pi.service.install(DEVICES);
  await pi.run(`: > /run/commands; systemd-run -p StandardOutput=append:/run/commands mosquitto_sub -v -t 'cmnd/#'`);
  await pi.service.start();
  await expect.poll(() => pi.retained('ufsm/tank/state')).toContain('open');
  await mainJob({
    publish: (topic, payload) => pi.publish(topic, payload),
    commands: async () => (await pi.read('/run/commands')).trim().split('\n'),
    async killAndRestart() {
      const killed = await pi.service.kill();
      await expect.poll(() => pi.service.pid()).not.toBe(killed);
      await pi.service.ready();
    },
  });
});
