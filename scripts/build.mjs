// Compiles src/ to dist/. With --types it adds the declarations.
import './node-version.mjs';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundlePackages } from './packages.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const written = new Set();

/** Replaces a file in one move, and only if it differs: a daemon may be running from dist/. */
function write(path, contents) {
  written.add(resolve(path));
  if (existsSync(path) && readFileSync(path).equals(Buffer.from(contents))) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, contents, { mode: path.endsWith(join('cli', 'main.js')) ? 0o755 : 0o644 });
  renameSync(draft, path);
}

async function compile(options) {
  const { outputFiles } = await build({ format: 'esm', write: false, logLevel: 'error', ...options });
  for (const { path, text } of outputFiles) write(path, text);
}

const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((path) => resolve(folder, path));
const client = resolve('src/web/ui');

const modules = compile({
  entryPoints: filesIn('src').filter((path) => path.endsWith('.ts') && !path.startsWith(client)),
  outbase: 'src',
  outdir: 'dist',
  target: 'node20.19',
});

const page = compile({
  entryPoints: ['main.ts', 'style.css', 'edit/style.css', 'index.html', 'icon.svg'].map((name) => join(client, name)),
  outdir: 'dist/web/public',
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  // What the page imports with import(), as it does the editor, becomes a file that is fetched only then.
  splitting: true,
  chunkNames: 'parts/[name]-[hash]',
  minify: true,
  target: 'es2022',
});

const [packages] = await Promise.all([bundlePackages(), modules, page]);
for (const [path, contents] of packages) write(path, contents);

const { deviceJsonSchema } = await import('../dist/device/schema/json-schema.js');
write('dist/device.schema.json', `${JSON.stringify(deviceJsonSchema(), null, 2)}\n`);

// What is left of source files that are gone must not be packed.
for (const path of filesIn('dist').filter((file) => /\.(js|d\.ts)$/.test(file))) {
  if (!written.has(path.replace(/\.d\.ts$/, '.js'))) rmSync(path, { force: true });
}

/** The declarations that the exports lead to. No user's compiler can reach the other three quarters. */
function publicDeclarations() {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const found = new Set(Object.values(exports).flatMap(({ types }) => (types ? resolve(types) : [])));
  for (const path of found) {
    for (const [, stem] of readFileSync(path, 'utf8').matchAll(/(?:from |import[ (])['"](\.[^'"]+)\.js['"]/g))
      found.add(resolve(dirname(path), `${stem}.d.ts`));
  }
  return found;
}

if (process.argv.includes('--types')) {
  const args = ['node_modules/typescript/bin/tsc', '--noEmit', 'false', '--declaration', '--emitDeclarationOnly'];
  execFileSync(process.execPath, args, { stdio: 'inherit' });
  const used = publicDeclarations();
  for (const path of filesIn('dist')) if (path.endsWith('.d.ts') && !used.has(path)) rmSync(path);
}
