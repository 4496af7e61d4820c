import { mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writesFor } from '../../../src/adapters/outputs/pwm/channel.js';
import { outputPorts } from '../../../src/adapters/outputs/start.js';
import { SEED } from '../../device/definitions.js';
import { outputOf } from '../../device/outputs/written.js';
import { folder } from '../../support/folder.js';
import { daemonWith, driving } from '../../support/hardware/daemon.js';

const FRESH = { period: '0', duty_cycle: '0', enable: '0', polarity: 'normal' };

/** A sysfs with a chip of two channels, of which the first is exported if `channel` gives its files. */
function board(channel, more = {}) {
  const chip = 'class/pwm/pwmchip0';
  const files = Object.entries({ ...FRESH, ...channel }).map(([name, text]) => [
    `${chip}/${channel ? 'pwm0' : 'later'}/${name}`,
    `${text}\n`,
  ]);
  const sysfs = folder({ [`${chip}/npwm`]: '2\n', [`${chip}/export`]: '', ...Object.fromEntries(files), ...more });
  const path = (name) => join(sysfs, chip, name);
  const read = (name) => readFileSync(path(name), 'utf8').trim();
  return {
    sysfs,
    path,
    read,
    pin: () => ['duty_cycle', 'period', 'enable'].map((name) => read(`pwm0/${name}`)).join(' '),
  };
}

/** One try at an output with these keys. */
function exchange(sysfs, keys, level) {
  const { register, target } = outputOf(`{ ${keys} }`).wire();
  const opened = outputPorts({ sysfs }).openRegister(JSON.parse(JSON.stringify(register.address)), target);
  return new Promise((done) => opened.exchange({ level, signal: new AbortController().signal }, done));
}

test('from any setting, the writes are in an order that the kernel takes, and the duty never overshoots', () => {
  const setting = (least) =>
    fc
      .integer({ min: least, max: 20 })
      .chain((period) => fc.record({ period: fc.constant(period), duty_cycle: fc.nat(period) }));
  fc.assert(
    fc.property(setting(0), setting(1), fc.nat(1), (from, to, enable) => {
      const [state, wanted] = [
        { ...from, enable: from.period && enable },
        { ...to, enable: 1 },
      ];
      const most = Math.max(from.duty_cycle / from.period || 0, to.duty_cycle / to.period);
      for (const file of writesFor({ ...state }, wanted)) {
        if (file === 'enable') expect(state).toMatchObject(to);
        state[file] = wanted[file];
        expect(state.period).toBeGreaterThan(0);
        expect(state.duty_cycle / state.period).toBeLessThanOrEqual(most);
      }
      expect(state).toEqual(wanted);
    }),
    SEED,
  );
});

test('a channel is exported, and its files are waited for', async () => {
  const { sysfs, path, read, pin } = board();
  const first = exchange(sysfs, 'pwm: 0, frequency: 25000', 33.3);
  await expect.poll(() => read('export')).toBe('0');
  renameSync(path('later'), path('pwm0'));
  expect([await first, pin()]).toEqual([{ reported: '33.3' }, '13320 40000 1']);
});

test.each([
  ['normal', 'activeLow: true', 25, '750'],
  ['inversed', 'activeLow: false', 25, '750'],
  ['inversed', 'activeLow: true', 25, '250'],
  ['normal', 'on: 25', true, '250'],
])('with the polarity %s and %s, the level %s is a duty of %s in 1000', async (polarity, keys, level, duty) => {
  const { sysfs, pin } = board({ polarity });
  const result = await exchange(sysfs, `pwm: 0, frequency: 1000000, ${keys}`, level);
  expect([result, pin()]).toEqual([{ reported: '25' }, `${duty} 1000 1`]);
});

test('a chip is found by the name of its device, and a wrong choice lists the right ones', async () => {
  const { sysfs, path } = board({}, { 'class/pwm/pwmchip2/npwm': '4\n' });
  mkdirSync(join(sysfs, 'fe20c000.pwm'));
  symlinkSync(join(sysfs, 'fe20c000.pwm'), path('device'));
  const tried = (keys, root = sysfs) => exchange(root, `frequency: 50, ${keys}`, 5);
  expect(await tried('pwm: 0, chip: fe20c000.pwm')).toEqual({ reported: '5' });
  expect((await tried('pwm: 0')).failure).toMatch(/several PWM chips; set "chip" to one of fe20c000.pwm \(pwmchip0\)/);
  expect((await tried('pwm: 2, chip: pwmchip0')).failure).toBe('pwmchip0 has no channel 2, only 0 to 1');
  expect((await tried('pwm: 0', folder())).failure).toContain('dtoverlay=pwm-2chan');
});

test('a fan follows its data up to 100, is put right when another program changes it, and stops with the daemon', async () => {
  const { sysfs, path, pin } = board({});
  const fan = '{ fan: { pwm: 0, frequency: 25000, every: 20ms, confirm: { within: 20ms } } }';
  const daemon = await daemonWith(driving(fan, '{ fan: data.level }'), { sysfs });
  await expect.poll(pin).toBe('0 40000 1');
  await daemon.send('go');
  await expect.poll(pin).toBe('16000 40000 1');
  await daemon.send('set_level', { value: 130 });
  await expect.poll(pin).toBe('40000 40000 1');
  await expect.poll(daemon.confirmed).toBe(true);
  writeFileSync(path('pwm0/enable'), '0\n');
  await expect.poll(pin).toBe('40000 40000 1');
  await daemon.stop();
  expect([pin(), daemon.errors]).toEqual(['0 40000 1', []]);
});
