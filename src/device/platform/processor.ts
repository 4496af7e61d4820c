import { machine } from 'node:os';

/** A WebAssembly module that declares a function with a vector as its result. */
const VECTOR_MODULE = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0, 1, 5, 1, 0x60, 0, 1, 0x7b);

/** Absent under `--jitless`, and from the types of Node. */
declare const WebAssembly: { validate(module: Uint8Array): boolean } | undefined;

/** V8 accepts vectors only with SSE4.1. It asks the processor itself, so this holds on any system and in an emulator. */
export const lacksSse41 = (): boolean =>
  process.arch === 'x64' && typeof WebAssembly !== 'undefined' && !WebAssembly.validate(VECTOR_MODULE);

/** That of a Pi 1 or Zero, or an older one. Packages for 32-bit ARM are built for ARMv7. */
export const isArmv6 = (): boolean => process.arch === 'arm' && /^armv[4-6]/.test(machine());
