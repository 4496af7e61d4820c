#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { causeOf } from '../device/problem.js';
import { VERSION } from './version.js';

/** Each module adds its command. Only the one that is asked for is loaded. */
const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  run: () => import('./run.js'),
  send: () => import('./send.js'),
  status: () => import('./status.js'),
  watch: () => import('./watch.js'),
  history: () => import('./history.js'),
  override: () => import('./override.js'),
  check: () => import('./check.js'),
  test: () => import('./test.js'),
  replay: () => import('./replay.js'),
  diagram: () => import('./diagram.js'),
  sensors: () => import('./sensors.js'),
  init: () => import('./init.js'),
};

// `ufsm watch | head` is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  if (process.argv[2] !== 'run') process.exit();
});

// Compose passes a variable that is not set as an empty one.
for (const [name, value] of Object.entries(process.env)) {
  if (name.startsWith('UFSM_') && value === '') delete process.env[name];
}

const program = new Command('ufsm')
  .description('State machines for MQTT devices and Raspberry Pi sensors.')
  .version(VERSION)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();

try {
  const asked = Object.entries(COMMANDS).filter(([name]) => name === process.argv[2]);
  for (const [, load] of asked.length > 0 ? asked : Object.entries(COMMANDS)) (await load()).register(program);
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(`ufsm: ${causeOf(error)}`);
    process.exitCode = 1;
  }
}
