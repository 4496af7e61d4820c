import { execFileSync } from 'node:child_process';

/** Tests that start the command as a child process run it from dist/. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' });
}
