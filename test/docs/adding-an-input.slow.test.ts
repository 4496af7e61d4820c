import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, startProgram } from '../support/command.js';
import { folder } from '../support/folder.js';

const page = readFileSync(`${ROOT}CONTRIBUTING.md`, 'utf8');
const samples = [...page.matchAll(/^```ts\n(\/\/ (src\/adapters\/(?:sources|outputs)\/\S+)\n.*?)^```/gms)];

const DEVICE = `import { defineDevice } from 'ufsm';
export default defineDevice({
  name: 'probe',
  initial: 'new',
  events: { poke: null, reading: { free: 'number' } },
  inputs: [{ signal: 'SIGUSR2', event: 'poke' }, { disk: '/', every: '1h', event: 'reading' }],
  outputs: { lamp: { led: 'ACT' } },
  states: { new: {}, measured: { enter: { log: 'measured' } }, poked: { outputs: { lamp: 200 }, enter: { log: 'poked' } } },
  transitions: [{ event: 'reading', to: 'measured' }, { event: 'poke', to: 'poked' }],
});
// @ts-expect-error: the new key has its type
defineDevice({ name: 'a', initial: 'a', states: { a: {} }, inputs: [{ signal: 'SIGKILL' }] });`;

/** A copy of the project with the page's files, each entered in the registry. */
function extendedProject() {
  const cwd = folder();
  for (const part of ['src', 'scripts', 'package.json', 'tsconfig.json'])
    cpSync(ROOT + part, join(cwd, part), { recursive: true });
  symlinkSync(`${ROOT}node_modules`, join(cwd, 'node_modules'));
  for (const [, text, path] of samples) {
    const name = basename(path, '.ts');
    const registry = join(cwd, dirname(path), 'registry.ts');
    writeFileSync(join(cwd, path), text);
    const entered = readFileSync(registry, 'utf8').replace(/^};/m, `${name},\n};`);
    writeFileSync(registry, `import { ${name} } from './${name}.js';\n${entered}`);
  }
  // The copy in src/ is there to be type-checked.
  writeFileSync(join(cwd, 'src/probe.ts'), DEVICE.replace("'ufsm'", "'./index.js'"));
  writeFileSync(join(cwd, 'probe.ts'), DEVICE);
  return cwd;
}

test("the page's inputs and output need only their file and a registry to have types and a JSON Schema, and to run", async () => {
  const cwd = extendedProject();
  const node = (...args) => startProgram(process.execPath, args, { cwd });
  const build = node('scripts/build.mjs', '--types');
  expect([await build.exited, build.output]).toEqual([0, '']);
  expect(readFileSync(join(cwd, 'dist/device.schema.json'), 'utf8')).toContain(
    'Fires when the daemon gets this signal.',
  );

  const local = ['--data', 'none', '--mqtt-host', '127.0.0.1', '--mqtt-port', '0', '--http-port', 'none'];
  const sysfs = folder({ 'class/leds/ACT/brightness': '255' });
  const brightness = () => readFileSync(join(sysfs, 'class/leds/ACT/brightness'), 'utf8');
  const daemon = node('dist/cli/main.js', 'run', 'probe.ts', '--sysfs', sysfs, ...local);
  await daemon.printed(/measured/);
  daemon.child.kill('SIGUSR2');
  await daemon.printed(/poked/);
  await expect.poll(brightness).toBe('200');
  expect([await daemon.stop(), brightness()]).toEqual([0, '0']);
}, 180_000);
