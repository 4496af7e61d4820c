#!/usr/bin/env node
// An old Node would fail on the rest before running any of it, so this file holds nothing that Node 12 cannot read.
import { nodeProblem } from '../device/platform/node-version.js';

const problem = nodeProblem();
if (problem === undefined) {
  void import('./program.js');
} else {
  console.error(`ufsm: ${problem}`);
  process.exitCode = 1;
}
