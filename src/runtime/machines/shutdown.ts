import type { Action, CommandRequest } from '../../device/action.js';
import type { Computed, Device } from '../../device/device.js';
import type { ActionStep } from '../../device/step.js';
import { readsClock } from '../../device/time/forecast.js';
import type { Shared } from '../assemble.js';
import type { Message } from '../effects/message-bus.js';
import type { SafeOrder } from '../effects/outputs/safe-order.js';
import { slotOf } from '../effects/pending-confirmation.js';
import { mayRepeat, saysOn } from '../effects/switching.js';
import type { Address } from '../observe/view.js';
import type { Machine } from './machine.js';
import { previewStep } from './preview.js';
import { activeStates, claimsSafety, isAtRest, restState } from './rest.js';

interface PartingCommand {
  readonly command: Omit<CommandRequest, 'confirm'>;
  /** It enters the state of rest, which a machine that starts afresh does by itself. */
  readonly enters?: true;
  /** How to see it through, if it has `confirm`. */
  readonly order?: SafeOrder;
}

/** How to leave a machine's loads safe if it, its state or its device should go. It is stored with the machine. */
export interface ShutdownPlan {
  readonly outputs?: readonly SafeOrder[];
  readonly commands?: readonly PartingCommand[];
  readonly messages?: readonly Message[];
  /** What it has sent to switch loads off, and has yet to see confirmed. */
  readonly unconfirmed?: readonly SafeOrder[];
}

interface Parting {
  readonly exits: readonly Action[];
  readonly enters: readonly Action[];
}

const partings = new WeakMap<Device, Map<string, Parting>>();

/** The actions by which a machine in that state would switch its loads off. One at rest has none on. */
function partingOf(device: Device, leaf: string): Parting {
  const known = partings.get(device) ?? new Map<string, Parting>();
  partings.set(device, known);
  let parting = known.get(leaf);
  if (parting !== undefined) return parting;
  const [here, there] = [activeStates(device, leaf), activeStates(device, restState(device))];
  const left = isAtRest(device, leaf) ? [] : here.filter((state) => !there.includes(state));
  const entered = left.length === 0 ? [] : there.filter((state) => !here.includes(state)).reverse();
  const topics = left.flatMap(({ enter }) =>
    enter.flatMap((action) => (action.kind === 'publish' ? action.topic : [])),
  );
  parting = {
    exits: left.flatMap(({ exit }) => exit.filter(({ kind }) => kind === 'publish' || kind === 'send')),
    // Without a failsafe claim, only a command that undoes one of the present state is known to be no mere notice.
    enters: entered.flatMap(({ enter }) =>
      enter.filter((action) => action.kind === 'publish' && (claimsSafety(device) || topics.includes(action.topic))),
    ),
  };
  known.set(leaf, parting);
  return parting;
}

/** Whether any machine of the device could have a plan. */
export const hasLoads = (device: Device): boolean =>
  device.outputs.size > 0 ||
  [...device.states.keys()].some((state) => Object.values(partingOf(device, state)).some(({ length }) => length > 0));

/**
 * Whether the `when` of an action rules it out, whenever and why ever the machine should go. One that the data alone does
 * not settle lets it through: an OFF too many does less harm than one too few.
 */
function rulesOut(when: Computed<boolean> | undefined, step: ActionStep): boolean {
  try {
    const needsEvent = when?.test?.paths?.some(([name]) => name === 'event');
    return when !== undefined && !needsEvent && !readsClock(when) && !when.evaluate({}, step);
  } catch {
    return false;
  }
}

/** What the actions would send now. One that fails without an event is passed over. */
export function rehearse(machine: Machine, actions: readonly Action[]): [CommandRequest[], Message[]] {
  const [commands, messages]: [CommandRequest[], Message[]] = [[], []];
  const step = previewStep(machine, {
    command: (request) => void commands.push(request),
    send: (name, event, data, key) => void messages.push({ to: { machine: name, key }, event, data }),
  });
  const { watchdog } = machine.deployment.device;
  for (const action of actions) {
    const run = (): unknown => rulesOut(action.when, step) || action.run({}, step);
    try {
      if (watchdog === undefined) run();
      else watchdog.handle(run);
    } catch {
      // The others must still go.
    }
  }
  return [commands, messages];
}

/**
 * What exit actions would send now. One that switches on is left out: it belongs to a move that resumes something, as
 * from a pause, and the daemon must not make up such a move.
 */
export function rehearseExits(machine: Machine, exits: readonly Action[]): [CommandRequest[], Message[]] {
  const [commands, messages] = rehearse(machine, exits);
  return [commands.filter((command) => !saysOn(command)), messages];
}

/** Only a failsafe claim says that on is safe. Without one, the machine may merely start with its load on. */
function rehearseEnters(machine: Machine, enters: readonly Action[]): CommandRequest[] {
  const claimed = claimsSafety(machine.deployment.device);
  return rehearse(machine, enters)[0].filter((command) => claimed || !saysOn(command));
}

/** The commands with which the machine would come to rest. */
export function partingCommands(machine: Machine): CommandRequest[] {
  const { exits, enters } = partingOf(machine.deployment.device, machine.state);
  return [...rehearseExits(machine, exits)[0], ...rehearseEnters(machine, enters)];
}

function storable(request: CommandRequest, enters: boolean): PartingCommand {
  const { confirm, ...rest } = request;
  const command = { ...rest, expires: undefined };
  if (confirm === undefined || confirm.rule.opaque || !mayRepeat(request) || command.shown !== undefined)
    return { command, enters: enters || undefined };
  const { topic, payload, retain } = command;
  const report = { topic: confirm.topic, value: confirm.rule.value, within: confirm.rule.within };
  const sent = { commands: [{ topic, payload, retain }], report, expected: confirm.expected, reported: '' };
  return {
    command,
    enters: enters || undefined,
    order: { name: topic, target: slotOf(request), safe: payload, ...sent },
  };
}

function unconfirmedOrders({ memory }: Machine): SafeOrder[] | undefined {
  if (memory?.waits === undefined) return undefined;
  const orders = [...memory.waits.values()].flatMap(({ command, safety, status }) =>
    safety && status !== 'confirmed' ? (storable(command, false).order ?? []) : [],
  );
  return orders.length > 0 ? orders : undefined;
}

export function shutdownPlan(machine: Machine): ShutdownPlan | undefined {
  const outputs = machine.memory?.levels?.map(
    (level): SafeOrder => (level.output.onStop === 'keep' ? { ...level.safeOrder(), keep: true } : level.safeOrder()),
  );
  const { exits, enters } = partingOf(machine.deployment.device, machine.state);
  const unconfirmed = unconfirmedOrders(machine);
  if (exits.length + enters.length === 0 || machine.seq < 0)
    return (outputs ?? unconfirmed) && { outputs, unconfirmed };
  const [leaving, messages] = rehearseExits(machine, exits);
  const commands = [
    ...leaving.map((request) => storable(request, false)),
    ...rehearseEnters(machine, enters).map((request) => storable(request, true)),
  ];
  return { outputs, commands, messages: messages.length > 0 ? messages : undefined, unconfirmed };
}

/** Sends what the plan holds. An output that some machine still drives is left to that machine. */
export function shutDown(from: Address, plan: ShutdownPlan | undefined, { outputs, publisher, bus }: Shared): void {
  for (const order of plan?.outputs ?? []) outputs.retire(from, order);
  for (const order of plan?.unconfirmed ?? []) if (!outputs.mqtt.commands(order.name)) outputs.retire(from, order);
  for (const { command, order } of plan?.commands ?? []) {
    if (outputs.mqtt.commands(command.topic)) continue;
    if (order === undefined) publisher.command(from, command, true);
    else outputs.retire(from, order);
  }
  for (const message of plan?.messages ?? []) bus.post(from, message, undefined);
}

/** What of a stored plan is due, now that the machine runs under a definition that may have changed. */
export function outdated(stored: ShutdownPlan, present: ShutdownPlan | undefined, stateGone: boolean): ShutdownPlan {
  const { outputs, commands = [], messages } = stored;
  if (stateGone) return { outputs, commands: commands.filter(({ enters, order }) => !enters || order), messages };
  const targets = present?.commands?.map(({ command }) => command.topic) ?? [];
  return { outputs, commands: commands.filter(({ command, order }) => order && !targets.includes(command.topic)) };
}
