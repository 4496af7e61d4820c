import { causeOf } from '../../../device/problem.js';
import type { GpioAccess } from './access.js';
import { findChips, openKernel } from './kernel/chips.js';
import { type Libc, loadLibc } from './kernel/libc.js';
import { NoKernelAccess } from './kernel/uapi.js';

const openGpiod = async (): Promise<GpioAccess> => (await import('./gpiod/open.js')).openGpiod();

const isUninstalled = (error: unknown): boolean => causeOf(error).startsWith('gpiodetect is not installed');

/** The kernel's character device where it can be used, and else the gpiod tools. `UFSM_GPIO` insists on one. */
export async function openGpio(dev = '/dev', libc: () => Libc = loadLibc): Promise<GpioAccess> {
  const way = process.env.UFSM_GPIO || 'auto';
  if (way === 'gpiod') return openGpiod();
  if (way !== 'auto' && way !== 'kernel') throw new Error(`UFSM_GPIO is "${way}"; set it to auto, kernel or gpiod`);
  const chips = findChips(dev);
  if (chips.length === 0 && way === 'auto') {
    // With no chip, installing the tools would not help.
    return openGpiod().catch((error) => (isUninstalled(error) ? openKernel([], libc) : Promise.reject(error)));
  }
  try {
    return openKernel(chips, libc);
  } catch (error) {
    if (!(error instanceof NoKernelAccess)) throw error;
    if (way === 'kernel') throw new Error(`${error.message}; leave UFSM_GPIO out to use the gpiod tools`);
    return openGpiod().catch((second) => {
      throw isUninstalled(second) ? new Error(`${error.message}, and ${causeOf(second)}`) : second;
    });
  }
}
