import { createRequire } from 'node:module';
import { machine } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import type * as Ffi from 'ffi-rs';
import { NoKernelAccess } from './uapi.js';

/** Calls a function of the C library that takes integers and buffers. A failure is thrown, with Node's `code`. */
export type Libc = (name: 'ioctl' | 'pipe2' | 'dup3', ...values: readonly (number | Buffer)[]) => number;

const BINARIES: Readonly<Record<string, readonly string[]>> = {
  x64: ['x64-gnu', 'x64-musl'],
  arm64: ['arm64-gnu', 'arm64-musl'],
  arm: ['arm-gnueabihf'],
};

/**
 * The addon of ffi-rs, without its loader. That one asks Node for a diagnostic report, which takes 2 MiB and blocks on a
 * name lookup for each open socket. So the package is pinned.
 */
function loadAddon(): typeof Ffi {
  // The addon would end the process with SIGILL.
  if (/^armv[56]/.test(machine())) throw new NoKernelAccess('ffi-rs has no build for this processor');
  for (const binary of process.platform === 'linux' ? (BINARIES[process.arch] ?? []) : []) {
    try {
      return createRequire(createRequire(import.meta.url).resolve('ffi-rs'))(`@yuuang/ffi-rs-linux-${binary}`);
    } catch {
      // Only the one for this C library is installed, if any is.
    }
  }
  throw new NoKernelAccess('the optional package ffi-rs is not installed for this computer');
}

let loaded: Libc | undefined;

export function loadLibc(): Libc {
  if (loaded !== undefined) return loaded;
  const { open, load, DataType, FFITypeTag } = loadAddon();
  // An empty path is the program itself, with the C library that it has loaded.
  open({ library: 'libc', path: '' });
  const ffiTypeTag: Ffi.FFITypeTag = Reflect.get(FFITypeTag, 'Array');
  loaded = (name, ...values) => {
    const { value, errnoCode } = load<Ffi.DataType.I32, true, false>({
      library: 'libc',
      funcName: name,
      retType: DataType.I32,
      paramsType: values.map((each) =>
        typeof each === 'number' ? DataType.I32 : { ffiTypeTag, type: DataType.U8Array, length: each.length },
      ),
      // The kernel reads an ioctl's number as 32 bits, whatever their sign.
      paramsValue: values.map((each) => (typeof each === 'number' ? each | 0 : each)),
      errno: true,
      freeResultMemory: false,
    });
    if (value >= 0) return value;
    const [code, message = `error ${errnoCode}`] = getSystemErrorMap().get(-errnoCode) ?? [];
    throw Object.assign(new Error(message), { code, errno: -errnoCode });
  };
  return loaded;
}
