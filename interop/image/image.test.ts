import { afterAll, beforeAll, expect, it } from 'vitest';
import { startProgram } from '../../test/support/command.js';
import { host } from '../pi/rig/cache.js';
import { type Builder, OWN_LIMITS, startBuilder } from './builder.js';

interface Config {
  readonly Entrypoint: string[];
  readonly Cmd: string[];
  readonly Healthcheck: { readonly Test: string[] };
}

let builder: Builder;
let container: string;
let config: Config;

beforeAll(async () => {
  builder = await startBuilder();
  await builder.run(
    'build',
    ...OWN_LIMITS,
    '--format',
    'docker',
    '--pull=never',
    '--network',
    'host',
    '--tag',
    'ufsm',
    '/source',
  );
  config = JSON.parse(await builder.run('inspect', '--type', 'image', 'ufsm')).Docker.config;
  container = await builder.run('from', ...OWN_LIMITS, '--pull=never', 'ufsm');
});
afterAll(() => builder?.close());

const inside = (...command: string[]): Promise<string> => builder.run('run', container, '--', ...command);

it('runs as the user node, with both ways to GPIO and no tools for building', async () => {
  expect(await inside('id', '-un')).toBe('node');
  expect(await inside('gpioset', '--version')).toContain('libgpiod');
  expect(await inside('node', '-p', "typeof require('/opt/ufsm/node_modules/ffi-rs').load")).toBe('function');
  expect((await inside('ls', '/opt/ufsm/node_modules')).split('\n')).not.toContain('typescript');
});

it('has the blueprints, and devices that pass their own tests', async () => {
  expect(await inside('ufsm', 'blueprints')).toContain('timer');
  expect(await inside('ufsm', 'test', '/devices')).toMatch(/\d+ passed/);
});

it('its command becomes healthy, takes an event, and has its state after a stop', async () => {
  // The image listens on every address, so it gets a network with nothing but a loopback.
  const network = startProgram('unshare', ['--net', 'sh', '-c', 'ip link set lo up && echo up && exec sleep 900']);
  await network.printed(/up/);
  const enter = [`--net=/proc/${network.child.pid}/ns/net`, ...builder.command, 'run', container, '--'];
  const exec = (...command: string[]): Promise<string> => host('nsenter', [...enter, ...command]);
  const healthy = (): Promise<boolean> =>
    exec(...config.Healthcheck.Test.slice(1)).then(
      () => true,
      () => false,
    );

  async function whileRunning(work: () => Promise<void>): Promise<void> {
    expect(await healthy()).toBe(false);
    const command = ['sh', '-c', 'echo "pid $$"; exec "$@"', 'sh', ...config.Entrypoint, ...config.Cmd];
    const daemon = startProgram('nsenter', [...enter, ...command]);
    await daemon.printed(/pid \d+\n/);
    try {
      await daemon.printed(/ufsm is running/);
      await expect.poll(healthy).toBe(true);
      await work();
    } finally {
      // With chroot isolation, its process id is the same outside.
      if (daemon.child.exitCode === null) process.kill(Number(/pid (\d+)/.exec(daemon.stdout)?.[1]), 'SIGTERM');
    }
    expect(await daemon.exited).toBe(0);
  }

  const state = async (): Promise<string> => exec('ufsm', 'status', 'smart-device', '--json');
  let moved = '';
  await whileRunning(async () => {
    const before = /"state": ?"\w+"/.exec(await state())?.[0];
    await exec('ufsm', 'send', 'smart-device', 'power_on');
    moved = /"state": ?"\w+"/.exec(await state())?.[0] ?? '';
    expect(['', before]).not.toContain(moved);
  });
  await whileRunning(async () => expect(await state()).toContain(moved));
  expect(await inside('stat', '-c', '%a %U', '/data/http-token', '/data/ufsm.db')).toMatch(/^600 node\n6\d\d node$/);
});
