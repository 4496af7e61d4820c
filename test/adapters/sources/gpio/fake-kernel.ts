import { execFileSync } from 'node:child_process';
import { closeSync, constants, fstatSync, openSync, readFileSync, readlinkSync, writeSync } from 'node:fs';
import { constants as system } from 'node:os';
import { basename, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { loadLibc } from '../../../../src/adapters/sources/gpio/kernel/libc.js';
import { openGpio } from '../../../../src/adapters/sources/gpio/open.js';
import { folder } from '../../../support/folder.js';
import { PI_4 } from './board.js';

const failure = (code) => Object.assign(new Error(code), { code, errno: -system.errno[code] });

/** The numbers and offsets below are those that a C compiler gives for linux/gpio.h. */
const [CHIP_INFO, LINE_INFO, GET_LINE, GET_VALUES, SET_VALUES] = [
  0x8044b401, 0xc100b405, 0xc250b407, 0xc010b40e, 0xc010b40f,
];

/** One line. Its handle is a FIFO, so that reads, the event loop and `close` are the real ones. */
class FakeLine {
  level = 0;
  /** Every level that it was driven to, such as `'010'`. */
  driven = '';
  claims = 0;
  request: { flags: number; debounce?: number; queue: number } | undefined;
  /** Another program that has it. */
  consumer: string | undefined;
  gone = false;
  private sequence = 0;
  private writer: number | undefined;

  constructor(readonly path: string) {}

  /** A FIFO with no reader refuses a writer. */
  get held(): boolean {
    try {
      closeSync(openSync(this.path, constants.O_WRONLY | constants.O_NONBLOCK));
      return true;
    } catch {
      return false;
    }
  }

  claim(bytes: Buffer): number {
    if (this.consumer !== undefined || this.held) throw failure('EBUSY');
    if (this.claims++ === 0) execFileSync('mkfifo', [this.path]);
    const attribute = (id) =>
      bytes.readUInt32LE(296) === 1 && bytes.readUInt32LE(320) === id && bytes[336] === 1
        ? bytes.readUInt32LE(328)
        : undefined;
    this.request = { flags: bytes.readUInt32LE(288), debounce: attribute(3), queue: bytes.readUInt32LE(564) };
    if (this.request.flags & 8) this.drive(attribute(2) ?? 0);
    this.sequence = 0;
    this.close();
    const reader = openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK);
    this.writer = openSync(this.path, 'w');
    return reader;
  }

  drive(level: number): void {
    this.level = level;
    this.driven += level;
  }

  /** Edges as `[level, stamp]`, all before the next read. A full queue drops the oldest, which keep their numbers. */
  burst(edges): void {
    const { flags = 0, queue = 16 } = this.request ?? {};
    const events = edges.flatMap(([level, stamp]) => {
      this.level = level;
      if (!(flags & (level ? 16 : 32))) return [];
      const event = Buffer.alloc(48);
      event.writeBigUInt64LE(BigInt(Math.round(stamp * 1e6)));
      event.writeUInt32LE(level ? 1 : 2, 8);
      this.sequence = (this.sequence + 1) >>> 0;
      for (const at of [16, 20]) event.writeUInt32LE(this.sequence, at);
      return event;
    });
    if (events.length > 0 && this.held) writeSync(this.writer, Buffer.concat(events.slice(-queue)));
  }

  /** Edges that the queue has dropped. */
  skip(count: number): void {
    this.sequence = (this.sequence + count) >>> 0;
  }

  close(): void {
    if (this.writer !== undefined) closeSync(this.writer);
    this.writer = undefined;
  }
}

/** Answers the GPIO ioctls for a /dev in a folder. Every other call goes to the real C library. */
export function fakeKernel(chips = PI_4, { old = false } = {}) {
  const dev = folder(Object.fromEntries(chips.map(({ name, path = name }) => [path, name])));
  const lines = new Map<string, FakeLine>();
  const line = (offset, chip = 'gpiochip0') => {
    const path = join(dev, `line-${chip}-${offset}`);
    return lines.get(path) ?? lines.set(path, new FakeLine(path)).get(path);
  };
  onTestFinished(() => lines.forEach((each) => void each.close()));
  vi.stubEnv('UFSM_GPIO', '');
  const denied = new Set();

  function onChip(path, request, bytes) {
    if (denied.has(basename(path))) throw failure('EACCES');
    const chip = chips.find(({ name }) => name === readFileSync(path, 'utf8'));
    if (request === CHIP_INFO) {
      bytes.write(chip.name);
      bytes.write(chip.label.slice(0, 31), 32);
      bytes.writeUInt32LE(chip.lines.length, 64);
    } else if (request === LINE_INFO && !old) {
      const offset = bytes.readUInt32LE(64);
      const { consumer, claims } = line(offset, chip.name);
      const user = consumer ?? (claims > 0 && line(offset, chip.name).held ? 'ufsm' : undefined);
      bytes.write(chip.lines[offset] ?? '');
      bytes.write(user ?? '', 32);
      bytes.writeUInt32LE(user === undefined ? 4 : 5, 72);
    } else if (request === GET_LINE && bytes.readUInt32LE(560) === 1)
      bytes.writeInt32LE(line(bytes.readUInt32LE(0), chip.name).claim(bytes), 588);
    else throw failure('EINVAL');
  }

  function libc(name, ...values) {
    const [descriptor, request, bytes] = values;
    if (name !== 'ioctl' || ((request >> 8) & 0xff) !== 0xb4) return loadLibc()(name, ...values);
    if (bytes.length !== ((request >>> 16) & 0x3fff)) throw failure('EFAULT');
    const path = join(dev, basename(readlinkSync(`/proc/self/fd/${descriptor}`)));
    if (!fstatSync(descriptor).isFIFO()) onChip(path, request, bytes);
    else if (lines.get(path).gone) throw failure('ENODEV');
    else if (request === GET_VALUES && bytes[8] === 1) bytes[0] = lines.get(path).level;
    else if (request === SET_VALUES && bytes[8] === 1) lines.get(path).drive(bytes[0]);
    else throw failure('EINVAL');
    return 0;
  }

  return { dev, line, denied, open: () => openGpio(dev, () => libc) };
}
