import type { GpioAccess } from '../access.js';
import { countWithGpiomon } from './count.js';
import { driveWithGpioset } from './drive.js';
import { parseLines, runTool } from './tools.js';
import { watchWithGpiomon } from './watch.js';

/** Lines through the tools of libgpiod, 1.6 or 2. */
export async function openGpiod(): Promise<GpioAccess> {
  const major = /\(libgpiod\) v(\d+)/.exec(await runTool('gpiodetect', ['--version']))?.[1];
  if (major === undefined) throw new Error('gpiodetect is not the one of libgpiod; run: sudo apt install gpiod');
  const version = Number(major) < 2 ? 1 : 2;
  const [info, chips] = await Promise.all([runTool('gpioinfo', []), runTool('gpiodetect', [])]);
  return {
    lines: parseLines(info, chips),
    drive: (line, high) => driveWithGpioset({ ...line, version }, high),
    watch: (line, bias, listener) => watchWithGpiomon({ ...line, version }, bias, listener),
    count: (line, settings) => countWithGpiomon({ ...line, version }, settings),
  };
}
