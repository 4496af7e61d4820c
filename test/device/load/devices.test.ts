import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { findDeviceFiles, loadDevice, loadDevices } from '../../../src/device/load/devices.js';
import { formatProblem } from '../../../src/device/problem.js';
import { ROOT, startProgram } from '../../support/command.js';
import { folder } from '../../support/folder.js';

const yaml = (name) => `name: ${name}\ninitial: idle\nstates: [idle]\n`;
const code = (name) => `export default { name: '${name}', initial: 'idle', states: ['idle'] };`;

async function load(root, paths = ['']) {
  const { devices, problems } = await loadDevices(paths.map((path) => join(root, path)));
  return {
    names: devices.map(({ name }) => name),
    problems: problems.map((problem) => formatProblem(problem).replaceAll(`${root}/`, '')),
  };
}

test('every kind of device file loads, with its extension in any case', async () => {
  const root = folder({
    'a.yaml': yaml('a'),
    'b.YML': yaml('b'),
    'c.TS': code('c'),
    'd.mts': code('d'),
    'e.js': code('e'),
    'f.mjs': code('f'),
    'g.cjs': code('g').replace('export default', 'module.exports ='),
    'h ü#%20.ts': code('h'),
  });
  expect(await load(root)).toEqual({ names: [...'abcdefgh'], problems: [] });
});

test('subfolders, tests, backups and the files of other tools are no devices', () => {
  const others =
    `pi/pump.yaml old.yaml/x a.test.yaml a.TEST.ts a.spec.js env.d.ts .hidden.yaml ._a.yaml .#a.yaml #a.yaml#
    a.yaml~ a.yaml.bak a.orig.yaml _shared.ts compose.yaml compose.override.yml docker-compose.yml pnpm-lock.yaml
    vitest.config.ts package.json README.md`.split(/\s+/);
  const root = folder(
    Object.fromEntries([...others, 'a.yaml', 'composer.yaml', 'test.yaml'].map((name) => [name, ''])),
  );
  expect(findDeviceFiles([root]).map((file) => basename(file))).toEqual(['a.yaml', 'composer.yaml', 'test.yaml']);
});

test("a shell's glob may include scenario files, but one alone is a mistake", async () => {
  const root = folder({ 'a.yaml': yaml('a'), 'a.test.yaml': '' });
  expect(await load(root, ['a.test.yaml', 'a.yaml'])).toEqual({ names: ['a'], problems: [] });
  expect((await load(root, ['a.test.yaml'])).problems).toEqual([expect.stringMatching(/^a.test.yaml: .*a test/)]);
});

test('a file that is named twice, or through a link, loads once', async () => {
  const root = folder({ 'a.yaml': yaml('a') });
  symlinkSync(join(root, 'a.yaml'), join(root, 'link.yaml'));
  expect(await load(root, ['', 'a.yaml'])).toEqual({ names: ['a'], problems: [] });
});

test('broken files are reported with their places, and the others load', async () => {
  const root = folder({
    'a.yaml': yaml('a').replace('initial: idle', 'initial: idel'),
    'b.ts': '\nconst = 1;',
    'c.yaml': yaml('c'),
    'd.ts': code('d'),
  });
  expect(await load(root)).toEqual({
    names: ['c', 'd'],
    problems: ['a.yaml:2:10: unknown state "idel"; did you mean "idle"?', expect.stringMatching(/^b.ts:2:7: Expected/)],
  });
});

test('of two devices with one name, the one whose file has that name stays', async () => {
  expect(await load(folder({ 'heater copy.yaml': yaml('heater'), 'heater.yaml': yaml('heater') }))).toEqual({
    names: ['heater'],
    problems: ['heater copy.yaml: the name "heater" is already that of heater.yaml; give this device another'],
  });
});

test('a path that is no device file says why', async () => {
  const root = folder({ 'notes.txt': '' });
  execFileSync('mkfifo', [join(root, 'pipe.yaml')]);
  symlinkSync(join(root, 'gone'), join(root, 'dangling.yaml'));
  expect((await load(root, ['', 'missing', 'notes.txt'])).problems).toEqual([
    'dangling.yaml: there is no such file or folder',
    'pipe.yaml: it is not a regular file',
    'missing: there is no such file or folder',
    'notes.txt: a device file ends in .yaml, .yml, .ts or .js',
  ]);
});

test('text in an old code page is refused rather than garbled', async () => {
  const text = Buffer.from(`${yaml('a')}description: \xea\xf3\xf5\xed\xff`, 'latin1');
  expect((await load(folder({ 'a.yaml': text }))).problems).toEqual([expect.stringMatching(/^a.yaml:4:14: .*UTF-8/)]);
});

test('a file of 1 MiB loads, and a larger one only with a higher limit', async () => {
  const padded = (size) => `${yaml('a')}#`.padEnd(size, 'x');
  const root = folder({ 'fits.yaml': padded(2 ** 20), 'large.yaml': padded(2 ** 20 + 1) });
  expect(await load(root)).toEqual({
    names: ['a'],
    problems: ['large.yaml: the file has 1048577 bytes, and a device file may have 1048576'],
  });
  expect((await loadDevice(join(root, 'large.yaml'), { maxBytes: 2 ** 21 })).name).toBe('a');
});

test.each([
  ['a.yaml', yaml('a'), 'yaml'],
  ['a.ts', code('a'), 'esbuild'],
])('loading %s loads only the compiler that it needs', async (name, text, expected) => {
  const script = `
    import { createRequire } from 'node:module';
    import { loadDevice } from '${ROOT}dist/device/load/devices.js';
    await loadDevice('${name}');
    const files = Object.keys(createRequire(import.meta.url).cache).join();
    console.log(['yaml', 'esbuild'].filter((name) => new RegExp('(node_modules|packages)/' + name).test(files)).join());`;
  const run = startProgram(process.execPath, ['main.mjs'], { cwd: folder({ [name]: text, 'main.mjs': script }) });
  await run.exited;
  expect(run.output).toBe(`${expected}\n`);
});
