import { join } from 'node:path';
import { ROOT, startProgram } from './command.js';
import { folder } from './folder.js';

/** Runs a strict `tsc` over `files`, in which `ufsm` is this package's source. Gives each file's errors. */
export async function typeErrors(files) {
  const config = {
    extends: `${ROOT}tsconfig.json`,
    compilerOptions: {
      rootDir: '/',
      noUnusedLocals: false,
      typeRoots: [`${ROOT}node_modules/@types`],
      paths: { ufsm: [`${ROOT}src/index.ts`], 'ufsm/core': [`${ROOT}src/core/index.ts`] },
    },
    include: ['*.ts'],
    exclude: [],
  };
  const cwd = folder({ ...files, 'tsconfig.json': JSON.stringify(config), 'package.json': '{ "type": "module" }' });
  const tsc = startProgram(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd });
  await tsc.exited;
  const errors = tsc.output.split(/\n(?! )/);
  const general = errors.find((error) => /^(error|tsconfig)/.test(error));
  if (general !== undefined || tsc.stderr !== '') throw new Error(tsc.output);
  return Object.fromEntries(
    Object.keys(files).map((name) => [name, errors.filter((error) => error.startsWith(`${name}(`))]),
  );
}
