import { access, constants } from 'node:fs/promises';
import { join } from 'node:path';
import { type Line, nameOf } from './gpio/lines.js';
import { openGpio } from './gpio/open.js';
import { findKeyboard, listKeyboards } from './keys/keyboard.js';
import { findProbes, probesTakeTurns, readDs18b20 } from './sensors/ds18b20/read.js';
import { hwmonChannels, listHwmon, showsDs18b20 } from './sensors/hwmon/read.js';
import { iioChannels, listIio } from './sensors/iio/read.js';
import type { Channel } from './sensors/reading.js';
import { listThermal, readThermal } from './sensors/thermal/read.js';
import { readName, type SysfsDevice, systemCause, uniqueName } from './system/sysfs.js';

/** One thing that an input could read. */
export interface Discovered {
  readonly kind: 'ds18b20' | 'iio' | 'hwmon' | 'thermal' | 'gpio' | 'keys';
  readonly name: string;
  readonly value?: number;
  readonly unit?: string;
  /** Why it cannot be read or used now. */
  readonly problem?: string;
  /** The keys of an input that reads it. */
  readonly input: Readonly<Record<string, unknown>>;
}

export interface Discovery {
  readonly found: readonly Discovered[];
  /** Kinds of hardware that could not be searched, and settings that deserve a look. */
  readonly notes: readonly string[];
}

const FIELDS: Readonly<Record<string, string>> = { '°C': 'celsius', '%': 'percent', hPa: 'hectopascals', V: 'volts' };

const PROBES_RULE =
  'SUBSYSTEM=="w1", KERNEL=="28-*", ACTION=="add", ' +
  `RUN+="/bin/sh -c 'cd /sys%p/.. && chgrp gpio therm_bulk_read && chmod g+w therm_bulk_read'"`;

async function measure(kind: Discovered['kind'], device: string, channel: Channel): Promise<Discovered> {
  const { name, unit } = channel;
  const outcome = await channel.read().then(
    (value) => ({ value, unit }),
    (error) => ({ problem: systemCause(error) }),
  );
  const data = { [FIELDS[unit] ?? 'value']: 'value' };
  const input = { [kind]: device, ...(name && { channel: name }), every: '30s', event: 'reading', data };
  return { kind, name: `${device} ${name}`.trim(), ...outcome, input };
}

async function measureChannels(
  kind: 'iio' | 'hwmon',
  devices: readonly SysfsDevice[],
  channelsOf: (device: SysfsDevice) => Promise<Channel[]>,
): Promise<Discovered[]> {
  const found: Discovered[] = [];
  for (const device of devices) {
    for (const channel of await channelsOf(device))
      found.push(await measure(kind, uniqueName(device, devices), channel));
  }
  return found;
}

function measureEach(
  kind: Discovered['kind'],
  names: string[],
  read: (name: string) => Promise<number>,
): Promise<Discovered[]> {
  return Promise.all(names.map((name) => measure(kind, name, { name: '', unit: '°C', read: () => read(name) })));
}

/** Lines are not read: that would turn an output into an input. */
function describeLine(line: Line, all: readonly Line[]): Discovered {
  const name = nameOf(line);
  const isUnique = name !== undefined && all.filter((other) => nameOf(other) === name).length === 1;
  const place = isUnique ? { gpio: name } : { gpio: line.offset, chip: line.label };
  return {
    kind: 'gpio',
    name: isUnique ? name : `${line.label} ${line.offset}`,
    ...(line.consumer !== undefined && { problem: `held by ${line.consumer}` }),
    input: { ...place, bias: 'pull-up', activeLow: true, press: 'pressed' },
  };
}

async function describeKeyboards(sysfs: string): Promise<Discovered[]> {
  const keyboards = await listKeyboards(sysfs);
  return Promise.all(
    keyboards.map(async (keyboard): Promise<Discovered> => {
      const keys = uniqueName(keyboard, keyboards);
      const opening = findKeyboard(sysfs, keys).then((path) => access(path, constants.R_OK));
      const outcome = await opening.catch((error) => ({ problem: systemCause(error) }));
      return { kind: 'keys', name: keyboard.name, ...outcome, input: { keys, event: 'key', data: { name: 'value' } } };
    }),
  );
}

async function outputsOutliveProcess(sysfs: string): Promise<boolean> {
  const setting = (driver: string): Promise<string | undefined> =>
    readName(join(sysfs, 'module', driver, 'parameters/persist_gpio_outputs'));
  return (await Promise.all(['pinctrl_bcm2835', 'pinctrl_rp1'].map(setting))).includes('Y');
}

/** Finds this computer's sensors, lines and keyboards, and reads each sensor once. */
export async function discover(sysfs: string): Promise<Discovery> {
  const searches: (() => Promise<Discovered[]>)[] = [
    async () => measureEach('ds18b20', await findProbes(sysfs), (id) => readDs18b20(sysfs, id)),
    async () => measureChannels('iio', await listIio(sysfs), iioChannels),
    async () =>
      measureChannels('hwmon', await listHwmon(sysfs), async (device) =>
        showsDs18b20(device) ? [] : hwmonChannels(device),
      ),
    async () => {
      const names = (await listThermal(sysfs)).map((zone, _, zones) => uniqueName(zone, zones));
      return measureEach('thermal', names, (name) => readThermal(sysfs, name));
    },
    () => describeKeyboards(sysfs),
    async () => (await openGpio()).lines.map((line, _, lines) => describeLine(line, lines)),
  ];
  const results = await Promise.allSettled(searches.map((search) => search()));
  const notes = results.flatMap((result) => (result.status === 'rejected' ? systemCause(result.reason) : []));
  if (await outputsOutliveProcess(sysfs))
    notes.push('a GPIO output stays on if ufsm is killed; add dtparam=strict_gpiod to /boot/firmware/config.txt');
  if (await probesTakeTurns(sysfs).catch(() => false))
    notes.push(
      `probes take 750 ms each; to read powered ones together, add to /etc/udev/rules.d/99-ufsm.rules: ${PROBES_RULE}`,
    );
  return { found: results.flatMap((result) => (result.status === 'fulfilled' ? result.value : [])), notes };
}
