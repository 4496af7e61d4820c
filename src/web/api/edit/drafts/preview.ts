import type { Device } from '../../../../device/device.js';
import { formatDuration } from '../../../../device/duration.js';
import type { Level, Output, Wiring } from '../../../../device/output.js';
import { isWithin } from '../../../../device/state-path.js';
import { encodeLevel } from '../../../../device/topic.js';
import { writeJson } from '../../../../expression/json.js';
import { clip } from '../../../../runtime/ingress/refusal.js';
import type { MachineRecord } from '../../../../runtime/machines/machine.js';
import { migrateEngine } from '../../../../runtime/machines/migrate.js';
import type { HistoryEntry } from '../../../../runtime/observe/history.js';
import type { MachineView } from '../../../../runtime/observe/view.js';
import { switchingsOf } from '../../../../tools/check/loads.js';
import { levelText } from '../../../../tools/scenario/expectation.js';
import { VirtualDaemon, type VirtualDaemonOptions } from '../../../../tools/simulate/virtual-daemon.js';
import type { LiveDevice, LiveMachine } from './live.js';

// Each sentence here follows a machine's name.

export const spokenList = (items: readonly string[]): string =>
  items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;

const shown = (value: unknown): string => clip(writeJson(value ?? null));
const goes = (level: Level): string => (typeof level === 'boolean' ? `goes ${levelText(level)}` : `goes to ${level}`);

/** A daemon in virtual time whose store holds these machines. It is yet to be started. */
export function daemonWith(
  device: Device,
  machines: readonly { readonly key?: string; readonly record: MachineRecord }[],
  options: VirtualDaemonOptions,
): VirtualDaemon {
  const daemon = new VirtualDaemon([device], options);
  const records = machines.map(({ key = '', record }) => [encodeLevel(key), JSON.stringify(record)] as const);
  daemon.disk.contents.set(`machines/${device.name}`, new Map(records));
  return daemon;
}

/** What a daemon does at once when it finds these machines, which is what a reload does to them. */
async function tryOut(
  device: Device,
  machines: readonly LiveMachine[],
  start: number,
): Promise<{ daemon: VirtualDaemon; steps: HistoryEntry[] }> {
  const steps: HistoryEntry[] = [];
  const daemon = daemonWith(device, machines, { start, step: (entry) => steps.push(entry), command: () => {} });
  await daemon.start();
  return { daemon, steps };
}

function sentAtOnce(steps: readonly HistoryEntry[], key: string | undefined): string[] {
  return steps
    .filter((step) => step.key === key)
    .flatMap(({ commands = [], requests = [] }) => [
      ...commands.map(({ topic, payload }) => ` publishes ${shown(payload)} to ${topic}.`),
      ...requests.map(({ summary }) => ` makes the request ${summary}.`),
    ]);
}

/** What the stored plan publishes for loads that are switched by actions. */
const parting = ({ record }: LiveMachine): string[] =>
  (record.shutdown?.commands ?? []).map(({ command }) => {
    const { topic, payload } = command.shown ?? command;
    return ` publishes ${shown(payload)} to ${topic}, to leave its load safe.`;
  });

/** The loads that an action has switched on for its state, and that neither its stored plan nor `steps` command again. */
function leftOn(old: Device, { key, view, record }: LiveMachine, steps: readonly HistoryEntry[] = []): string[] {
  const sent = [
    ...(record.shutdown?.commands ?? []).map(({ command }) => command.shown ?? command),
    ...steps.flatMap((step) => (step.key === key ? (step.commands ?? []) : [])),
  ];
  const topics = switchingsOf(old).flatMap(({ on, hook, state, action: { topic } }) => {
    if (!on || hook === 'exit' || state === undefined || !isWithin(view.state, state)) return [];
    // Of a topic that is computed, only the start is known.
    const [start = ''] = topic.split(/\{\{|«/);
    return sent.some((one) => (start === topic ? one.topic === topic : one.topic.startsWith(start))) ? [] : topic;
  });
  return [...new Set(topics)].map((topic) => ` has switched ${topic} on, and leaves it on. Switch it off by hand.`);
}

const wantedOf = ({ outputs }: MachineView, { name, safe }: Output): Level =>
  outputs.find((output) => output.name === name)?.wanted ?? safe;

function madeSafe(output: Output, view: MachineView): string {
  const level = wantedOf(view, output);
  return level === output.safe ? `stays ${levelText(level)}` : `is ${levelText(level)} now, and ${goes(output.safe)}`;
}

function ofOutputs(
  old: Device,
  next: Device,
  key: string | undefined,
  before: MachineView,
  after: MachineView,
): string[] {
  const targetOf = (output: Output): Wiring['target'] => output.wire(key).target;
  const lines: string[] = [];
  for (const output of old.outputs.values()) {
    if ([...next.outputs.values()].some((one) => targetOf(one) === targetOf(output))) continue;
    lines.push(` lets go of ${targetOf(output)} (its output ${output.name}), which ${madeSafe(output, before)}.`);
  }
  for (const output of next.outputs.values()) {
    const level = wantedOf(after, output);
    const same = [...old.outputs.values()].find((one) => targetOf(one) === targetOf(output));
    const was = same && wantedOf(before, same);
    const held = after.outputs.find(({ name }) => name === output.name)?.held;
    const why = held === undefined ? '' : `, held by "${held}"`;
    if (was === undefined) lines.push(`: its output ${output.name} sets ${targetOf(output)} to ${levelText(level)}.`);
    else if (was === level) lines.push(`: its output ${output.name} stays ${levelText(level)}${why}.`);
    else lines.push(`: its output ${output.name} is ${levelText(was)} now, and ${goes(level)}${why}.`);
  }
  return lines;
}

function ofData(old: Device, next: Device, before: MachineView, after: MachineView): string[] {
  const [defaults, fresh] = [old, next].map(({ data }) => Object(Object(data.parse({})).value));
  return old.data.fields.flatMap(({ name, secret }) => {
    const field = next.data.fields.find((one) => one.name === name);
    const [was, is] = [before.data[name], after.data[name]].map(shown);
    if (field === undefined) return ` forgets its data "${name}".`;
    if (secret || field.secret) return field.secret ? [] : `: its data "${name}" is no longer hidden.`;
    if (!next.data.accepts(name, before.data[name]))
      return `: its data "${name}", ${was}, no longer fits, and becomes ${is}.`;
    if (shown(defaults[name]) === shown(fresh[name]) || is === shown(fresh[name])) return [];
    const fix = field.settable ? 'set it on its page' : 'reset the machine on its page';
    return ` keeps its stored "${name}", ${is}. The new default, ${shown(fresh[name])}, is only for a new machine; to apply it, ${fix}.`;
  });
}

/** A timeout that is running keeps its end. */
function ofTimeouts(next: Device, after: MachineView): string[] {
  return [...next.states.values()].flatMap(({ name, timeout }) => {
    const running = after.timers.find((timer) => timer.name === `timeout of ${name}`)?.length;
    if (
      !isWithin(after.state, name) ||
      typeof timeout?.after !== 'number' ||
      (running ?? timeout.after) === timeout.after
    )
      return [];
    const [was, is] = [running ?? 0, timeout.after].map(formatDuration);
    return `: the timeout of "${name}" that is running keeps its ${was}. The new ${is} counts from the next time.`;
  });
}

/** By key: what a reload does to each machine. */
export async function afterReload(
  old: Device,
  next: Device,
  { machines }: LiveDevice,
  now: number,
): Promise<Map<string | undefined, string[]>> {
  const { daemon, steps } = await tryOut(next, machines, now);
  const sentences = machines.map((machine): [string | undefined, string[]] => {
    const { key, view: before, record } = machine;
    const after = daemon.runtime.view({ machine: next.name, key });
    if (after === undefined) return [key, [' is removed, and its loads are made safe.']];
    const carried = migrateEngine(record.engine, next, () => {});
    const lead = carried.unstarted
      ? ` is in "${before.state}", which is gone, so it starts again in "${after.state}". To carry it over, add "renamed".`
      : after.state !== carried.state
        ? ` moves from "${before.state}" to "${after.state}" at once.`
        : after.state === before.state
          ? ` stays in "${after.state}".`
          : ` stays in "${before.state}", which is now called "${after.state}".`;
    const sent = [
      ...(carried.unstarted ? parting(machine) : []),
      ...sentAtOnce(steps, key),
      ...(carried.unstarted ? leftOn(old, machine, steps) : []),
    ];
    return [
      key,
      [
        lead,
        ...ofOutputs(old, next, key, before, after),
        ...sent,
        ...ofData(old, next, before, after),
        ...ofTimeouts(next, after),
      ],
    ];
  });
  return new Map(sentences);
}

/** By key: what becomes of each machine when its device goes. */
export function afterStop(old: Device, { machines }: LiveDevice): Map<string | undefined, string[]> {
  return new Map(
    machines.map((machine) => [
      machine.key,
      [
        ` stops in "${machine.view.state}". What is stored of it stays, in case it comes back.`,
        ...[...old.outputs.values()].map((output) => `: its output ${output.name} ${madeSafe(output, machine.view)}.`),
        ...parting(machine),
        ...leftOn(old, machine),
      ],
    ]),
  );
}

/** What a new machine does first. */
export async function afterStart(device: Device, now: number): Promise<string[]> {
  const { daemon, steps } = await tryOut(device, [], now);
  const view = daemon.runtime.view({ machine: device.name });
  if (view === undefined) return [];
  const outputs = [...device.outputs.values()].map(
    (output) =>
      `: its output ${output.name} sets ${output.wire(undefined).target} to ${levelText(wantedOf(view, output))}.`,
  );
  return [` starts in "${view.state}".`, ...outputs, ...sentAtOnce(steps, undefined)];
}
