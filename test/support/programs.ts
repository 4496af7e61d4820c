import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe } from 'vitest';

/** The path of an installed program, if there is one. */
export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin'];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

/** `describe` for tests that need other programs: skipped with a message where one is missing, but never in CI. */
export function describeWith(programs, title, tests) {
  const missing = [programs].flat().filter((name) => !findProgram(name));
  if (missing.length === 0) return describe(title, tests);
  if (process.env.UFSM_TEST_ALL) throw new Error(`"${title}" needs ${missing.join(' and ')}`);
  process.stderr.write(`Skipping "${title}": ${missing.join(' and ')} is not installed.\n`);
  return describe.skip(title, tests);
}
