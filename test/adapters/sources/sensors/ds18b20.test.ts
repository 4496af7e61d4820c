import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { discover } from '../../../../src/adapters/sources/discovery.js';
import { findProbes, parseProbeReport, readDs18b20 } from '../../../../src/adapters/sources/sensors/ds18b20/read.js';
import { folder } from '../../../support/folder.js';
import { PROBE, probeReport, started } from '../hardware-rig.js';

const ZEROS = '00 00 00 00 00 00 00 00 00';

test.each([21_500, 0, -18_062, -55_000, 125_000])('a report of %i is read as thousandths of a degree', (milli) => {
  expect(parseProbeReport(probeReport(milli))).toBe(milli / 1000);
});

test('85 °C is refused as the power-on value, and believed when it was measured', () => {
  expect(() => parseProbeReport(probeReport(85_000, { byte6: '0c' }))).toThrow('85 °C, its power-on value');
  expect(parseProbeReport(probeReport(85_000, { byte6: '10' }))).toBe(85);
  expect(parseProbeReport(probeReport(21_250, { byte6: '0c' }))).toBe(21.25);
});

test("a clone's power-on value can be named, or the check turned off", async () => {
  const sysfs = folder({ [PROBE]: probeReport(25_000, { byte6: '0c' }) });
  const host = await started({ ds18b20: 'only', powerOn: 25 }, { sysfs });
  await expect.poll(() => host.faults[0]).toContain('25 °C, its power-on value');
  expect(parseProbeReport(probeReport(85_000, { byte6: '0c' }), false)).toBe(85);
});

test.each([
  ['an empty file', '', 'gave no answer'],
  ['a failed CRC', probeReport(21_500, { crc: 'NO' }), 'failed its CRC'],
  ['zeros that pass the CRC', `${ZEROS} : crc=00 YES\n${ZEROS} t=0\n`, 'only zeros'],
  ['-127', probeReport(-127_000), '-127 °C, which it cannot measure'],
  ['too little power', probeReport(127_937), '127.937 °C, which it cannot measure'],
  ['half a report', probeReport(21_500).slice(0, 50), 'cannot be read'],
  ['a missing file', undefined, 'no such file'],
])('%s is a fault and no value, and polling goes on', async (_, report, cause) => {
  const sysfs = folder({ [PROBE]: report ?? '' });
  if (report === undefined) rmSync(join(sysfs, PROBE));
  const host = await started({ ds18b20: '28-0000075A1B2C' }, { sysfs });
  await expect.poll(() => host.faults[0]).toContain(cause);
  expect(host.told).toEqual([]);
  writeFileSync(join(sysfs, PROBE), probeReport(0));
  await expect.poll(() => host.told[0]).toBe(0);
});

test('the only probe is found among the bus master and the ghosts of a floating wire', async () => {
  const ghosts = { 'bus/w1/devices/w1_bus_master1/name': '', 'bus/w1/devices/00-800000000000/name': '' };
  const sysfs = folder({ ...ghosts, [PROBE]: probeReport(4125) });
  expect(await findProbes(sysfs)).toEqual(['28-0000075a1b2c']);
  expect(await readDs18b20(sysfs)).toBe(4.125);
});

test('with no probe, several, or another one, the error says what to do', async () => {
  const two = folder({ [PROBE]: '', 'bus/w1/devices/28-00000aaaaaaa/w1_slave': '' });
  await expect(readDs18b20(folder())).rejects.toThrow('no DS18B20 probe is present; add dtoverlay=w1-gpio');
  await expect(readDs18b20(two)).rejects.toThrow('choose from 28-0000075a1b2c, 28-00000aaaaaaa');
  await expect(readDs18b20(two, '../28-1')).rejects.toThrow('no DS18B20 probe "../28-1" is present');
});

test('a damaged report gives an error or the temperature written in it', () => {
  const good = probeReport(21_500);
  const property = fc.property(fc.nat(good.length), fc.nat(5), fc.string({ maxLength: 4 }), (at, cut, inserted) => {
    const report = good.slice(0, at) + inserted + good.slice(at + cut);
    let celsius: number;
    try {
      celsius = parseProbeReport(report);
    } catch (error) {
      return error.message.startsWith('the probe');
    }
    return report.includes('YES') && celsius === Number(report.split('t=')[1]) / 1000;
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

const BUS = 'devices/w1_bus_master1';

/** A sysfs with these devices on one bus, linked as the kernel links them. Each is also a hwmon device. */
function bus(devices, files = {}) {
  const ids = Object.keys(devices);
  const own = ids.flatMap((id, index) =>
    Object.entries({
      ext_power: '1\n',
      [`hwmon/hwmon${index}/name`]: 'w1_slave_temp\n',
      [`hwmon/hwmon${index}/temp1_input`]: '0\n',
      ...devices[id],
    }).map(([name, text]) => [`${BUS}/${id}/${name}`, text]),
  );
  const sysfs = folder({ ...Object.fromEntries(own), ...files });
  for (const parent of ['bus/w1/devices', 'class/hwmon']) mkdirSync(join(sysfs, parent), { recursive: true });
  for (const [index, id] of ids.entries()) {
    symlinkSync(join(sysfs, BUS, id), join(sysfs, 'bus/w1/devices', id));
    symlinkSync(join(sysfs, BUS, id, `hwmon/hwmon${index}`), join(sysfs, `class/hwmon/hwmon${index}`));
  }
  return sysfs;
}

test.each([
  ['nothing answers', { '28-1': { w1_slave: '', ext_power: '-19\n' } }, 'the probe gave no answer;'],
  ['the only probe answers', { '28-1': { w1_slave: '' } }, "the probe's answer failed its CRC;"],
  ['one of two answers', { '28-1': { w1_slave: '' }, '28-2': {} }, 'failed its CRC, or it has come off a bus'],
])('an empty report is explained when %s', async (_, devices, cause) => {
  await expect(readDs18b20(bus(devices), '28-1')).rejects.toThrow(cause);
});

test('a probe that is read as hwmon does not give a shorted bus as 0 °C', async () => {
  const sysfs = bus({ '28-1': { w1_slave: `${ZEROS} : crc=00 YES\n${ZEROS} t=0\n` } });
  const host = await started({ hwmon: 'w1_slave_temp', channel: 'temp1' }, { sysfs });
  await expect.poll(() => host.faults[0]).toContain('only zeros');
  expect(host.told).toEqual([]);
  writeFileSync(join(sysfs, BUS, '28-1/w1_slave'), probeReport(4125));
  await expect.poll(() => host.told[0]).toBe(4.125);
});

test('a DS18B20 is offered once, and another 1-Wire thermometer as hwmon, with its own range', async () => {
  const sysfs = bus({ '28-1': { w1_slave: probeReport(4125) }, '3b-2': { w1_slave: probeReport(640_000) } });
  const sensors = (await discover(sysfs)).found.filter(({ kind }) => kind !== 'gpio');
  expect(sensors.map(({ kind, name, value }) => [kind, name, value])).toEqual([
    ['ds18b20', '28-1', 4.125],
    ['hwmon', '3b-2 temp1', 640],
  ]);
});

test.each([
  ['powered probes that are due together measure together', '1\n', ['28-1', '28-2'], 'trigger\n'],
  ['probes take turns if one lives off the data line', '0\n', ['28-1', '28-2'], '0\n'],
  ['a probe that is due alone measures alone', '1\n', ['28-1'], '0\n'],
])('%s', async (_, power, due, written) => {
  const trigger = `${BUS}/therm_bulk_read`;
  const probes = { '28-1': { w1_slave: probeReport(1000) }, '28-2': { w1_slave: probeReport(2000), ext_power: power } };
  const sysfs = bus(probes, { [trigger]: '0\n' });
  expect(await Promise.all(due.map((id) => readDs18b20(sysfs, id)))).toEqual([1, 2].slice(0, due.length));
  expect(readFileSync(join(sysfs, trigger), 'utf8')).toBe(written);
});
