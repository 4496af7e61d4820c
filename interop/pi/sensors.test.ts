import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Pi, startPi } from './rig/pi.js';

const PROBES = [1, 2, 3, 4, 5, 6].map((number) => `28-00000000000${number}`);
const SETTINGS = '/sys/module/pi_probes/parameters';

/** Its heater is on below 5 °C. It reads the first probe as hwmon. */
const FROST = `
name: frost
initial: idle
events: { reading: { celsius: { type: number } }, failed: }
inputs: [{ hwmon: ${PROBES[0]}, every: 10s, event: reading, data: { celsius: value }, fault: failed }]
outputs: { heater: { gpio: GPIO17 } }
states: { idle: , heating: { outputs: { heater: on } } }
transitions:
  - { from: idle, event: reading, when: event.celsius < 5, to: heating }
  - { from: heating, event: failed, to: idle }
`;

const inputs = [...PROBES.map((id) => `ds18b20: ${id}`), 'iio: ads1115, channel: voltage0'];
const METER = `
name: meter
initial: reading
data: { ${inputs.map((_, index) => `v${index}: -99`).join(', ')} }
states: { reading: }
inputs:
${inputs.map((input, index) => `  - { ${input}, every: 10s, timeout: 1m, set: { v${index}: value } }`).join('\n')}
`;

let pi: Pi;
const set = (name: string, value: string): Promise<string> => pi.run(`echo ${value} > ${SETTINGS}/${name}`);
const faults = async (): Promise<string> => JSON.stringify(await pi.service.get('/api/faults'));
const readings = async (): Promise<number[]> =>
  Object.values((await pi.service.get<{ data: Record<string, number> }>('/api/machines/meter')).data);

async function connectProbes(): Promise<void> {
  await pi.run(`modprobe w1_therm; modprobe pi_probes count=${PROBES.length} sixteenths=320,328,336,-8,352,360`);
  await pi.run(`until [ -e /sys/bus/w1/devices/${PROBES.at(-1)}/hwmon ]; do sleep 0.2; done; udevadm settle`);
}

/** What `ufsm sensors` prints for the user pi, and how many times the bus had to measure for it. */
async function survey(): Promise<{ printed: string; conversions: number }> {
  await set('conversions', '0');
  const printed = await pi.runAsPi('ufsm sensors');
  return { printed, conversions: Number(await pi.read(`${SETTINGS}/conversions`)) };
}

beforeAll(async () => {
  pi = await startPi();
  await connectProbes();
  // The chip's registers: the conversion has 0x2000, a quarter of its range. SMBus sends the low byte first.
  await pi.run(`set -e; modprobe i2c-dev; modprobe i2c-stub chip_addr=0x48; modprobe ti-ads1015
    bus=$(dirname $(grep -l stub /sys/bus/i2c/devices/*/name)); i2cset -y \${bus##*-} 0x48 0 0x0020 w
    echo ads1115 0x48 > $bus/new_device`);
});
afterAll(() => pi?.close());

it('offers each probe once and an ADS1115 by its name, and a rule that has the probes measure together', async () => {
  expect(await pi.run('cat /sys/class/hwmon/*/name /sys/bus/iio/devices/*/name')).toMatch(/w1_slave_temp.*ads1015/s);
  const { printed, conversions } = await survey();
  expect(printed).toContain(`ds18b20 ${PROBES[3]}: -0.5 °C`);
  expect(printed).toContain('iio ads1115 voltage0: 0.512 V');
  expect(printed).not.toContain('hwmon');
  expect(conversions).toBe(PROBES.length);

  const [, file = '', rule] = /add to (\S+): (.*)/.exec(printed) ?? [];
  await pi.put(file, `${rule}\n`);
  await pi.run('udevadm control --reload; rmmod pi_probes');
  await connectProbes();
  const together = await survey();
  expect(together.printed).toContain(`ds18b20 ${PROBES[3]}: -0.5 °C`);
  expect(together.printed).not.toContain('udev');
  // On a slow machine the first probe may be under way before the others ask.
  expect(together.conversions).toBeLessThanOrEqual(2);
});

it('reads them under the unit, and not what another program left unread', async () => {
  await pi.run('echo trigger > /sys/bus/w1/devices/w1_bus_master1/therm_bulk_read');
  await set('sixteenths', '160,168,176,184,192,200');
  await pi.service.install({ 'frost.yaml': FROST, 'meter.yaml': METER });
  await set('conversions', '0');
  await pi.service.start();
  await expect.poll(readings).not.toContain(-99);
  expect(await readings()).toEqual([10, 10.5, 11, 11.5, 12, 12.5, 0.512]);

  await set('conversions', '0');
  await set('sixteenths', '161,169,177,185,193,201');
  await expect.poll(readings).toEqual([10.062, 10.562, 11.062, 11.562, 12.062, 12.562, 0.512]);
  expect(Number(await pi.read(`${SETTINGS}/conversions`))).toBeLessThan(PROBES.length);
});

it('tells a bad CRC from a bus on which nothing answers', async () => {
  await set('condition', '0,1,0,0,0,0');
  await expect.poll(faults).toContain(`${PROBES[1]}: the probe's answer failed its CRC`);
  await set('condition', '2,2,2,2,2,2');
  await expect.poll(faults).toContain(`${PROBES[1]}: the probe gave no answer`);
  await set('condition', '0,0,0,0,0,0');
  await expect.poll(faults).toContain('"total":0');
});

it('starts no heater on a shorted bus, which hwmon gives as 0 °C', async () => {
  await set('shorted', '1');
  expect(await pi.run(`cat /sys/bus/w1/devices/${PROBES[0]}/hwmon/*/temp1_input`)).toBe('0');
  await expect.poll(faults).toContain(`hwmon ${PROBES[0]}: the probe answered with only zeros`);
  expect(await pi.header.edges(17)).toEqual([]);
  await set('sixteenths', '0');
  await set('shorted', '0');
  await expect.poll(() => pi.header.edges(17)).toEqual([1]);
});
