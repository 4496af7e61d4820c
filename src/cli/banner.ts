import { onTerminal, paint } from '../daemon/log.js';
import { standardOutput } from '../daemon/standard-output.js';
import type { Running } from '../daemon/start.js';
import type { Device } from '../device/device.js';
import { printable } from '../device/problem.js';
import { isWithin } from '../device/state-path.js';
import type { Runtime } from '../runtime/runtime.js';

const MOST_LISTED = 30;

/** An event with no required field, which no input gives and which surely moves the machine from where it is. */
function eventToTry(device: Device, state: string): string | undefined {
  const fromInputs = new Set(device.inputs.flatMap(({ emits }) => emits));
  const here = (from: string): boolean => isWithin(state, from);
  return device.transitions.find(({ from, event = '', when, to }) => {
    const fields = device.events.get(event)?.shape.fields;
    const simple = fields?.every(({ required }) => !required) && !fromInputs.has(event) && when === undefined;
    return simple && to !== undefined && to !== state && (from?.some(here) ?? true);
  })?.event;
}

/** The suggestion must be harmless, so it is never for a machine that commands anything. */
function commandToTry(runtime: Runtime): string {
  for (const device of runtime.devices.values()) {
    const actions = [
      ...device.transitions.flatMap((transition) => transition.actions),
      ...[...device.states.values()].flatMap(({ enter, exit }) => [...enter, ...exit]),
    ];
    const commands = actions.some(
      (action) =>
        ['publish', 'send', 'output', 'http', 'action'].includes(action.kind) ||
        (action.kind === 'code' && /publish|send|output|http/.test(action.source)),
    );
    const state = runtime.view({ machine: device.name })?.state;
    const event = state === undefined || commands ? undefined : eventToTry(device, state);
    if (event !== undefined) return `send ${device.name} ${event}`;
  }
  return 'status';
}

/** Says what runs and where, and one command to try. `flags` are those that the command needs to find this daemon. */
export function showBanner(
  { runtime, log, id, brokerUrl, httpUrl, gateway }: Running,
  embedded: boolean,
  flags: readonly string[],
): void {
  const stateOf = (name: string): string =>
    runtime.devices.has(name)
      ? (runtime.view({ machine: name })?.state ?? `${runtime.size(name)} keyed`)
      : 'in the cluster';
  const machines = [...(gateway ?? runtime).devices.keys()].map((name) => [name, stateOf(name)] as const);
  const next = [process.env.npm_command === undefined ? 'ufsm' : 'npx ufsm', commandToTry(runtime), ...flags].join(' ');
  const broker = `${brokerUrl}${embedded ? ' (embedded)' : runtime.health().broker ? '' : ' (not connected yet)'}`;
  if (!onTerminal()) {
    const fields = { id, broker: brokerUrl, dashboard: httpUrl, machines: Object.fromEntries(machines) };
    log.info(fields, `ufsm is running on ${broker}. Try: ${next}`);
    return;
  }
  const listed = machines.slice(0, MOST_LISTED);
  const width = Math.max(9, ...listed.map(([name]) => name.length)) + 2;
  const row = (name: string, value: string): string => `  ${name.padEnd(width)}${value}`;
  const lines = [
    paint('1', 'ufsm is running'),
    '',
    ...listed.map(([name, state]) => row(name, paint('36', printable(state)))),
    ...(machines.length > MOST_LISTED ? [`  and ${machines.length - MOST_LISTED} more`] : []),
    '',
    row('broker', broker),
    ...(httpUrl === undefined ? [] : [row('dashboard', httpUrl)]),
    '',
    `Try in another terminal: ${paint('1', next)}`,
  ];
  standardOutput.write(`\n${lines.join('\n')}\n\n`);
}
