// Node 12 must be able to read this file, so it has no `?.` or `??`.
import zlib from 'node:zlib';

/** Why ufsm cannot run on this Node. It goes by the newest function in use, so a Node that works is never refused. */
export function nodeProblem(): string | undefined {
  if (typeof zlib.crc32 === 'function') return undefined;
  return `Node ${process.versions.node} is too old; install Node 22 or newer from https://nodejs.org (20.19 also works)`;
}

export function requireNewNode(): void {
  const problem = nodeProblem();
  if (problem !== undefined) throw new Error(`ufsm: ${problem}`);
}
