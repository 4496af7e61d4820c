import { execFileSync } from 'node:child_process';
import { closeSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { z } from 'zod';
import { keyNames } from '../../../src/adapters/sources/keys/names.js';
import { INPUT_KINDS } from '../../../src/adapters/sources/registry.js';
import { startSource } from '../../../src/adapters/sources/start.js';
import { SystemClock } from '../../../src/core/clock.js';
import { folder } from '../../support/folder.js';

/** A host for the source whose own keys are `written`. It records values and events in `told`, in order. */
export function recordingHost(written, { clock = new SystemClock(), file, polling, ...input } = {}) {
  const [kind] = Object.keys(written);
  const source = { kind, ...z.strictObject(INPUT_KINDS[kind].keys).parse(written) };
  source.polling = { every: 20, timeout: 30_000, retries: 0, ...polling };
  const host = {
    clock,
    device: { name: 'probe', file },
    input: { source, event: 'reading', ...input },
    told: [],
    faults: [],
    /** Whether the last word was not a fault. */
    working: false,
    alive() {
      host.working = true;
    },
    value(value) {
      host.alive();
      host.told.push(value);
    },
    event: (name, data) => host.told.push(data === undefined ? name : [name, data]),
    fault(cause) {
      host.working = false;
      host.faults.push(cause);
    },
    recall: () => host.stored,
    remember(text) {
      host.stored = text;
    },
    isIn: (state) => state === host.state,
    subscribe(_filter, listener) {
      host.receive = (payload, message) => listener({ topic: 'pad', retained: false, payload, ...message });
    },
  };
  return host;
}

/** Runs a source until the test ends. */
export async function started(written, { sysfs, ...options } = {}) {
  const host = recordingHost(written, options);
  const source = await startSource(host, { sysfs });
  onTestFinished(() => source.stop());
  return Object.assign(host, { stop: () => source.stop() });
}

/** A `w1_slave` file. */
export function probeReport(milli, { byte6 = '10', crc = 'YES' } = {}) {
  const bytes = `50 05 4b 46 7f ff ${byte6} 10 1c`;
  return `${bytes} : crc=1c ${crc}\n${bytes} t=${milli}\n`;
}

export const PROBE = 'bus/w1/devices/28-0000075a1b2c/w1_slave';

export function record(type, code, value, size = process.arch.includes('64') ? 24 : 16) {
  const bytes = Buffer.alloc(size, 0x55);
  bytes.writeUInt16LE(type, size - 8);
  bytes.writeUInt16LE(code, size - 6);
  bytes.writeInt32LE(value, size - 4);
  return bytes;
}

/** The records for `'+a *a -a'`: a press, an auto-repeat and a release, each with its scan code and its sync. */
export function keyRecords(script, size) {
  const packets = script.split(' ').map((move) => {
    const [code] = [...keyNames()].find(([, name]) => name === move.slice(1));
    return [record(4, 4, 458_756, size), record(1, code, '-+*'.indexOf(move[0]), size), record(0, 0, 0, size)];
  });
  return Buffer.concat(packets.flat());
}

/** A FIFO in the place of /dev/input/event0. */
export function keyboard(path = join(folder(), 'event0')) {
  let descriptor: number | undefined;
  const device = {
    path,
    plug() {
      execFileSync('mkfifo', [path]);
      descriptor = openSync(path, 'r+');
    },
    unplug() {
      rmSync(path, { force: true });
      if (descriptor !== undefined) closeSync(descriptor);
      descriptor = undefined;
    },
    write: (bytes) => writeSync(descriptor, bytes),
    type: (script) => device.write(keyRecords(script)),
  };
  device.plug();
  onTestFinished(device.unplug);
  return device;
}
