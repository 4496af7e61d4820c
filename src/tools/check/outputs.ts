import type { Action } from '../../device/action.js';
import { actionsOf } from '../../device/actions/list.js';
import type { Device } from '../../device/device.js';
import { formatDuration } from '../../device/duration.js';
import { collide, type Output, type Wiring } from '../../device/output.js';
import { topicTarget } from '../../device/outputs/target.js';
import { quote } from '../../device/problem.js';
import { isWithin } from '../../device/state-path.js';
import { steersOf } from '../failsafe/code.js';
import { type Found, warning } from './finding.js';
import { outputsOnIn, switchingsOf } from './loads.js';
import { flowYaml } from './output-advice.js';
import { leavesOf } from './reach.js';

/** Stands for every key. It is a number, which any expression on a key can take. */
const SAMPLE_KEY = '7301947';

export function sampleWiring({ keyed }: Device, output: Output): Wiring | undefined {
  try {
    return output.wire(keyed && SAMPLE_KEY);
  } catch {
    return undefined;
  }
}

const shown = (target: string): string => quote(target.replaceAll(SAMPLE_KEY, '{{ key }}'));

/** What a device switches off with `publish` actions, spelt as the target of an output. */
const commandedBy = (device: Device): string[] =>
  switchingsOf(device).flatMap(({ action: { topic, payload = 'OFF' }, on, channel }) =>
    on === true && channel !== ''
      ? []
      : topicTarget(topic.replace(/\{\{\s*key\s*\}\}/g, SAMPLE_KEY), on ? 'OFF' : payload),
  );

function* checkRivals(device: Device, output: Output, devices: readonly Device[]): Iterable<Found> {
  const wiring = sampleWiring(device, output);
  if (wiring === undefined) return;
  const { target } = wiring;
  const drives = (other: Device): boolean =>
    [...other.outputs.values()]
      .flatMap((theirs) => sampleWiring(other, theirs) ?? [])
      .some((theirs) => collide(wiring, theirs));
  const rival =
    devices.slice(0, devices.indexOf(device)).find(drives) ??
    devices.find((other) => commandedBy(other).includes(target));
  if (rival === undefined) return;
  const message =
    rival === device
      ? `a "publish" also switches ${shown(target)}, which the output "${output.name}" will undo; give the state "outputs" instead`
      : `"${rival.name}" also drives ${shown(target)}, so the two will undo each other; let one device own it, and have the other "send" to that one`;
  yield warning('shared-output', output.place, message);
}

function isSet(device: Device, { name }: Output): boolean {
  const maySet = (source: string | undefined): boolean =>
    source !== undefined && (/\boutput\b/.test(source) || steersOf(source) === undefined);
  return (
    [...device.states.values()].some(
      ({ outputs, object, execute }) => outputs.has(name) || object || maySet(execute?.source),
    ) ||
    actionsOf(device).some((action) =>
      action.kind === 'output' ? action.name === name : action.kind === 'code' && maySet(action.source),
    )
  );
}

function* checkFailsafeLevel(device: Device, { name, maxOn, place }: Output): Iterable<Found> {
  const { states = [], longest } = device.failsafe ?? {};
  const isAmong = (leaf: string, among: Iterable<string>): boolean => [...among].some((one) => isWithin(leaf, one));
  const leaves = leavesOf(device);
  const onElsewhere = leaves.flatMap((leaf) => (isAmong(leaf, states) ? [] : outputsOnIn(device, leaf)));
  // Beside the load that the claim is about, an output that is on only at rest is a lamp or a buzzer.
  if (maxOn !== undefined || (onElsewhere.length > 0 && !onElsewhere.includes(name))) return;
  const state = leaves.find(
    (leaf) =>
      isAmong(leaf, states) && !isAmong(leaf, longest?.keys() ?? []) && outputsOnIn(device, leaf).includes(name),
  );
  if (state === undefined) return;
  const message = `the output "${name}" can be on in "${state}", which "failsafe" calls safe, so no silence switches it off; take that state out of "states", or give the output "maxOn"`;
  yield warning('on-in-failsafe', device.states.get(state)?.place ?? place, message);
}

/** Keys of an output by which its load outlasts the state that the claim is about. */
function* checkOutlasting(device: Device, { name, manual, maxOn, minOn = 0, place }: Output): Iterable<Found> {
  if (device.failsafe === undefined) return;
  const { states, within, longest } = device.failsafe;
  const limits = leavesOf(device)
    .filter((leaf) => outputsOnIn(device, leaf).includes(name))
    .flatMap((leaf) => [
      ...[...longest].flatMap(([state, limit]) => (isWithin(leaf, state) ? limit : [])),
      ...(states.length > 0 && !states.some((state) => isWithin(leaf, state)) ? [within] : []),
    ]);
  const limit = Math.min(...limits);
  if (minOn > limit) {
    const message = `"minOn" can keep the output "${name}" on for ${formatDuration(minOn)}, longer than the ${formatDuration(limit)} that "failsafe" claims; shorten "minOn"`;
    yield warning('on-in-failsafe', place, message);
  }
  const follows = device.transitions.some(({ event, to }) => event === manual && to !== undefined);
  if (manual !== undefined && maxOn === undefined && !follows) {
    const message = `once switched on by hand, the output "${name}" stays on whatever "failsafe" claims; give it "maxOn", or let "${manual}" lead to a state that has it on`;
    yield warning('on-in-failsafe', place, message);
  }
}

/** A timed pulse runs to its end wherever the machine goes, so no claim about states can be shorter. */
function* checkPulseLength(device: Device, { name, pulseLength = 0, place }: Output): Iterable<Found> {
  if (device.failsafe === undefined) return;
  const { states, within, longest } = device.failsafe;
  const switchesOn = (action: Action): boolean => action.kind === 'output' && action.name === name && action.on;
  const asking = [...device.states.values()].filter(
    ({ outputs, enter }) => (outputs.get(name) ?? false) !== false || enter.some(switchesOn),
  );
  const limit = Math.min(
    states.length > 0 ? within : Infinity,
    ...[...longest].flatMap(([state, length]) => (asking.some((one) => isWithin(one.name, state)) ? length : [])),
  );
  if (pulseLength <= limit) return;
  const message = `"pulse" keeps the output "${name}" on for ${formatDuration(pulseLength)} in any state, longer than the ${formatDuration(limit)} that "failsafe" claims; shorten "pulse", or give it a level`;
  yield warning('on-in-failsafe', place, message);
}

export function* checkOutputs(device: Device, devices: readonly Device[]): Iterable<Found> {
  for (const output of device.outputs.values()) {
    const { name, safe, place } = output;
    yield* checkRivals(device, output, devices);
    yield* checkFailsafeLevel(device, output);
    yield* checkOutlasting(device, output);
    yield* checkPulseLength(device, output);
    if (isSet(device, output)) continue;
    const level = typeof safe !== 'boolean' ? safe : safe ? 'off' : 'on';
    const message = `nothing sets the output "${name}", so it is always at its safe level; give a state \`outputs: ${flowYaml({ [name]: level })}\`, or remove the output`;
    yield warning('unused-output', place, message);
  }
}
