// Lets `npm start` and `npm test` work on a fresh clone: installs the dependencies of a folder that lacks them.
import './node-version.mjs';
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

// Node 12 must be able to read this file, so it has no `?.` or `??`.
const folder = fileURLToPath(new URL(`../${process.argv[2] || ''}`, import.meta.url));
const changedAt = (path) => (existsSync(join(folder, path)) ? statSync(join(folder, path)).mtimeMs : 0);

// npm writes its own copy of the lock file a moment before the real one.
if (changedAt('node_modules/.package-lock.json') + 5000 < changedAt('package-lock.json')) {
  console.error('Installing dependencies…');
  const args = [process.env.npm_execpath, 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  const { status } = spawnSync(process.execPath, args, { cwd: folder, stdio: ['ignore', 2, 2] });
  process.exitCode = status === null ? 1 : status;
}
