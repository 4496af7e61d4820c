import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { launch } from '../../../src/daemon/start.js';
import { folder } from '../folder.js';

/** A device `m` with these outputs, which has `levels` from the event `go` until `halt`. `broken` counts in `data.faults`. */
export const driving = (outputs, levels, more = '') => `name: m
initial: idle
data: { faults: 0, level: { default: 40, settable: true } }
events: [go, halt, broken, touched]
outputs: ${outputs}
states: { idle: , running: { outputs: ${levels} } }
transitions:
  - { event: go, to: running }
  - { event: halt, to: idle }
  - { event: broken, do: { set: { faults: data.faults + 1 } } }
${more}`;

/** The real daemon in this process, on real time and real drivers, with the device `m`. */
export async function daemonWith(text, options = {}) {
  const file = join(folder({ 'm.yaml': text }), 'm.yaml');
  const errors = [];
  const log = { debug() {}, info() {}, warn() {}, error: (...parts) => errors.push(parts.at(-1)) };
  const local = { data: 'none', mqttPort: 0, mqtt: { host: '127.0.0.1' }, httpPort: 'none', homeassistant: false };
  const { runtime, stop } = await launch({ devices: [join(file, '..')], ...local, log, ...options });
  onTestFinished(stop);
  const view = () => runtime.view({ machine: 'm' });
  return {
    errors,
    stop,
    view,
    data: () => view().data,
    faults: () => runtime.allFaults().map(({ message }) => message),
    confirmed: () => view().outputs.every(({ confirmed }) => confirmed),
    send: (event, data) => runtime.send({ machine: 'm' }, { event, data }, 'test'),
    edit: (changed) => writeFileSync(file, changed),
  };
}
