// Bundles the libraries that `requirePackage` loads. As npm installs them they take 30 MB, of which ufsm runs a tenth.
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

const FOLDER = 'dist/packages';
/** Two bundles use each of these, and must get the same classes. */
const SHARED = ['@nats-io/nats-core/internal', 'debug'];
/** Libraries ask for these inside a `try`, or for a way to connect that ufsm does not use. */
const LEFT_OUT = ['bufferutil', 'utf-8-validate', 'supports-color', 'web-worker', 'socks'];
const REPLACED = {
  // A copy of Node's own streams, for browsers.
  'readable-stream': 'node:stream',
  // MQTT.js loads it everywhere, and calls it only in a browser.
  'worker-timers': 'node:timers',
  // It exports a part of the other.
  '@nats-io/nats-core': '@nats-io/nats-core/internal',
};
/** The editor runs this file in the browser too, so it is copied as it is. */
const LAYOUT_WORKER = 'elk-worker.min.js';

const require = createRequire(import.meta.url);
const text = (path) => readFileSync(path, 'utf8');
/** As in src/device/commonjs.ts. */
const fileOf = (name) => name.replace('@', '').replaceAll('/', '-');

function bundledNames() {
  const { dependencies } = JSON.parse(text('package.json'));
  const listed = [...text('src/device/commonjs.ts').matchAll(/typeof import\('([^']+)'\)/g)].map(([, name]) => name);
  return [...listed.filter((name) => !(name.split('/')[0] in dependencies)), 'elkjs', ...SHARED];
}

/** One bundle requires another, where it would have had a copy. */
const linking = (names) => ({
  name: 'linking',
  setup(build) {
    const filter = new RegExp(`^(${[...names, ...Object.keys(REPLACED)].join('|')})$`);
    build.onResolve({ filter }, ({ path, kind }) => {
      if (kind === 'entry-point') return { path: require.resolve(path) };
      const name = REPLACED[path] ?? path;
      return { path: names.includes(name) ? `./${fileOf(name)}.js` : name, external: true };
    });
  },
});

function refuseCopies(inputs) {
  const twice = inputs.find((path, at) => inputs.indexOf(path) !== at);
  if (twice !== undefined)
    throw new Error(`${twice} is in two bundles; add its package to SHARED in ${import.meta.url}`);
}

function licenceOf(folder) {
  const { name, version, license = 'see below' } = JSON.parse(text(join(folder, 'package.json')));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  if (files.length === 0) throw new Error(`${name} has no licence file, so it cannot be bundled`);
  const heading = `${name} ${version} (${license})\nSource: https://www.npmjs.com/package/${name}/v/${version}`;
  return [heading, ...files.map((file) => text(join(folder, file)).trim())].join('\n\n');
}

function licences(inputs) {
  const folders = new Set(inputs.map((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)[0]));
  const parts = ['The files in this folder are built from these packages.', ...[...folders].sort().map(licenceOf)];
  return `${parts.join(`\n\n${'='.repeat(80)}\n`)}\n`;
}

/** The contents of each file by its path. The code is not minified, so that a stack trace can be read. */
export async function bundlePackages() {
  const names = bundledNames();
  const { outputFiles, metafile } = await build({
    entryPoints: names.map((name) => ({ in: name, out: fileOf(name) })),
    outdir: FOLDER,
    absWorkingDir: process.cwd(),
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20.19',
    external: [...LEFT_OUT, `./${LAYOUT_WORKER}`],
    plugins: [linking(names)],
    metafile: true,
    write: false,
    logLevel: 'error',
  });
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
  refuseCopies(inputs);
  return [
    ...outputFiles.map(({ path, contents }) => [path, contents]),
    [join(FOLDER, LAYOUT_WORKER), readFileSync(require.resolve(`elkjs/lib/${LAYOUT_WORKER}`))],
    [join(FOLDER, 'package.json'), '{ "type": "commonjs" }\n'],
    [join(FOLDER, 'LICENSES.txt'), licences(inputs)],
  ];
}
