import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { GPIOD_VERSIONS, type Pi, startPi } from './rig/pi.js';

let pi: Pi;
beforeAll(async () => {
  pi = await startPi();
});
afterAll(() => pi?.close());

const TOOLS = {
  '1.6': { line: 20, hold: 'gpioset --mode=signal 0 20=1', get: 'gpioget 0 5', watch: 'gpiomon -b -n 6 -F %e 0 5' },
  '2': { line: 21, hold: 'gpioset GPIO21=1', get: 'gpioget --numeric GPIO5', watch: 'gpiomon -n 6 -F %e GPIO5' },
};

describe.each(GPIOD_VERSIONS)('the rig with gpiod %s', (version) => {
  const { line, hold, get, watch } = TOOLS[version];
  beforeAll(() => pi.useGpiod(version));

  async function holdAndKill(): Promise<void> {
    const holder = pi.attempt(`echo $$ > /run/holder; exec ${hold}`);
    await expect.poll(() => pi.header.line(line)).toEqual({ level: 1, output: true, claimed: true });
    await pi.run('kill -KILL $(cat /run/holder)');
    await holder;
  }

  it('has that version', async () => {
    expect(await pi.run('gpioset --version')).toContain(`v${version}.`);
  });

  it('keeps the level of an output whose process is killed, as a Pi does', async () => {
    await holdAndKill();
    expect(await pi.header.line(line)).toEqual({ level: 1, output: true, claimed: false });
    expect((await pi.header.timeline(line)).map(({ what }) => what)).toEqual(['claim', 'edge', 'output', 'release']);
  });

  it('lets that output fall when it is strict', async () => {
    await pi.header.strict(true);
    await holdAndKill();
    await pi.header.strict(false);
    expect(await pi.header.line(line)).toEqual({ level: 0, output: false, claimed: false });
  });

  it('shows the user pi the level and the edges of an input', async () => {
    await pi.header.drive(5, 'open');
    expect(await pi.runAsPi(get)).toBe('1');
    await pi.header.drive(5, 0);
    expect(await pi.runAsPi(get)).toBe('0');
    const watched = pi.runAsPi(watch);
    await expect.poll(() => pi.read('/proc/interrupts')).toContain('gpiomon');
    await pi.header.toggle(5, { from: 0, edges: 6, apart: 1 });
    expect((await watched).replaceAll('\n', '')).toBe(version === '2' ? '121212' : '101010');
  });
});

it('has a PWM chip that the user pi may set', async () => {
  await pi.runAsPi('echo 1 > /sys/class/pwm/pwmchip0/export');
  await pi.run('udevadm settle');
  await pi.runAsPi('cd /sys/class/pwm/pwmchip0/pwm1; echo 40000 > period; echo 10000 > duty_cycle; echo 1 > enable');
  expect(await pi.header.pwm(1)).toEqual({ enabled: true, period: 40_000, duty: 10_000, inverted: false });
  expect((await pi.header.pwmTimeline(1)).map(({ enabled }) => enabled)).toEqual([false, false, true]);
});

it('has no network card, and no unit that failed', async () => {
  expect(await pi.run('ls /sys/class/net')).toBe('lo');
  expect(await pi.run('systemctl --failed --no-legend')).toBe('');
});

it('runs the packed product as the user pi, under its own unit', async () => {
  await pi.service.install({ 'lamp.yaml': 'name: lamp\ninitial: dark\nstates:\n  dark: {}\n' });
  await pi.service.start();
  expect(await pi.run(`ps -o user= -p ${await pi.service.pid()}`)).toBe('pi');
  await expect.poll(() => pi.retained('ufsm/lamp/state')).toContain('dark');
});

it('loses in a power cut what was not synced, and nothing in a reboot', async () => {
  await pi.run('echo kept > synced; sync; echo lost > cached');
  await pi.cutPower();
  await pi.powerOn();
  expect((await pi.attempt('cat synced cached')).stdout).toBe('kept\n');
  await pi.run('echo kept > cached');
  await pi.header.drive(22, 1);
  expect(await pi.reboot()).toContainEqual(expect.objectContaining({ what: 'edge', line: 22, level: 1 }));
  expect(await pi.run('cat cached')).toBe('kept');
});
