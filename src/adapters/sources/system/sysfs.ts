import { constants } from 'node:fs';
import { open, readdir, realpath, writeFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { causeOf } from '../../../device/problem.js';
import { excerpt, MAX_READING_BYTES, parseNumber } from '../sensors/reading.js';
import { Semaphore } from './semaphore.js';

/** A driver holds a thread for as long as it measures. Node has four, and name lookups and reloads need one too. */
const threads = new Semaphore(3);

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** `no such file or directory`, without Node's code and path around it. */
export function systemCause(error: unknown): string {
  const errno = error instanceof Error && 'errno' in error ? Number(error.errno) : 0;
  return getSystemErrorMap().get(errno)?.[1] ?? causeOf(error);
}

async function readLimited(path: string): Promise<Buffer> {
  // Without O_NONBLOCK, a pipe or a terminal would hold the thread for good, and with it the daemon's exit.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  try {
    const chunks: Buffer[] = [];
    for (let size = 0; size <= MAX_READING_BYTES; ) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(4096));
      if (bytesRead === 0) return Buffer.concat(chunks);
      chunks.push(buffer.subarray(0, bytesRead));
      size += bytesRead;
    }
    throw new Error(`it is larger than ${MAX_READING_BYTES / 1024} KiB`);
  } finally {
    await file.close();
  }
}

export async function readBytes(path: string, signal?: AbortSignal): Promise<Buffer> {
  try {
    return await threads.run(() => readLimited(path), signal);
  } catch (error) {
    const hint = errorCode(error) === 'EACCES' ? '; let the user that runs ufsm read it' : '';
    throw new Error(`cannot read ${path}: ${systemCause(error)}${hint}`, { cause: error });
  }
}

/** Writes to a file that the kernel provides. */
export function writeText(path: string, text: string): Promise<void> {
  return threads.run(() => writeFile(path, text, { flag: constants.O_WRONLY }));
}

export async function readNumber(path: string, signal?: AbortSignal): Promise<number> {
  return parseNumber(String(await readBytes(path, signal)), path);
}

/** A file that holds a name, if it can be read. */
export function readName(path: string): Promise<string | undefined> {
  return readBytes(path).then(
    (bytes) => excerpt(String(bytes), 300),
    () => undefined,
  );
}

/** A folder's entries, with `in2` before `in10`. A driver that is not loaded has no folder, and so no entries. */
export async function list(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder)).sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return [];
    throw new Error(`cannot list ${folder}: ${systemCause(error)}`);
  }
}

export interface SysfsDevice {
  readonly folder: string;
  readonly name: string;
  /** The folder of the hardware that it belongs to. */
  readonly hardware?: string;
  /** All that it answers to, the most lasting first: its name, its place on a bus (`1-0076`), its numbered folder. */
  readonly names: readonly string[];
}

/** The devices in `parent` whose folder starts with `prefix` and holds a name in `nameFile`. */
export async function listDevices(parent: string, prefix: string, nameFile: string): Promise<SysfsDevice[]> {
  const devices: SysfsDevice[] = [];
  for (const entry of await list(parent)) {
    const folder = join(parent, entry);
    const name = entry.startsWith(prefix) ? await readName(join(folder, nameFile)) : undefined;
    if (name === undefined) continue;
    const above = (await realpath(folder).catch(() => folder)).split(sep).slice(0, -1);
    if (above.at(-1) === prefix) above.pop();
    const [place = '', hardware] = [above.at(-1), above.join(sep)];
    // The device tree adds the pin to a name: dht11@4.
    const names = [name.replace(/@.*/, ''), name, ...(/\d/.test(place) ? [place] : []), entry];
    devices.push({ folder, hardware, name, names });
  }
  return devices;
}

/** The most lasting name that picks this device alone. Folder numbers can change from one boot to the next. */
export function uniqueName(device: SysfsDevice, all: readonly SysfsDevice[]): string {
  const others = all.filter((other) => other !== device).flatMap(({ names }) => names);
  return device.names.find((name) => !others.includes(name)) ?? device.name;
}

/** The one device that is `wanted`. `kind` names such devices in an error, and `ifNone` says how to get one. */
export function pickDevice(all: readonly SysfsDevice[], wanted: string, kind: string, ifNone: string): SysfsDevice {
  const lower = wanted.toLowerCase();
  const found = all.filter(({ names }) => lower === 'only' || names.some((name) => name.toLowerCase() === lower));
  if (found[0] !== undefined && found.length === 1) return found[0];
  if (all.length === 0) throw new Error(`no ${kind} is present; ${ifNone}`);
  const choices = (found.length === 0 ? all : found).map((device) => uniqueName(device, all)).join(', ');
  const problem = found.length === 0 ? `no ${kind} "${wanted}" is present` : `"${wanted}" fits more than one ${kind}`;
  throw new Error(`${problem}; choose from ${choices}`);
}
