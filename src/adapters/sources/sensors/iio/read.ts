import { basename, join } from 'node:path';
import { list, listDevices, pickDevice, readName, readNumber, type SysfsDevice } from '../../system/sysfs.js';
import { type Channel, pickChannel, tidy } from '../reading.js';

/** From the kernel's unit to the everyday one. */
const UNITS = new Map<string, readonly [unit: string, factor: number]>([
  ['temp', ['°C', 0.001]],
  ['humidityrelative', ['%', 0.001]],
  ['pressure', ['hPa', 10]],
  ['voltage', ['V', 0.001]],
  ['current', ['A', 0.001]],
  ['power', ['W', 0.001]],
  ['illuminance', ['lx', 1]],
  ['distance', ['m', 1]],
  ['resistance', ['Ω', 1]],
  ['accel', ['m/s²', 1]],
]);

/** Some drivers give every chip their own name: an ADS1115 is `ads1015`. The I²C bus knows which chip it is. */
async function namedByChip(device: SysfsDevice): Promise<SysfsDevice> {
  const { hardware = '', names } = device;
  const chip = /^\d+-[0-9a-f]{4}$/.test(basename(hardware)) ? await readName(join(hardware, 'name')) : undefined;
  return chip ? { ...device, name: chip, names: [chip, ...names] } : device;
}

export async function listIio(sysfs: string): Promise<SysfsDevice[]> {
  return Promise.all((await listDevices(join(sysfs, 'bus/iio/devices'), 'iio:device', 'name')).map(namedByChip));
}

function channel(folder: string, files: readonly string[], name: string): Channel {
  const type = name.replace(/[^a-z].*/, '');
  // A scale or an offset is the channel's own (voltage0), or shared (voltage-voltage, voltage).
  const find = (suffix: string): string | undefined =>
    [name, name.replace(/\d/g, ''), type].map((owner) => `in_${owner}_${suffix}`).find((file) => files.includes(file));
  const scaled = files.includes(`in_${name}_input`);
  const [offset, scale] = scaled ? [] : [find('offset'), find('scale')];
  // A raw count without a scale has no unit.
  const [unit, factor] = ((scaled || scale !== undefined) && UNITS.get(type)) || ['', 1];
  return {
    name: name.replace('humidityrelative', 'humidity'),
    alias: name,
    unit,
    async read(signal) {
      const read = (file: string): Promise<number> => readNumber(join(folder, file), signal);
      const raw = await read(`in_${name}_${scaled ? 'input' : 'raw'}`);
      return tidy((raw + (offset ? await read(offset) : 0)) * (scale ? await read(scale) : 1) * factor);
    },
  };
}

export async function iioChannels({ folder }: SysfsDevice): Promise<Channel[]> {
  const files = await list(folder);
  const names = new Set(files.flatMap((file) => /^in_([\w-]+)_(?:input|raw)$/.exec(file)?.[1] ?? []));
  return [...names].map((name) => channel(folder, files, name));
}

export async function readIio(sysfs: string, name: string, channel?: string, signal?: AbortSignal): Promise<number> {
  const ifNone = 'add its overlay, such as dtoverlay=dht11,gpiopin=4, to /boot/firmware/config.txt and reboot';
  const device = pickDevice(await listIio(sysfs), name, 'IIO device', ifNone);
  return pickChannel(await iioChannels(device), channel, device.name).read(signal);
}
