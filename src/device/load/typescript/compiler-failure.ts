import { requirePackage } from '../../commonjs.js';
import { isArmv6 } from '../../platform/processor.js';

/** Why esbuild's own program did not run, and what to do about it. */
export function explainCompilerFailure(error: unknown): string {
  const [said] = String(error instanceof Error ? error.message : error).split('\n');
  const own = `a build of esbuild ${requirePackage('esbuild').version}`;
  const [cause, fix] = process.env.ESBUILD_BINARY_PATH
    ? [`does not run (${said})`, `check that ESBUILD_BINARY_PATH names ${own} for this computer`]
    : isArmv6()
      ? ['does not run on this processor, an ARMv6', `set ESBUILD_BINARY_PATH to ${own} made with GOARM=6`]
      : [`does not run (${said})`, 'install ufsm again on this computer, with its optional packages'];
  return `TypeScript and JavaScript need esbuild, which ${cause}; ${fix}, or write the device in YAML`;
}
