import { closeSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, systemCause } from '../../system/sysfs.js';
import type { GpioAccess } from '../access.js';
import { type Line, withAdvice } from '../lines.js';
import { ClaimedLine } from './claimed-line.js';
import { countPulses, driveLine, watchLine } from './holders.js';
import type { Libc } from './libc.js';
import {
  BYTES,
  FLAG,
  IOCTL,
  type LineSettings,
  lineInfoQuery,
  lineRequest,
  NoKernelAccess,
  readChipInfo,
  readLineInfo,
  requestedDescriptor,
} from './uapi.js';

/** The paths of the chips in `dev`, with 2 before 10. */
export function findChips(dev: string): string[] {
  try {
    const names = readdirSync(dev).filter((name) => /^gpiochip\d+$/.test(name));
    return names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1)).map((name) => join(dev, name));
  } catch {
    return [];
  }
}

function withChip<Result>(path: string, use: (descriptor: number) => Result): Result {
  const descriptor = openSync(path, 'r+');
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function linesOf(descriptor: number, libc: Libc): Line[] {
  const info = Buffer.alloc(BYTES.chipInfo);
  libc('ioctl', descriptor, IOCTL.chipInfo, info);
  const { name: chip, label, size } = readChipInfo(info);
  return Array.from({ length: size }, (_, offset) => {
    const query = lineInfoQuery(offset);
    try {
      libc('ioctl', descriptor, IOCTL.lineInfo, query);
    } catch (error) {
      if (errorCode(error) !== 'EINVAL' && errorCode(error) !== 'ENOTTY') throw error;
      throw new NoKernelAccess('this kernel is older than 5.10');
    }
    return { chip, label, offset, ...readLineInfo(query) };
  });
}

/** Lines through their chips' character devices, in this process: the kernel frees them the moment that it dies. */
export function openKernel(chips: readonly string[], libc: () => Libc): GpioAccess {
  const lines: Line[] = [];
  /** By the kernel's name. A Pi 5 has a link as a second path, and a container may have any path. */
  const paths = new Map<string, string>();
  let unlisted: string | undefined;
  for (const path of chips) {
    try {
      const found = withChip(path, (descriptor) => linesOf(descriptor, libc()));
      if (found[0] === undefined || paths.has(found[0].chip)) continue;
      paths.set(found[0].chip, path);
      lines.push(...found);
    } catch (error) {
      if (error instanceof NoKernelAccess) throw error;
      unlisted ??= withAdvice(`cannot open ${path}: ${systemCause(error)}`).message;
    }
  }
  if (lines.length === 0 && unlisted !== undefined) throw new Error(unlisted);

  function claim({ chip, label, offset }: Line, settings: LineSettings): ClaimedLine {
    const request = lineRequest(offset, settings);
    try {
      withChip(paths.get(chip) ?? '', (descriptor) => libc()('ioctl', descriptor, IOCTL.request, request));
    } catch (error) {
      const deaf = errorCode(error) === 'ENXIO' ? '; its chip reports no edges, so wire up its interrupt pin' : '';
      throw withAdvice(`cannot claim line ${offset} of ${label}: ${systemCause(error)}${deaf}`);
    }
    return new ClaimedLine(requestedDescriptor(request), libc());
  }

  return {
    lines,
    unlisted,
    drive: async (line, high) => driveLine(claim(line, { flags: FLAG.output, high }), high),
    watch: async (line, bias, listener) =>
      watchLine(claim(line, { flags: FLAG.input | FLAG.rising | FLAG.falling, bias }), bias, listener),
    count: async (line, { bias, rising, debounce }) =>
      countPulses(claim(line, { flags: FLAG.input | (rising ? FLAG.rising : FLAG.falling), bias, debounce })),
  };
}
