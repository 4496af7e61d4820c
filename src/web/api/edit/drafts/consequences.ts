import { basename, join } from 'node:path';
import { Places } from '../../../../adapters/cluster/places.js';
import { actionsOf } from '../../../../device/actions/list.js';
import type { Device } from '../../../../device/device.js';
import { isWithin } from '../../../../device/state-path.js';
import { migrateEngine } from '../../../../runtime/machines/migrate.js';
import { holdsScenarios } from '../files/names.js';
import { guardedParts } from '../refusals/refusals.js';
import type { FileChange } from './change.js';
import { type ChangeVerdict, compileRunning, ranFrom } from './judge.js';
import type { LiveDevice, LiveDevices } from './live.js';
import { afterReload, afterStart, afterStop, spokenList } from './preview.js';
import type { Compiled } from './sandbox.js';

/** Says once what holds for several machines. Each sentence comes without its subject. */
function gathered(
  name: string,
  live: LiveDevice,
  sentences: ReadonlyMap<string | undefined, readonly string[]>,
): string[] {
  const keysOf = new Map<string, string[]>();
  for (const [key, own] of sentences) {
    for (const sentence of own)
      keysOf.set(sentence, [...(keysOf.get(sentence) ?? []), ...(key === undefined ? [] : [key])]);
  }
  const some = (keys: readonly string[]): string =>
    spokenList(keys.length > 4 ? [...keys.slice(0, 3), `${keys.length - 3} more`] : keys);
  const lines = [...keysOf].map(([sentence, keys]) => `${name}${keys.length > 0 ? ` (${some(keys)})` : ''}${sentence}`);
  if (live.size > live.machines.length)
    lines.push(`${name} has ${live.size} machines, and ${live.machines.length} of them were looked at.`);
  return lines;
}

/** The other devices that would be left talking to nobody. */
function orphaned(name: string, next: Device | undefined, others: readonly Compiled[]): string[] {
  return others.flatMap(({ device, isBlueprint }) => {
    if (device === undefined || isBlueprint) return [];
    const events = actionsOf(device).flatMap((action) =>
      action.kind === 'send' && action.machine === name && !next?.events.has(action.event) ? `"${action.event}"` : [],
    );
    const follows = !next && device.inputs.some(({ source }) => source.kind === 'machine' && source.name === name);
    return [
      ...(events.length > 0
        ? [`${device.name} sends ${spokenList([...new Set(events)])} to ${name}, which will no longer take that.`]
        : []),
      ...(follows ? [`${device.name} follows ${name}, and will hear no more of it.`] : []),
    ];
  });
}

async function started(device: Device, live: LiveDevices): Promise<string[]> {
  const { name, keyed } = device;
  if (keyed) return [`${name} starts, and makes a machine for each key as it hears of it.`];
  const stored = live.stored.get(name);
  if (stored === undefined) return (await afterStart(device, live.now)).map((sentence) => name + sentence);
  const { state } = migrateEngine({ state: stored }, device, () => {});
  const around = [...device.states.values()].filter((one) => isWithin(String(state), one.name));
  // Its stored timers and data, and the limits of an output, have the last word.
  const risky = [...device.outputs.values()].filter(
    (output) =>
      device.switchedOutputs.has(output.name) ||
      around.some(({ outputs }) => (outputs.get(output.name) ?? output.safe) !== output.safe),
  );
  return [
    `${name} has run here before, and goes on from what was stored then, in "${state}".`,
    ...risky.map(
      (output) =>
        `${name}: its output ${output.name} may ${output.safe === false ? 'go on' : 'leave its safe level'} at once.`,
    ),
  ];
}

const placesOf = (device: Device, shards: number): string =>
  new Places(new Map([[device.name, device]]), shards).ofDevice(device.name).join();

async function moved(device: Device, live: LiveDevices): Promise<string[]> {
  const which = device.keyed ? 'Each machine that moves has' : 'It has';
  const line = `${device.name} moves within the cluster. ${which} its loads made safe, loses its state and starts afresh.`;
  return device.keyed ? [line] : [line, ...(await started(device, live))];
}

/** What becomes of the device that runs from `file`, and of the one that would. */
async function ofFile(
  change: FileChange,
  file: string,
  next: Device | undefined,
  verdict: ChangeVerdict,
  live: LiveDevices,
): Promise<string[]> {
  const name = ranFrom(change, file)?.name ?? '';
  const [old, machines] = [(await compileRunning(change, file))?.device, live.running.get(name)];
  if (old === undefined || machines === undefined) return next === undefined ? [] : started(next, live);
  const stays = next?.name === name && !next.keyed === !old.keyed;
  if (stays && live.shards && placesOf(old, live.shards) !== placesOf(next, live.shards))
    return [...(await moved(next, live)), ...orphaned(name, next, verdict.others)];
  const sentences = stays ? await afterReload(old, next, machines, live.now) : afterStop(old, machines);
  const lines =
    machines.size > 0
      ? gathered(name, machines, sentences)
      : [`${name} has no machine now, and ${stays ? 'goes on' : 'stops'}.`];
  const sameName = next?.name === name ? next : undefined;
  const copy = sameName ? undefined : verdict.others.find((one) => !one.isBlueprint && one.device?.name === name);
  if (copy?.device !== undefined)
    lines.push(`${basename(copy.file)} also has a device named ${name}, which takes over.`);
  lines.push(...orphaned(name, sameName ?? copy?.device, verdict.others));
  if (next === undefined || stays) return lines;
  return [...lines, ...(await started(next, sameName ? { ...live, stored: new Map() } : live))];
}

/** What only the disk could put back. */
async function lostForGood(change: FileChange, file: string, draft: Compiled | undefined): Promise<string[]> {
  const whatIn = ({ device, definition }: Partial<Compiled> = {}): string[] =>
    device && definition ? guardedParts(device, definition, []).map(({ what }) => what) : [];
  const kept = whatIn(draft);
  const lost = new Set(whatIn(await compileRunning(change, file)).filter((what) => !kept.includes(what)));
  return lost.size === 0 ? [] : [`This removes ${spokenList([...lost])}, which can only be put back on the disk.`];
}

/** Sentences on what a change that is allowed does to running machines and their outputs. */
export async function consequencesOf(change: FileChange, verdict: ChangeVerdict, live: LiveDevices): Promise<string[]> {
  if (holdsScenarios(change.name)) return ['Scenarios are only run by "ufsm test". No machine is affected.'];
  const { draft, users } = verdict;
  const file = join(change.folder, change.name);
  const lines = await ofFile(change, file, draft?.isBlueprint ? undefined : draft?.device, verdict, live);
  for (const user of users.filter(({ isBlueprint }) => !isBlueprint))
    lines.push(...(await ofFile(change, user.file, user.device, verdict, live)));
  lines.push(...(await lostForGood(change, file, draft)));
  return lines.length > 0 ? lines : ['No machine is affected.'];
}
