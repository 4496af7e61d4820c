import { appendFileSync, chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { folder } from '../../../support/folder.js';

const TOOLS = ['gpiodetect', 'gpioinfo', 'gpioget', 'gpiomon', 'gpioset'];
const STAND_IN = readFileSync(new URL('gpiod-stand-in.mjs', import.meta.url), 'utf8');
const header = Array.from({ length: 28 }, (_, offset) => `GPIO${offset}`);

export const PI_4 = [
  { name: 'gpiochip0', label: 'pinctrl-bcm2711', lines: header },
  { name: 'gpiochip1', label: 'raspberrypi-exp-gpio', lines: ['BT_ON', null] },
];
/** Before kernel 6.6.45, the header was the last chip. */
export const PI_5 = [
  { name: 'gpiochip0', label: 'gpio-brcmstb@107d508500', lines: Array(32).fill('-') },
  { name: 'gpiochip4', label: 'pinctrl-rp1', lines: header },
];

export function isRunning(pid) {
  try {
    return /\) [^Z]/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Puts stand-ins for the gpiod tools on the PATH until the test ends. Like a Pi's, its outputs stay as last driven. */
export function board(version, chips = PI_4, { wrapped = false } = {}) {
  const script = `#!${process.execPath}\n${STAND_IN}`;
  const root = folder({
    'board.json': JSON.stringify({ version, chips, wrapped }),
    'package.json': '{"type":"module"}',
    ...Object.fromEntries(TOOLS.map((tool) => [tool, script])),
  });
  for (const tool of TOOLS) chmodSync(join(root, tool), 0o755);
  vi.stubEnv('PATH', `${root}${delimiter}${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const headerChip = chips.find(({ label }) => label.startsWith('pinctrl'))?.name;
  return {
    deny: () => writeFileSync(join(root, 'denied'), 'yes'),
    allow: () => rmSync(join(root, 'denied')),
    line(offset, chip = headerChip) {
      const path = (kind) => join(root, `${chip}-${offset}.${kind}`);
      const read = (kind) => (existsSync(path(kind)) ? readFileSync(path(kind), 'utf8') : '');
      return {
        set: (level, stamp = Math.round(performance.now())) => appendFileSync(path('edges'), `${level} ${stamp}\n`),
        /** Edges that come faster than they are read, as `[level, stamp]`. */
        burst: (edges) => appendFileSync(path('edges'), edges.map((edge) => `${edge.join(' ')}\n`).join('')),
        /** Every level that it was driven to, such as `'010'`. */
        driven: () => read('driven'),
        bias: () => read('bias'),
        /** The process that holds it. */
        holder: () => [Number.parseInt(read('holder'), 10)].find(isRunning),
        isWatched: () => read('holder').endsWith('gpiomon') && isRunning(Number.parseInt(read('holder'), 10)),
        occupy: (consumer) => writeFileSync(path('holder'), `${process.pid} ${consumer}`),
        vacate: () => rmSync(path('holder')),
      };
    },
  };
}
