import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { simulate } from 'ufsm/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ROOT, runDaemon, ufsm } from '../support/command.js';
import { folder } from '../support/folder.js';

const PROBE = 'bus/w1/devices/28-0000075a1b2c';
const REPORT = '58 01 4b 46 7f ff 08 10 f9 : crc=f9 YES\n58 01 4b 46 7f ff 08 10 f9 t=21500\n';

function thermometer(sysfs) {
  vi.stubEnv('UFSM_SYSFS', sysfs);
  onTestFinished(() => vi.unstubAllEnvs());
  return simulate(`${ROOT}devices/temperature-sensor.ts`, { patience: '30s' });
}

test('the examples start together with no hardware and no warning', async () => {
  const daemon = await runDaemon([`${ROOT}devices`], { env: { UFSM_SYSFS: folder() } });
  const sent = await ufsm(['send', 'temperature-sensor', 'wake', '--broker', daemon.mqtt]);
  expect(sent.stdout).toMatch(/sleep .*simulated=true/);
  await daemon.stop();
  expect(daemon.output).not.toMatch(/"level":"(warn|error)"/);
});

test('the examples pass the strict check, with their failsafe claims', async () => {
  expect(await ufsm(['check', '--strict', `${ROOT}devices`])).toMatchObject({ code: 0 });
});

test('the temperature sensor reads a real probe, and recovers from its faults', async () => {
  const sysfs = folder({ [`${PROBE}/w1_slave`]: '' });
  const run = await thermometer(sysfs);
  await run.wait('30s');
  expect([run.state, run.takeCommands()]).toEqual(['error', []]);
  writeFileSync(join(sysfs, PROBE, 'w1_slave'), REPORT);
  await run.wait('30s');
  expect([run.state, run.data]).toEqual(['sleep', { celsius: 21.5, simulated: false }]);
  expect(run.steps.slice(-3).map(({ to }) => to)).toEqual(['measuring', 'transmitting', 'sleep']);
});

test('a probe that is unplugged is an error, and is not simulated', async () => {
  const sysfs = folder({ [`${PROBE}/w1_slave`]: REPORT });
  const run = await thermometer(sysfs);
  await run.wait('30s');
  rmSync(join(sysfs, PROBE), { recursive: true });
  await run.wait('30s');
  expect([run.state, run.data.simulated]).toEqual(['error', false]);
});

test("the lock's code lasts through a lock-out and a restart, and is shown nowhere", async () => {
  const run = await simulate(`${ROOT}devices/door-lock.ts`);
  const replies = [await run.send('lock', { code: '80417263' })];
  for (const code of ['1111', '2222', '3333', '80417263']) replies.push(await run.send('unlock', { code }));
  expect(run.state).toBe('locked_out');
  await run.restart('5m');
  replies.push(run.view(), await run.send('unlock', { code: 80417263 }));
  expect(run.state).toBe('unlocked');
  const commands = run.takeCommands();
  expect(commands.map(({ payload }) => payload)).toEqual(['shut', 'shut', 'open']);
  expect(JSON.stringify([replies, run.steps, commands])).not.toContain('80417263');
});

test('the traffic light takes no step while nobody uses it', async () => {
  const run = await simulate(`${ROOT}devices/traffic-light.ts`);
  await run.send('request');
  await run.wait('20s');
  expect(run.takeCommands().map(({ payload }) => payload)).toEqual([
    'off',
    'green',
    'amber',
    'red',
    'red+amber',
    'off',
  ]);
  expect([run.state, run.view().timers]).toEqual(['dark', []]);
});
