import { realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { list, pickDevice, readName } from '../../system/sysfs.js';
import { excerpt } from '../reading.js';
import { devicesOn, lacksPermission, measure } from './bus.js';

interface ProbeOptions {
  readonly powerOn?: number | false;
  readonly signal?: AbortSignal;
}

const REPORT = /^((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\r?\n(?:[0-9a-f]{2} ){9}t=(-?\d+)\s*$/i;
const WIRING = 'check its wiring and its 4.7 kΩ pull-up resistor';

const probesFolder = (sysfs: string): string => join(sysfs, 'bus/w1/devices');

/** Whether an id, or a path that ends in one, is of a DS18B20. */
export const isDs18b20 = (probe: string): boolean => basename(probe).startsWith('28-');

/** The ids of the probes that are present. */
export async function findProbes(sysfs: string): Promise<string[]> {
  return (await list(probesFolder(sysfs))).filter(isDs18b20);
}

/** Whether several probes share a bus, and would be read at the same time if this user had a permission. */
export async function probesTakeTurns(sysfs: string): Promise<boolean> {
  for (const name of (await list(probesFolder(sysfs))).filter((entry) => entry.startsWith('w1_bus_master'))) {
    const bus = join(probesFolder(sysfs), name);
    if ((await devicesOn(bus)).length > 1 && (await lacksPermission(bus))) return true;
  }
  return false;
}

/** The °C in a `w1_slave` file. Throws for each way in which a probe reports a temperature that it did not measure. */
export function parseProbeReport(report: string, powerOn: number | false = 85, [least, most] = [-55, 125]): number {
  if (report.trim() === '') throw new Error(`the probe gave no answer; ${WIRING}`);
  const [, bytes, crc, milli] = REPORT.exec(report) ?? [];
  if (bytes === undefined) throw new Error(`the probe's report "${excerpt(report)}" cannot be read`);
  if (crc?.toUpperCase() !== 'YES') throw new Error(`the probe's answer failed its CRC; ${WIRING}`);
  const scratchpad = Buffer.from(bytes.replaceAll(' ', ''), 'hex');
  if (scratchpad.every((byte) => byte === 0)) throw new Error(`the probe answered with only zeros; ${WIRING}`);
  const celsius = Number(milli) / 1000;
  if (celsius < least || celsius > most)
    throw new Error(`the probe reported ${celsius} °C, which it cannot measure; check its wiring and its power`);
  // A measurement of a whole degree leaves 0x10 in this byte.
  if (celsius === powerOn && scratchpad[6] === 0x0c)
    throw new Error(`the probe reported ${celsius} °C, its power-on value; check its power, or set "powerOn"`);
  return celsius;
}

/** Since Linux 5.8 a failed CRC gives an empty report, as silence does. `ext_power` is negative only for silence. */
async function whyEmpty(probe: string): Promise<string> {
  if (!/^[01]$/.test((await readName(join(probe, 'ext_power'))) ?? '')) return 'the probe gave no answer';
  const alone = (await devicesOn(dirname(probe))).length === 1;
  return `the probe's answer failed its CRC${alone ? '' : ', or it has come off a bus on which others answer'}`;
}

/** Reads the 1-Wire thermometer in that folder, in °C. */
export async function readProbe(folder: string, { powerOn, signal }: ProbeOptions = {}): Promise<number> {
  const report = await measure(folder, signal);
  if (report.trim() === '') throw new Error(`${await whyEmpty(await realpath(folder).catch(() => folder))}; ${WIRING}`);
  // The family 3b includes the MAX31850, which reads a thermocouple.
  return basename(folder).startsWith('3b-')
    ? parseProbeReport(report, powerOn, [-270, 1800])
    : parseProbeReport(report, powerOn);
}

/** Reads the probe with that id, or the only one, in °C. */
export async function readDs18b20(sysfs: string, id = 'only', options: ProbeOptions = {}): Promise<number> {
  const probes = (await findProbes(sysfs)).map((name) => ({
    name,
    names: [name],
    folder: join(probesFolder(sysfs), name),
  }));
  const ifNone = `add dtoverlay=w1-gpio to /boot/firmware/config.txt and reboot, or ${WIRING}`;
  const { folder } = pickDevice(probes, id, 'DS18B20 probe', ifNone);
  return readProbe(folder, options);
}
