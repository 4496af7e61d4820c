import type { Command } from 'commander';
import { VERSION } from '../daemon/version.js';
import { requirePackage } from '../device/commonjs.js';
import { causeOf } from '../device/problem.js';

const commander = requirePackage('commander');

/** Each module adds its command. Only the one that is asked for is loaded. */
const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  run: () => import('./commands/run.js'),
  send: () => import('./commands/send.js'),
  status: () => import('./commands/status.js'),
  watch: () => import('./commands/watch.js'),
  history: () => import('./commands/history.js'),
  override: () => import('./commands/override.js'),
  safe: () => import('./commands/safe.js'),
  cluster: () => import('./commands/cluster.js'),
  check: () => import('./commands/check.js'),
  test: () => import('./commands/test.js'),
  replay: () => import('./commands/replay.js'),
  diagram: () => import('./commands/diagram.js'),
  sensors: () => import('./commands/sensors.js'),
  blueprints: () => import('./commands/blueprints.js'),
  init: () => import('./commands/init.js'),
};

// A command that drives loads goes on whatever becomes of its output, and `ufsm watch | head` is no failure.
const drivesLoads = process.argv[2] === 'run' || process.argv[2] === 'safe';
if (drivesLoads) process.stderr.on('error', () => {});
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (drivesLoads) return;
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

// Compose passes a variable that is not set as an empty one.
for (const [name, value] of Object.entries(process.env)) {
  if (name.startsWith('UFSM_') && value === '') delete process.env[name];
}

const program = new commander.Command('ufsm')
  .description('State machines for MQTT devices and Raspberry Pi sensors.')
  .version(VERSION)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();

try {
  const asked = Object.entries(COMMANDS).filter(([name]) => name === process.argv[2]);
  for (const [, load] of asked.length > 0 ? asked : Object.entries(COMMANDS)) (await load()).register(program);
  await program.parseAsync();
} catch (error) {
  if (error instanceof commander.CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(`ufsm: ${causeOf(error)}`);
    process.exitCode = 1;
  }
}
