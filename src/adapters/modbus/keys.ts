import { z } from 'zod';
import type { Path } from '../../device/problem.js';
import { alternatives, quote } from '../../device/problem.js';
import { period } from '../../device/schema/pieces.js';
import { PORT, type PortSettings, portSettings } from '../serial/keys.js';
import type { ParsedKeys } from '../sources/kind.js';
import { type Encoding, NUMBER_TYPES, widthOf } from './numbers.js';

const HOST = /^(\[[\da-f:.]+\]|[\w][\w.-]*)(?::(\d{1,5}))?$/i;

/** Manuals give addresses and commands in hexadecimal, which a device file reads as text. */
export function orHex(number: z.ZodType<number, number>): z.ZodType<number, number | string> {
  const hex = z.string().regex(/^0x[\da-f]+$/i, 'write a number with no zero in front, such as 256 or 0x100');
  return z.union([z.number(), hex]).transform(Number).pipe(number);
}

export const address = (what: string): z.ZodOptional<z.ZodType<number, number | string>> =>
  orHex(z.int().min(0).max(65_535)).optional().describe(`The address of ${what}, counted from 0.`);

/** The keys that inputs and outputs share. */
export const MODBUS = {
  modbus: z
    .string()
    .refine((text) => {
      const [, host, port = 502] = HOST.exec(text) ?? [];
      return /^\/[^\0]+$/.test(text) || (host !== undefined && Number(port) >= 1 && Number(port) <= 65_535);
    }, 'write a host such as 192.168.1.50 or plc.local:502, or the whole path of a serial port such as /dev/ttyUSB0')
    .describe('A Modbus device: host or host:port for TCP, or the path of a serial port for RTU.'),
  protocol: z
    .enum(['tcp', 'rtu'])
    .optional()
    .describe('With rtu, a host is a gateway that passes RTU frames on as they are. Default: tcp for a host.'),
  ...PORT,
  unit: orHex(z.int().min(0).max(255)).optional().describe('The unit id, or slave address. Default: 1.'),
  coil: address('a coil'),
  holding: address('a holding register'),
  type: z.enum(NUMBER_TYPES).optional().describe('What a register holds. Default: uint16.'),
  wordOrder: z
    .enum(['big', 'little'])
    .optional()
    .describe('With little, the low word of 32 bits is first. Default: big.'),
  responseTimeout: period.optional().describe('How long the device may take to answer a request. Default: 1s.'),
};

export type ModbusTable = 'coil' | 'discrete' | 'holding' | 'input';

/** A connection or a serial line. */
export type ModbusWire =
  { readonly host: string; readonly port: number; readonly protocol: 'tcp' | 'rtu' } | PortSettings;

/** One bit or number of one device. An output's is stored. */
export interface ModbusPoint extends Encoding {
  readonly wire: ModbusWire;
  readonly unit: number;
  readonly table: ModbusTable;
  readonly address: number;
  /** Milliseconds. */
  readonly responseTimeout: number;
}

type PointKeys = ParsedKeys<typeof MODBUS> & {
  readonly [Key in ModbusTable | 'scale' | 'offset']?: number;
};

export const isBit = (table: ModbusTable): boolean => table === 'coil' || table === 'discrete';

export const wireName = (wire: ModbusWire): string => ('path' in wire ? wire.path : `${wire.host}:${wire.port}`);

export const pointName = ({ wire, unit, table, address }: ModbusPoint): string =>
  `modbus ${wireName(wire)} unit ${unit} ${table} ${address}`;

function wireOf(written: PointKeys): ModbusWire {
  const [, host, port = 502] = HOST.exec(written.modbus) ?? [];
  if (host === undefined) return portSettings(written.modbus, written);
  return { host: host.toLowerCase(), port: Number(port), protocol: written.protocol ?? 'tcp' };
}

/** What the keys name, in one of these tables. */
export function pointOf(written: PointKeys, tables: readonly ModbusTable[]): ModbusPoint {
  const { unit = 1, type = 'uint16', wordOrder = 'big', responseTimeout = 1000 } = written;
  const table = tables.find((name) => name in written) ?? 'holding';
  return { wire: wireOf(written), unit, table, address: written[table] ?? 0, type, wordOrder, responseTimeout };
}

export function pointProblems(written: PointKeys, tables: readonly ModbusTable[]): { path: Path; message: string }[] {
  const point = pointOf(written, tables);
  const { wire, table, unit } = point;
  const problems: { path: Path; message: string }[] = [];
  const refuse = (keys: readonly (keyof PointKeys)[], why: string): void => {
    for (const key of keys) if (written[key] !== undefined) problems.push({ path: [key], message: `"${key}" ${why}` });
  };
  const [first, ...others] = tables.filter((name) => name in written);
  if (first === undefined)
    problems.push({ path: ['modbus'], message: `"modbus" needs an address, as ${alternatives(tables.map(quote))}` });
  refuse(others, `and "${first}" are two addresses; keep one`);
  if (isBit(table)) refuse(['type', 'wordOrder', 'scale', 'offset'], `is for a register, and "${table}" is one bit`);
  else if (widthOf(point) === 1 && !('type' in written && written.type === undefined))
    refuse(['wordOrder'], 'needs a "type" of 32 bits');
  else if (point.address === 65_535) refuse([table], 'is the last register, so it cannot hold 32 bits');
  if (written.scale === 0) refuse(['scale'], 'cannot be 0');
  if ('path' in wire) {
    if (written.protocol === 'tcp') refuse(['protocol'], 'is always rtu on a serial port');
    if (wire.framing.startsWith('7')) refuse(['framing'], 'needs 8 data bits for Modbus RTU');
  } else refuse(['baud', 'framing'], 'is for a serial port; a gateway has its own setting for it');
  if (unit === 0 && ('path' in wire || wire.protocol === 'rtu'))
    refuse(['unit'], 'cannot be 0 with RTU, where that speaks to every device and none answers');
  return problems;
}
