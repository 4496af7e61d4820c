import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/command.js';

/** A folder may import from its own layer and from those before it. */
const LAYERS = [
  ['core'],
  ['expression'],
  ['device'],
  ['runtime'],
  ['adapters'],
  ['tools'],
  ['web'],
  ['daemon'],
  ['cli'],
  ['index.ts'],
];
const layerOf = (file) => LAYERS.findIndex((layer) => layer.includes(file.split('/')[0]));

/** The one way up. A kind of input or output keeps its schema beside its code, and compiling a device needs that schema. */
const readsKinds = ({ from, to }) =>
  from.startsWith('device/') && /^adapters\/(sources|outputs)\/registry.ts$/.test(to);

const files = readdirSync(`${ROOT}src`, { recursive: true })
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => /\.tsx?$/.test(file));

/** Every import of every file, static, dynamic or of types. `to` is a path in src/, or a package's name. */
const imports = files.flatMap((from) => {
  const text = readFileSync(`${ROOT}src/${from}`, 'utf8');
  const found = text.matchAll(
    /^(?:import|export) (type )?[^;'=]*?from '([^']+)';|^import '([^']+)'|\bimport\('([^']+)'\)/gm,
  );
  return [...found].map(([, type, ...specifiers]) => {
    const specifier = specifiers.find(Boolean);
    const stem = posix.join(posix.dirname(from), specifier).replace(/\.js$/, '');
    const to = specifier.startsWith('.') ? files.find((file) => file.replace(/\.tsx?$/, '') === stem) : undefined;
    return { from, to: to ?? specifier, own: to !== undefined, type: type !== undefined };
  });
});

test('every source file belongs to a layer, and imports none above it', () => {
  expect(imports).toContainEqual({ from: 'core/statechart/chart.ts', to: 'core/table.ts', own: true, type: false });
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  const upward = imports.filter(({ from, to, own }) => own && layerOf(to) > layerOf(from));
  expect(upward.filter((found) => !readsKinds(found))).toEqual([]);
});

test('the engine imports nothing but itself', () => {
  expect(imports.filter(({ from, to }) => from.startsWith('core/') && !to.startsWith('core/'))).toEqual([]);
});

test('no import leads back to where it began', () => {
  const cleared = new Set();
  const cycles = [];
  const visit = (file, trail) => {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(' → '));
    if (trail.includes(file) || cleared.has(file)) return;
    for (const { from, to, own, type } of imports) if (from === file && own && !type) visit(to, [...trail, file]);
    cleared.add(file);
  };
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});

test('a CommonJS package is required, never imported', () => {
  const listing = readFileSync(`${ROOT}src/device/commonjs.ts`, 'utf8');
  const packages = [...listing.matchAll(/typeof import\('([^']+)'\)/g)].map(([, name]) => name);
  expect(packages).toContain('yaml');
  // What the page imports is bundled, and Node never loads it.
  const loading = imports.filter(
    ({ from, type }) => !type && from !== 'device/commonjs.ts' && !from.startsWith('web/ui/'),
  );
  expect(loading.filter(({ to }) => packages.includes(to))).toEqual([]);
});

test('a package that Node imports is one that users get', () => {
  const { dependencies } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
  const loaded = imports
    .filter(({ from, own, type }) => !own && !type && from !== 'device/commonjs.ts' && !from.startsWith('web/ui/'))
    .map(({ to }) => /^(@[^/]+\/)?[^/]+/.exec(to)[0]);
  expect(loaded).toContain('zod');
  expect(loaded.filter((name) => !name.startsWith('node:') && !(name in dependencies))).toEqual([]);
});

test('no type name is declared twice', () => {
  const homes = new Map();
  for (const file of files) {
    const declared = readFileSync(`${ROOT}src/${file}`, 'utf8').matchAll(
      /^ *(?:export )?(?:default |declare )?(?:abstract |const )?(?:class|interface|enum|type(?= \w+(?:<| =))) (?!extends )(\w+)/gm,
    );
    for (const [, name] of declared) homes.set(name, new Set(homes.get(name)).add(file));
  }
  expect(homes.get('uFsm')).toEqual(new Set(['core/machine.ts']));
  expect([...homes].filter(([, where]) => where.size > 1)).toEqual([]);
});

test('no folder has more than 16 files directly in it', () => {
  const sizes = new Map();
  for (const file of readdirSync(`${ROOT}src`, { recursive: true, withFileTypes: true })) {
    if (file.isFile()) sizes.set(file.parentPath, (sizes.get(file.parentPath) ?? 0) + 1);
  }
  expect(sizes.size).toBeGreaterThan(LAYERS.length);
  expect([...sizes].filter(([, size]) => size > 16)).toEqual([]);
});
