import { join } from 'node:path';
import { list, listDevices, pickDevice, readName, readNumber, type SysfsDevice } from '../../system/sysfs.js';
import { isDs18b20, readProbe } from '../ds18b20/read.js';
import { type Channel, pickChannel } from '../reading.js';

/** The everyday unit, and how many of the kernel's make one. */
const UNITS = new Map<string, readonly [unit: string, divisor: number]>([
  ['temp', ['°C', 1e3]],
  ['humidity', ['%', 1e3]],
  ['in', ['V', 1e3]],
  ['curr', ['A', 1e3]],
  ['power', ['W', 1e6]],
  ['energy', ['J', 1e6]],
  ['fan', ['rpm', 1]],
]);

/** The name of every 1-Wire thermometer. */
const ONE_WIRE = 'w1_slave_temp';

export const listHwmon = (sysfs: string): Promise<SysfsDevice[]> =>
  listDevices(join(sysfs, 'class/hwmon'), 'hwmon', 'name');

/** Whether it is a second view of a probe that the input `ds18b20` reads. */
export const showsDs18b20 = ({ name, hardware = '' }: SysfsDevice): boolean => name === ONE_WIRE && isDs18b20(hardware);

export async function hwmonChannels({ folder, hardware, name: device }: SysfsDevice): Promise<Channel[]> {
  // Here the kernel gives a shorted bus as 0 °C, and a probe without power as 85. Its own report tells them apart.
  if (device === ONE_WIRE && hardware !== undefined)
    return [{ name: 'temp1', unit: '°C', read: (signal) => readProbe(hardware, { signal }) }];
  const files = await list(folder);
  const names = files.flatMap((file) => /^([a-z]+\d+)_input$/.exec(file)?.[1] ?? []);
  return Promise.all(
    names.map(async (name): Promise<Channel> => {
      const [unit, divisor] = UNITS.get(name.replace(/\d+$/, '')) ?? ['', 1];
      return {
        name,
        alias: files.includes(`${name}_label`) ? await readName(join(folder, `${name}_label`)) : undefined,
        unit,
        async read(signal) {
          if (files.includes(`${name}_fault`) && (await readNumber(join(folder, `${name}_fault`), signal)) !== 0)
            throw new Error(`${device} reports a fault on ${name}; check the sensor's wiring`);
          return (await readNumber(join(folder, `${name}_input`), signal)) / divisor;
        },
      };
    }),
  );
}

export async function readHwmon(sysfs: string, name: string, channel?: string, signal?: AbortSignal): Promise<number> {
  const device = pickDevice(await listHwmon(sysfs), name, 'hwmon device', 'load its driver or overlay');
  return pickChannel(await hwmonChannels(device), channel, device.name).read(signal);
}
