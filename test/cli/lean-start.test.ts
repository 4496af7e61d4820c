import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { START_FLAGS } from '../../src/cli/lean-start.js';

test("each flag that a start changes is one of this V8's, and goes back to its default", () => {
  const listing = execFileSync(process.execPath, ['--v8-options'], { encoding: 'utf8' });
  const defaultOf = (name) => new RegExp(`default: --${name}="?([^"\n]*)`).exec(listing)?.[1];
  expect(START_FLAGS.map(([name]) => [name, defaultOf(name)])).toEqual(
    START_FLAGS.map(([name, , usual]) => [name, String(usual)]),
  );
});
