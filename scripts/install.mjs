// Lets `npm start` and `npm test` work on a fresh clone: installs the dependencies of a folder that lacks them.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL(`../${process.argv[2] ?? ''}`, import.meta.url));
const changedAt = (path) => statSync(join(folder, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

// npm writes its own copy of the lock file a moment before the real one.
if (changedAt('node_modules/.package-lock.json') + 5000 < changedAt('package-lock.json')) {
  console.error('Installing dependencies…');
  const args = [process.env.npm_execpath, 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  process.exitCode = spawnSync(process.execPath, args, { cwd: folder, stdio: ['ignore', 2, 2] }).status ?? 1;
}
