import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseNumber } from '../../../../src/adapters/sources/sensors/reading.js';
import { Semaphore } from '../../../../src/adapters/sources/system/semaphore.js';
import { VirtualClock } from '../../../../src/core/clock.js';
import { folder } from '../../../support/folder.js';
import { isRunning } from '../gpio/board.js';
import { started } from '../hardware-rig.js';

/** The first value or fault of a sensor, with `files` as both sysfs and the device's folder. */
async function first(written, files = {}) {
  const root = typeof files === 'string' ? files : folder(files);
  const host = await started(written, { sysfs: root, file: join(root, 'probe.yaml'), polling: { every: 60_000 } });
  await expect.poll(() => host.told.length + host.faults.length, { interval: 2 }).toBe(1);
  return host.told.length > 0 ? host.told[0] : { fault: host.faults[0] };
}

const fault = (text) => ({ fault: expect.stringContaining(text) });
const under = (path, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${path}/${name}`, `${text}\n`]));

describe('an IIO sensor', () => {
  const bme = { name: 'bme280', in_temp_input: 21_400, in_humidityrelative_input: 48_213, in_pressure_input: 101.325 };
  const adc = {
    name: 'ads1015',
    in_voltage0_raw: 1000,
    in_voltage1_raw: 1000,
    in_voltage1_scale: 0.5,
    in_voltage_scale: 2,
  };
  const sysfs = {
    ...under('bus/iio/devices/iio:device0', { name: 'dht11@4', in_temp_input: -3100 }),
    ...under('bus/iio/devices/iio:device1', bme),
    ...under('bus/iio/devices/iio:device2', adc),
    ...under('bus/iio/devices/iio:device3', {
      name: 'mlx',
      in_temp_object_raw: 14_658,
      in_temp_offset: -13_658,
      in_temp_scale: 20,
    }),
    ...under('bus/iio/devices/iio:device4', { name: 'bare', in_voltage0_raw: 512 }),
  };

  test.each([
    [{ iio: 'dht11' }, -3.1],
    [{ iio: 'BME280', channel: 'temp' }, 21.4],
    [{ iio: 'bme280', channel: 'humidity' }, 48.213],
    [{ iio: 'bme280', channel: 'humidityrelative' }, 48.213],
    [{ iio: 'bme280', channel: 'pressure' }, 1013.25],
    [{ iio: 'ads1015', channel: 'voltage0' }, 2],
    [{ iio: 'ads1015', channel: 'voltage1' }, 0.5],
    [{ iio: 'ads1015', channel: 'voltage0', scale: 5.7, offset: -0.1 }, 11.3],
    [{ iio: 'mlx' }, 20],
    [{ iio: 'bare' }, 512],
    [{ iio: 'bme280' }, fault('has several channels; set "channel" to one of temp, pressure, humidity')],
    [{ iio: 'bme280', channel: 'wind' }, fault('bme280 has no channel "wind"')],
    [{ iio: 'sht31' }, fault('no IIO device "sht31" is present; choose from dht11, bme280')],
  ])('%j gives %j', async (written, outcome) => {
    expect(await first(written, sysfs)).toEqual(outcome);
  });

  test('is told from its twin by its place on the bus', async () => {
    const twins = ['1-0076/iio:device1', '1-0077/iio:device0'];
    const root = folder({ ...under(twins[0], bme), ...under(twins[1], { ...bme, in_temp_input: 5000 }) });
    mkdirSync(join(root, 'bus/iio/devices'), { recursive: true });
    for (const twin of twins) symlinkSync(join(root, twin), join(root, 'bus/iio/devices', twin.split('/')[1]));
    expect(await first({ iio: 'bme280', channel: 'temp' }, root)).toEqual(fault('choose from 1-0077, 1-0076'));
    expect(await first({ iio: '1-0077', channel: 'temp' }, root)).toBe(5);
  });

  test("goes by the name of its chip, and still by its driver's", async () => {
    const root = folder({ ...under('1-0048', { name: 'ads1115' }), ...under('1-0048/iio:device0', adc) });
    mkdirSync(join(root, 'bus/iio/devices'), { recursive: true });
    symlinkSync(join(root, '1-0048/iio:device0'), join(root, 'bus/iio/devices/iio:device0'));
    for (const iio of ['ads1115', 'ads1015']) expect(await first({ iio, channel: 'voltage0' }, root)).toBe(2);
    expect(await first({ iio: 'other' }, root)).toEqual(fault('choose from ads1115'));
  });

  test('is tried four times, more than two seconds apart, before it is a fault', async () => {
    const clock = new VirtualClock();
    const root = folder(under('bus/iio/devices/iio:device0', { name: 'dht11', in_temp_input: '' }));
    const host = await started(
      { iio: 'dht11' },
      { sysfs: root, clock, polling: { every: 60_000, retries: undefined } },
    );
    for (const due of [2100, 4200, 6300]) {
      await expect.poll(() => clock.nextDue).toBe(due);
      expect(host.faults).toEqual([]);
      clock.advance(2100);
    }
    await expect.poll(() => host.faults).toEqual([expect.stringContaining('in_temp_input is empty')]);
  });
});

describe('a hwmon sensor or a thermal zone', () => {
  const board = {
    name: 'ina219',
    in1_input: 5104,
    in1_label: 'Bus',
    curr1_input: 820,
    power1_input: 4_185_000,
    fan1_input: 2400,
  };
  const sysfs = {
    ...under('class/hwmon/hwmon0', { name: 'cpu_thermal', temp1_input: 48_312 }),
    ...under('class/hwmon/hwmon1', { ...board, temp2_input: 0, temp2_fault: 1 }),
    ...under('class/thermal/thermal_zone0', { type: 'cpu-thermal', temp: 51_100 }),
    ...under('class/thermal/cooling_device0', { type: 'pwm-fan' }),
  };

  test.each([
    [{ hwmon: 'cpu_thermal' }, 48.312],
    [{ hwmon: 'ina219', channel: 'bus' }, 5.104],
    [{ hwmon: 'ina219', channel: 'curr1' }, 0.82],
    [{ hwmon: 'ina219', channel: 'power1' }, 4.185],
    [{ hwmon: 'ina219', channel: 'fan1' }, 2400],
    [{ hwmon: 'ina219', channel: 'temp2' }, fault('ina219 reports a fault on temp2')],
    [{ thermal: 'cpu-thermal' }, 51.1],
    [{ thermal: 'only' }, 51.1],
    [{ thermal: 'gpu' }, fault('no thermal zone "gpu" is present; choose from cpu-thermal')],
  ])('%j gives %j', async (written, outcome) => {
    expect(await first(written, sysfs)).toEqual(outcome);
  });
});

describe('a file', () => {
  test.each([
    ['a number', '12.5\n', {}, 12.5],
    ['a number with a BOM and CRLF', '\uFEFF-3\r\n', {}, -3],
    ['a number in UTF-16', Buffer.from('\uFEFF42', 'utf16le'), {}, 42],
    ['a matched number', 'a=1\nlevel=80 %\n', { match: '^level=(\\d+)', scale: 0.01 }, 0.8],
    ['JSON', '{"level":3}', { format: 'json' }, { level: 3 }],
    ['text', ' up\n', { format: 'text' }, 'up'],
    ['nothing', '\n', {}, fault('level is empty')],
    ['no text', '', { format: 'text' }, fault('level is empty')],
    ['a decimal comma', '12,5', {}, fault('level is "12,5", which is not a number')],
    ['terminal escapes', '\u001b[2Jnan', {}, fault('level is "[2Jnan"')],
    ['no match', 'error 5', { match: 'level=(\\d+)' }, fault('does not match level=(\\d+)')],
    ['broken JSON', '{"level":', { format: 'json' }, fault('which is not JSON')],
    ['too much', '1'.repeat(70_000), {}, fault('larger than 64 KiB')],
  ])('with %s is read as what it is', async (_, level, options, outcome) => {
    expect(await first({ file: 'level', ...options }, { level })).toEqual(outcome);
  });

  test('that is a pipe with no writer is a fault, not a read that hangs', async () => {
    const root = folder();
    execFileSync('mkfifo', [join(root, 'level')]);
    expect(await first({ file: 'level' }, root)).toEqual(fault('level is empty'));
  });

  test('never yields a number that it does not spell out', () => {
    const property = fc.property(fc.string({ unit: fc.constantFrom(...'019.-+ex, \nNI') }), (text) => {
      try {
        const value = parseNumber(text, 'it');
        return Number.isFinite(value) && value === Number.parseFloat(text) && value === Number(text);
      } catch (error) {
        return /^it is (empty|".*", which is not a number)$/.test(error.message);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe('a command', () => {
  test.each([
    [{ command: ['echo', "temp=48.3'C"], match: '=([\\d.]+)' }, 48.3],
    [{ command: ['echo', '$HOME; `id` *'], format: 'text' }, '$HOME; `id` *'],
    [{ command: ['cat', 'level'] }, 7],
    [{ command: ['sh', '-c', 'echo 5; echo no bus >&2; exit 3'] }, fault('sh ended with code 3: no bus')],
    [{ command: ['no-such-program'] }, fault('no-such-program is not installed')],
    [{ command: ['./level'] }, fault('cannot start ./level: permission denied')],
    [{ command: ['yes'] }, fault('yes printed more than 64 KiB')],
  ])('%j gives %j', async (written, outcome) => {
    expect(await first(written, { level: '7' })).toEqual(outcome);
  });

  test("does not see the daemon's secrets", async () => {
    vi.stubEnv('UFSM_MQTT_PASSWORD', 'hunter2');
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(await first({ command: ['sh', '-c', 'echo "[$UFSM_MQTT_PASSWORD]"'], format: 'text' })).toBe('[]');
  });

  test('that passes its time limit is a fault, and is killed with its children', async () => {
    const [clock, pidFile] = [new VirtualClock(), join(folder(), 'pid')];
    const command = ['sh', '-c', 'sleep 60 & echo $! > "$0"; wait', pidFile];
    const host = await started({ command }, { clock, polling: { every: 60_000, timeout: 1000 } });
    await expect.poll(() => existsSync(pidFile) && readFileSync(pidFile, 'utf8')).toMatch(/\d\n/);
    const pid = Number(readFileSync(pidFile, 'utf8'));
    expect(isRunning(pid)).toBe(true);
    clock.advance(1000);
    expect(host.faults).toEqual(['the sensor gave no answer within 1s']);
    await expect.poll(() => isRunning(pid)).toBe(false);
  });
});

test('slow reads take turns, and one that was given up meanwhile is never made', async () => {
  const [gate, givenUp, running] = [new Semaphore(2), new AbortController(), new Map()];
  const read = (name, signal) => gate.run(() => new Promise((...ends) => running.set(name, ends)), signal);
  const reads = Promise.allSettled([read('a'), read('b'), read('c', givenUp.signal), read('d'), read('e')]);
  expect([...running.keys()]).toEqual(['a', 'b']);
  givenUp.abort();
  running.get('a')[1](new Error('EIO'));
  await expect.poll(() => [...running.keys()]).toEqual(['a', 'b', 'd']);
  for (const name of ['b', 'd', 'e']) (await vi.waitUntil(() => running.get(name), 30_000))[0](name);
  expect((await reads).map(({ value }) => value)).toEqual([undefined, 'b', undefined, 'd', 'e']);
});
