// What the app for Home Assistant OS runs: `ufsm run`, with its settings from the Supervisor and behind its ingress.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { causeOf } from '../../device/problem.js';
import { beginLeanStart } from '../lean-start.js';
import { startIngress } from './ingress.js';
import { appEnvironment } from './settings.js';

/** Switches nothing, as it starts without anyone having read it. */
const FIRST_DEVICE = `# Each file in this folder is a device. ufsm loads a change as soon as it is saved.
name: kitchen-timer
description: An example that switches nothing. Delete it once you have a device of your own.
initial: idle
events: [start, stop]
states:
  idle:
  running:
    timeout: { after: 5m, to: ringing }
  ringing:
    timeout: { after: 1m, to: idle }
transitions:
  - { event: start, to: running }
  - { from: [running, ringing], event: stop, to: idle }
`;

/** The defaults are the Supervisor's own, and config.yaml names the same port. */
const { values: flags } = parseArgs({
  options: {
    supervisor: { type: 'string', default: 'http://supervisor' },
    'supervisor-address': { type: 'string', default: '172.30.32.2' },
    'ingress-host': { type: 'string', default: '0.0.0.0' },
    'ingress-port': { type: 'string', default: '8099' },
    config: { type: 'string', default: '/config' },
    data: { type: 'string', default: '/data' },
  },
});

try {
  const token = process.env.SUPERVISOR_TOKEN;
  if (!token) throw new Error('SUPERVISOR_TOKEN is not set; outside Home Assistant OS, use "ufsm run"');
  // The programs that inputs run inherit every variable but ufsm's own. The second is the token's older name.
  delete process.env.SUPERVISOR_TOKEN;
  delete process.env.HASSIO_TOKEN;
  const devices = join(flags.config, 'devices');
  if (!existsSync(devices)) {
    mkdirSync(devices, { recursive: true });
    writeFileSync(join(devices, 'kitchen-timer.yaml'), FIRST_DEVICE);
  }
  Object.assign(process.env, await appEnvironment({ url: flags.supervisor, token }, flags.data, console.error));
  process.env.UFSM_HTTP_PORT ??= '8780';
  await startIngress({
    host: flags['ingress-host'],
    port: Number(flags['ingress-port']),
    supervisor: flags['supervisor-address'],
    dashboardPort: Number(process.env.UFSM_HTTP_PORT),
  });
  process.argv.splice(2, Infinity, 'run', devices);
  beginLeanStart();
  await import('../program.js');
} catch (error) {
  console.error(`ufsm: ${causeOf(error)}`);
  process.exitCode = 1;
}
