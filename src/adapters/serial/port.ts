import { closeSync, constants, openSync, statSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { isatty, ReadStream } from 'node:tty';
import { Program } from '../sources/system/program.js';
import { errorCode, systemCause } from '../sources/system/sysfs.js';
import type { PortSettings } from './keys.js';

/** Ample for a tool that answers in milliseconds. */
const STTY_TIME_LIMIT = 10_000;

/** By device number, who has each port. Two readers would each get a part of the bytes. */
const claims = new Map<number, { readonly user: string; stream?: Duplex }>();

export function sttyArguments({ baud, framing: [bits, parity, stopBits] }: PortSettings): string[] {
  return [
    ...[String(baud), 'raw', '-echo', '-iexten', 'clocal', 'cread', '-crtscts'],
    // Closing leaves DTR up, as many boards reset when it next rises.
    '-hupcl',
    // A damaged byte is read as NUL, and not left out.
    ...['inpck', '-ignpar'],
    `cs${bits}`,
    ...(parity === 'N' ? ['-parenb'] : ['parenb', parity === 'O' ? 'parodd' : '-parodd']),
    stopBits === '2' ? 'cstopb' : '-cstopb',
  ];
}

/** `stty` is not to open the port itself: it would become its terminal, and be hung up for everyone when it ends. */
async function setUp(descriptor: number, settings: PortSettings): Promise<void> {
  const stty = new Program('stty', sttyArguments(settings), { input: descriptor });
  const timer = setTimeout(() => void stty.kill(), STTY_TIME_LIMIT);
  const cause = await stty.ended;
  clearTimeout(timer);
  if (cause !== undefined) throw new Error(`it cannot be set to ${settings.baud} ${settings.framing}: ${cause}`);
}

function withAdvice(path: string, error: unknown): Error {
  const code = errorCode(error) ?? '';
  const advice = ['EACCES', 'EPERM'].includes(code)
    ? '; run: sudo usermod -aG dialout $USER, and log in again'
    : code === 'ENOENT'
      ? '; plug it in, or look in /dev/serial/by-id (a container needs it under "devices:")'
      : '';
  return new Error(`cannot open ${path}: ${systemCause(error)}${advice}`);
}

function streamOf(descriptor: number): Duplex {
  const stream = new ReadStream(descriptor);
  // Node opens a terminal afresh if it can, and then never closes the descriptor that it was given.
  if (Reflect.get(stream, '_handle').fd !== descriptor) closeSync(descriptor);
  // Each user hears of a failure by `close`.
  return stream.on('error', () => {}).on('end', () => stream.destroy());
}

/** Opens a port until the stream is destroyed, as it is when unplugged. `user` says what for, should another want it too. */
export async function openPort(settings: PortSettings, user: string): Promise<Duplex> {
  const { path, baud, framing } = settings;
  let [device, descriptor]: (number | undefined)[] = [];
  try {
    const file = statSync(path);
    if (!file.isCharacterDevice()) throw new Error('it is not a serial port');
    const rival = claims.get(file.rdev);
    if (rival !== undefined && !rival.stream?.destroyed)
      throw new Error(`it is in use for ${rival.user}; all that share a port must name it and set it up alike`);
    device = file.rdev;
    const claim = { user: `${user} as ${path} at ${baud} ${framing}` };
    claims.set(device, claim);
    // Without O_NONBLOCK it would wait for a modem's carrier.
    descriptor = openSync(path, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOCTTY);
    if (!isatty(descriptor)) throw new Error('it is not a serial port');
    await setUp(descriptor, settings);
    const stream = streamOf(descriptor);
    claims.set(device, { ...claim, stream });
    return stream;
  } catch (error) {
    if (device !== undefined) claims.delete(device);
    if (descriptor !== undefined) closeSync(descriptor);
    throw withAdvice(path, error);
  }
}
