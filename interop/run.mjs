// `npm run interop -- <name>` runs the tests in interop/<name>/, which need real outside programs.
// It exits with 0 if they all ran and passed, 1 if not, and 2 if there is no such suite.
// `--only` chooses files by parts of their paths. A suite's options.mjs, if it has one, adds options for vitest.
import { existsSync, readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { noSkips } from '../test/support/no-skips.mjs';

const suites = readdirSync('interop', { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name)
  .sort();
const [suite, flag = '--only', ...files] = process.argv.slice(2);

if (!suites.includes(suite) || flag !== '--only') {
  if (suite !== undefined && !suites.includes(suite)) console.error(`There is no suite named "${suite}".`);
  console.error(
    [
      'Usage: npm run interop -- <name> [--only <part of a path>...]',
      '',
      'Suites:',
      ...suites.map((name) => `  ${name}`),
    ].join('\n'),
  );
  process.exit(2);
}

// A missing program is then an error that names it.
process.env.UFSM_TEST_ALL = '1';
const { startVitest } = await import('vitest/node');
const own = `interop/${suite}/options.mjs`;
const options = existsSync(own) ? (await import(pathToFileURL(own).href)).default : {};
const vitest = await startVitest('test', files, {
  ...options,
  run: true,
  include: [`interop/${suite}/**/*.test.ts`],
  reporters: [...(options.reporters ?? ['default']), noSkips],
});
const passed = vitest.state.getTestModules().flatMap(({ children }) => [...children.allTests('passed')]);
if (passed.length === 0) process.exitCode = 1;
// A socket that an outside program left open must not keep the run from ending.
await vitest.exit();
