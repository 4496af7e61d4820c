#!/usr/bin/env node
// An old Node would fail on the rest before running any of it, so this file holds nothing that Node 12 cannot read.
import { nodeProblem } from '../device/platform/node-version.js';

async function load(): Promise<void> {
  // This must come before the command's code is loaded. `run` ends it once the daemon is up.
  if (process.argv[2] === 'run') (await import('./lean-start.js')).beginLeanStart();
  await import('./program.js');
}

const problem = nodeProblem();
if (problem === undefined) {
  void load();
} else {
  console.error(`ufsm: ${problem}`);
  process.exitCode = 1;
}
