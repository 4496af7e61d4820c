// Compiles src/ to dist/. With --types it starts from an empty dist/ and adds the declarations.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const withTypes = process.argv.includes('--types');

/** Replaces a file in one move, and only if it differs: a daemon may be running from dist/. */
function write(path, contents) {
  if (existsSync(path) && readFileSync(path).equals(Buffer.from(contents))) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, contents, { mode: path.endsWith(join('cli', 'main.js')) ? 0o755 : 0o644 });
  renameSync(draft, path);
}

async function compile(options) {
  const { outputFiles } = await build({ format: 'esm', write: false, logLevel: 'error', ...options });
  for (const { path, contents } of outputFiles) write(path, contents);
}

if (withTypes) rmSync('dist', { recursive: true, force: true });

const client = join('web', 'client');
const sources = readdirSync('src', { recursive: true }).filter(
  (path) => /\.ts$/.test(path) && !path.startsWith(client),
);
await compile({
  entryPoints: sources.map((path) => join('src', path)),
  outbase: 'src',
  outdir: 'dist',
  target: 'node20.19',
});

if (existsSync('src/web/client/main.ts')) {
  await compile({
    entryPoints: ['main.ts', 'style.css', 'index.html', 'icon.svg'].map((name) => join('src', client, name)),
    outdir: 'dist/web/public',
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    target: 'es2022',
  });
}

if (existsSync('src/device/json-schema.ts')) {
  const { deviceJsonSchema } = await import('../dist/device/json-schema.js');
  write('dist/device.schema.json', `${JSON.stringify(deviceJsonSchema(), null, 2)}\n`);
}

if (withTypes) {
  const args = ['node_modules/typescript/bin/tsc', '--noEmit', 'false', '--declaration', '--emitDeclarationOnly'];
  execFileSync(process.execPath, args, { stdio: 'inherit' });
}
