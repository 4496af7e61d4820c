import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { freePort } from '../../support/command.js';
import { cable } from '../../support/hardware/pty.js';
import { findProgram } from '../../support/programs.js';

/** What `pip install pymodbus pyserial` puts on the PATH. */
export const PYMODBUS = 'pymodbus.simulator';

/** A device that pymodbus plays, reached by `tcp`, through a `gateway` that passes on RTU, or on a `serial` port. */
export async function pymodbus(way) {
  const line = way === 'serial' ? await cable() : undefined;
  const port = line?.far ?? (await freePort());
  const beside = join(dirname(findProgram(PYMODBUS)), 'python3');
  let python: ReturnType<typeof spawn>;
  let ended: Promise<unknown>;
  let printed: AsyncIterator<string>;
  let errors = '';
  const next = async () => (await printed.next()).value ?? Promise.reject(new Error(`pymodbus ended: ${errors}`));
  const ask = async (...words) => {
    python.stdin.write(`${JSON.stringify(words)}\n`);
    return JSON.parse(await next());
  };
  const device = {
    line,
    /** The keys that reach it, in YAML. */
    keys: line
      ? `modbus: ${line.near}, baud: 115200`
      : `modbus: "127.0.0.1:${port}"${way === 'gateway' ? ', protocol: rtu' : ''}`,
    async powerOn() {
      const script = new URL('server.py', import.meta.url).pathname;
      python = spawn(existsSync(beside) ? beside : 'python3', [script, way, String(port)]);
      ended = once(python, 'close');
      python.stderr.on('data', (text) => (errors += text));
      printed = createInterface(python.stdout)[Symbol.asyncIterator]();
      await next();
    },
    async powerOff() {
      python.kill('SIGKILL');
      await ended;
    },
    coils: async (unit = 1) => (await ask(unit, 1, 0, 3)).map(Number).join(''),
    setCoil: (address, on) => ask(1, 5, address, [on]),
    holding: (address, count) => ask(1, 3, address, count),
    setHolding: (address, values) => ask(1, 16, address, values),
  };
  onTestFinished(device.powerOff);
  await device.powerOn();
  return device;
}
