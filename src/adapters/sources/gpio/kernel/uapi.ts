// The second version of the kernel's GPIO interface (linux/gpio.h). Its structures are the same on 32 and 64 bits.
import type { Bias } from '../access.js';

/** This computer's lines cannot be reached in this way, but the gpiod tools may do. */
export class NoKernelAccess extends Error {}

const NAME_BYTES = 32;
export const BYTES = { chipInfo: 68, lineInfo: 256, request: 592, values: 16, event: 48 };

const number = (direction: number, job: number, size: number): number =>
  ((direction << 30) | (size << 16) | (0xb4 << 8) | job) >>> 0;

export const IOCTL = {
  chipInfo: number(2, 0x01, BYTES.chipInfo),
  lineInfo: number(3, 0x05, BYTES.lineInfo),
  request: number(3, 0x07, BYTES.request),
  getValues: number(3, 0x0e, BYTES.values),
  setValues: number(3, 0x0f, BYTES.values),
};

export const FLAG = { used: 1 << 0, input: 1 << 2, output: 1 << 3, rising: 1 << 4, falling: 1 << 5 };
const BIAS_FLAG = { 'pull-up': 1 << 8, 'pull-down': 1 << 9, none: 1 << 10 };
const ATTRIBUTE = { outputValues: 2, debounce: 3 };

/** What `gpioinfo` shows as the holder. */
export const CONSUMER = 'ufsm';
/** The most edges that the kernel will queue. Beyond that it drops the oldest. */
export const QUEUE_LENGTH = 1024;

function nameAt(bytes: Buffer, start: number): string | undefined {
  return bytes.toString('utf8', start, start + NAME_BYTES).split('\0')[0] || undefined;
}

export function readChipInfo(bytes: Buffer): { name: string; label: string; size: number } {
  const name = nameAt(bytes, 0) ?? '';
  return { name, label: nameAt(bytes, 32) ?? name, size: bytes.readUInt32LE(64) };
}

export function lineInfoQuery(offset: number): Buffer {
  const bytes = Buffer.alloc(BYTES.lineInfo);
  bytes.writeUInt32LE(offset, 64);
  return bytes;
}

export function readLineInfo(bytes: Buffer): { name?: string; consumer?: string } {
  const used = (bytes.readUInt32LE(72) & FLAG.used) !== 0;
  return { name: nameAt(bytes, 0), consumer: used ? (nameAt(bytes, 32) ?? 'kernel') : undefined };
}

export interface LineSettings {
  readonly flags: number;
  readonly bias?: Bias;
  /** An output has it from the moment that it is one. */
  readonly high?: boolean;
  /** Milliseconds. */
  readonly debounce?: number;
}

export function lineRequest(offset: number, { flags, bias, high, debounce }: LineSettings): Buffer {
  const bytes = Buffer.alloc(BYTES.request);
  bytes.writeUInt32LE(offset, 0);
  bytes.write(CONSUMER, 256);
  bytes.writeUInt32LE(flags | (bias === undefined ? 0 : BIAS_FLAG[bias]), 288);
  if (high || debounce) {
    bytes.writeUInt32LE(1, 296);
    bytes.writeUInt32LE(high ? ATTRIBUTE.outputValues : ATTRIBUTE.debounce, 320);
    bytes.writeUInt32LE(debounce ? Math.min(Math.round(debounce * 1000), 2 ** 32 - 1) : 1, 328);
    // The mask of the lines that the attribute is for.
    bytes.writeUInt32LE(1, 336);
  }
  bytes.writeUInt32LE(1, 560);
  if (flags & FLAG.input) bytes.writeUInt32LE(QUEUE_LENGTH, 564);
  return bytes;
}

export const requestedDescriptor = (request: Buffer): number => request.readInt32LE(588);

/** The bits and the mask of one line. */
export function lineValues(high: boolean): Buffer {
  const bytes = Buffer.alloc(BYTES.values);
  bytes[0] = Number(high);
  bytes[8] = 1;
  return bytes;
}

export const isHighIn = (values: Buffer): boolean => (values.readUInt8(0) & 1) === 1;

export interface KernelEdge {
  readonly high: boolean;
  /** Milliseconds. */
  readonly stamp: number;
  /** From 1, in 32 bits. It also counts the edges that were dropped. */
  readonly sequence: number;
}

export function readEdge(bytes: Buffer, start: number): KernelEdge {
  return {
    high: bytes.readUInt32LE(start + 8) === 1,
    stamp: Number(bytes.readBigUInt64LE(start) / 1000n) / 1000,
    sequence: bytes.readUInt32LE(start + 20),
  };
}
