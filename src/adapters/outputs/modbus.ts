import { z } from 'zod';
import type { Level, LevelRange } from '../../device/output.js';
import type { Path } from '../../device/problem.js';
import { MODBUS, type ModbusPoint, orHex, pointName, pointOf, pointProblems } from '../modbus/keys.js';
import { decodeNumber, encodeNumber, TYPE_RANGES, widthOf } from '../modbus/numbers.js';
import { tidy } from '../sources/sensors/reading.js';
import { registerKind } from './kind.js';

const TABLES = ['coil', 'holding'] as const;

export interface ModbusOutput {
  readonly point: ModbusPoint;
  readonly scale: number;
  readonly offset: number;
  /** The numbers for the levels of a switch. */
  readonly on: number;
  readonly off: number;
}

const scaled = (raw: number, { scale, offset }: ModbusOutput): number => tidy(raw * scale + offset);

function rawOf(level: Level, { scale, offset, on, off }: ModbusOutput): number {
  return tidy(((typeof level === 'boolean' ? (level ? on : off) : Number(level)) - offset) / scale);
}

function rangeOf(output: ModbusOutput): LevelRange {
  const ends = TYPE_RANGES[output.point.type].map((raw) => scaled(raw, output));
  return { min: Math.min(...ends), max: Math.max(...ends) };
}

export const modbus = registerKind({
  keys: {
    ...MODBUS,
    scale: z.number().optional().describe('The level is the number in the register times this.'),
    offset: z.number().optional().describe('Added to that, after `scale`.'),
    on: orHex(z.number()).optional().describe('Makes a register a switch, which has this number when on.'),
    off: orHex(z.number()).optional().describe('Its number when off. Default: 0.'),
    activeLow: z.boolean().optional().describe('Whether a coil at 0 means on.'),
  },
  describe(written) {
    const point = pointOf(written, TABLES);
    const isCoil = point.table === 'coil';
    const { scale = 1, offset = 0, activeLow = false, on = Number(!activeLow), off = Number(activeLow) } = written;
    const address: ModbusOutput = { point, scale, offset, on, off };
    const range = rangeOf(address);
    const problems: { path: Path; message: string }[] = pointProblems(written, TABLES);
    for (const key of ['on', 'off'] as const) {
      const number = written[key];
      if (number === undefined) continue;
      if (isCoil) problems.push({ path: [key], message: `"${key}" is for a register; a coil can have "activeLow"` });
      else if (number < range.min || number > range.max)
        problems.push({ path: [key], message: `"${key}" must be a number from ${range.min} to ${range.max} here` });
    }
    if (!isCoil && written.activeLow !== undefined)
      problems.push({ path: ['activeLow'], message: '"activeLow" is for a coil; give a register "on" and "off"' });
    return {
      address,
      target: pointName(point),
      overlaps: widthOf(point) === 2 ? [pointName({ ...point, address: point.address + 1 })] : undefined,
      problems,
      range: isCoil || (written.on ?? written.off) !== undefined ? undefined : range,
      local: 'path' in point.wire,
      within: 2 * Math.max(1000, point.responseTimeout),
      expected: (level) => String(scaled(decodeNumber(encodeNumber(rawOf(level, address), point), point), address)),
    };
  },
  async open(output) {
    const { readPoint, useWire, writePoint } = await import('../modbus/client.js');
    return {
      write: (level, access) => writePoint(output.point, rawOf(level, output), access),
      async read(access) {
        const number = scaled(await readPoint(output.point, access), output);
        // A report of "NaN" would be passed over as junk.
        return Number.isFinite(number) ? String(number) : 'no number';
      },
      close: useWire(output.point),
    };
  },
});
