import { constants } from 'node:fs';
import { access, readFile, realpath, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Level } from '../../../device/output.js';
import { errorCode, list, systemCause } from '../../sources/system/sysfs.js';
import type { RegisterAccess, RegisterDriver } from '../kind.js';
import { onTime, type PwmOutput, percentText } from './duty.js';

/** How long udev may take to give the files of a channel that was just exported to the group `gpio`. */
const UDEV_TIME = 2000;
const WRITTEN = ['period', 'duty_cycle', 'enable'] as const;

/** What the kernel has set, under the names of its files. Times are in nanoseconds. */
export type ChannelState = Record<(typeof WRITTEN)[number], number>;

/** The kernel refuses a duty longer than the period, and anything while the period is 0. Enabling last emits nothing wrong. */
export function writesFor(now: ChannelState, wanted: ChannelState): (keyof ChannelState)[] {
  const order = wanted.period < now.period ? (['duty_cycle', 'period', 'enable'] as const) : WRITTEN;
  return order.filter((file) => now[file] !== wanted[file]);
}

function withAdvice(verb: string, path: string, error: unknown): Error {
  const advice = new Map([
    ['EACCES', '; run: sudo usermod -aG gpio $USER, and log in again'],
    ['EROFS', '; the service or the container must be allowed to write under /sys'],
    ['EBUSY', '; a driver of the kernel has this channel, such as that of a fan or of the audio jack'],
    ['EINVAL', basename(path) === 'export' ? '' : '; the chip may not be able to make this "frequency"'],
  ]);
  return new Error(`cannot ${verb} ${path}: ${systemCause(error)}${advice.get(errorCode(error) ?? '') ?? ''}`);
}

/** Not behind the sensors' semaphore, as going safe must not wait for a thermometer. */
const read = (path: string): Promise<string> =>
  readFile(path, 'utf8').then(
    (text) => text.trim(),
    (error) => Promise.reject(withAdvice('read', path, error)),
  );

const write = (path: string, number: number): Promise<void> =>
  writeFile(path, String(number), { flag: constants.O_WRONLY | constants.O_TRUNC }).catch((error) =>
    Promise.reject(withAdvice('write', path, error)),
  );

const exists = (path: string): Promise<boolean> =>
  access(path).then(
    () => true,
    () => false,
  );

/** The folder of the chip. Their numbers differ between kernels, so the name of its device does too. */
async function findChip(sysfs: string, wanted: string | undefined): Promise<string> {
  const parent = join(sysfs, 'class/pwm');
  const chips: { name: string; device: string }[] = [];
  for (const name of (await list(parent)).filter((entry) => entry.startsWith('pwmchip')))
    chips.push({ name, device: basename(await realpath(join(parent, name, 'device')).catch(() => name)) });
  const found = chips.filter(({ name, device }) => [undefined, name, device].includes(wanted));
  if (found[0] !== undefined && found.length === 1) return join(parent, found[0].name);
  if (chips.length === 0)
    throw new Error('this computer has no PWM chip; add dtoverlay=pwm-2chan to /boot/firmware/config.txt and reboot');
  const problem = found.length === 0 ? `there is no PWM chip "${wanted}"` : 'there are several PWM chips';
  throw new Error(
    `${problem}; set "chip" to one of ${chips.map(({ name, device }) => `${device} (${name})`).join(', ')}`,
  );
}

async function exportChannel(chip: string, channel: number, signal: AbortSignal): Promise<void> {
  const folder = join(chip, `pwm${channel}`);
  if (await exists(folder)) return;
  const count = Number(await read(join(chip, 'npwm')));
  if (channel >= count) throw new Error(`${basename(chip)} has no channel ${channel}, only 0 to ${count - 1}`);
  await write(join(chip, 'export'), channel);
  for (const deadline = performance.now() + UDEV_TIME; performance.now() < deadline; await sleep(10)) {
    const looks = await Promise.allSettled(WRITTEN.map((file) => access(join(folder, file), constants.W_OK)));
    if (signal.aborted || looks.every(({ status }) => status === 'fulfilled')) return;
  }
}

async function stateOf(folder: string, { activeLow }: PwmOutput): Promise<ChannelState & { inverted: boolean }> {
  const [period = 0, duty_cycle = 0, enable = 0] = (
    await Promise.all(WRITTEN.map((file) => read(join(folder, file))))
  ).map(Number);
  // Not every chip can change its polarity, so it is taken as it is.
  const inverted = ((await read(join(folder, 'polarity'))) === 'inversed') !== activeLow;
  return { period, duty_cycle, enable, inverted };
}

async function setLevel(folder: string, output: PwmOutput, level: Level, access: RegisterAccess): Promise<void> {
  const apply = async (period: number): Promise<void> => {
    const now = await stateOf(folder, output);
    const time = onTime(level, { ...output, period });
    // It is never disabled, as a pin may then stop at either level.
    const wanted = { period, duty_cycle: now.inverted ? period - time : time, enable: 1 };
    access.signal.throwIfAborted();
    for (const file of writesFor(now, wanted)) await write(join(folder, file), wanted[file]);
  };
  try {
    await apply(output.period);
  } catch (error) {
    // A frequency that the chip refuses must not keep the load running at its old one.
    const { period, enable } = await stateOf(folder, output);
    if (access.purpose === 'safe' && enable === 1) await apply(period).catch(() => {});
    throw error;
  }
}

/** By channel number, the work under way. An output that takes over a channel waits for the last write of the old one. */
const turns = new Map<number, Promise<unknown>>();

export function openChannel(output: PwmOutput, sysfs: string): RegisterDriver {
  const { channel } = output;
  const inTurn = <Result>(task: (chip: string, folder: string) => Promise<Result>): Promise<Result> => {
    const run = async (): Promise<Result> => {
      const chip = await findChip(sysfs, output.chip);
      return task(chip, join(chip, `pwm${channel}`));
    };
    const done = (turns.get(channel) ?? Promise.resolve()).then(run, run);
    turns.set(channel, done);
    return done;
  };
  return {
    write: (level, access) =>
      inTurn(async (chip, folder) => {
        await exportChannel(chip, channel, access.signal);
        await setLevel(folder, output, level, access);
      }),
    read: () =>
      inTurn(async (_chip, folder) => {
        if (!(await exists(folder))) return 'not exported';
        const { period, duty_cycle, enable, inverted } = await stateOf(folder, output);
        if (enable !== 1) return 'disabled';
        const percent = percentText(inverted ? period - duty_cycle : duty_cycle, period);
        return period === output.period ? percent : `${percent} at ${Math.round(1e9 / period)} Hz`;
      }),
    close() {},
  };
}
