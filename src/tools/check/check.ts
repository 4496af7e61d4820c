import { UPDATE } from '../../core/event.js';
import { suggest } from '../../core/extras/suggest.js';
import { actionsOf } from '../../device/actions/list.js';
import type { Device, DeviceTransition } from '../../device/device.js';
import { causeOf, formatProblem, type Place, type Problem, quote } from '../../device/problem.js';
import { buildMachine } from '../../runtime/machines/build-machine.js';
import { type Proof, proveFailsafe } from '../failsafe/proof.js';
import { checkCommands } from './commands.js';
import { type Finding, type Found, warning } from './finding.js';
import { checkForgotten } from './forgotten.js';
import { checkInputs } from './inputs.js';
import { checkLeftOn } from './left-on.js';
import { isForPeople } from './loads.js';
import { checkOutputs } from './outputs.js';
import { hiddenBy, leavesFor, leavesOf, Reach } from './reach.js';
import { checkReadings } from './readings.js';
import { checkSums } from './sums.js';
import { checkTime } from './time.js';
import { checkSecrets } from './traps/secrets.js';
import { checkUrls } from './traps/urls.js';
import { checkWritten } from './traps/written.js';

export type { Finding };

export interface CheckReport {
  /** By file and line. */
  readonly findings: readonly Finding[];
  readonly proofs: ReadonlyMap<Device, Proof>;
}

function* checkStates(device: Device): Iterable<Found> {
  const reach = new Reach(device);
  const leaves = new Set(leavesOf(device));
  for (const { name, parent, final, place } of device.states.values()) {
    if (!reach.states.has(name)) {
      if (parent !== undefined && !reach.states.has(parent)) continue;
      yield warning(
        'unreachable',
        place,
        `the state "${name}" cannot be reached; add a row that leads to it, or remove it`,
      );
    } else if (leaves.has(name) && leaves.size > 1 && !final && !reach.hasWayOut(name)) {
      yield warning(
        'dead-end',
        place,
        `nothing leads out of "${name}"; add a row or a timeout, or mark it "final: true"`,
      );
    }
  }
}

const lineOf = ({ place, index }: DeviceTransition): string =>
  place?.line === undefined ? `transitions[${index}]` : `the row on line ${place.line}`;

/** A transition behind one with no guard is refused at load. These are the subtler kinds. */
function* checkTransitions(device: Device): Iterable<Found> {
  for (const transition of device.transitions.filter(({ implied }) => !implied)) {
    const { from, event, when, place } = transition;
    const twin = device.transitions.find(
      (earlier) =>
        earlier.index < transition.index &&
        earlier.event === event &&
        // Two closures can have the same text and still differ.
        when?.opaque === false &&
        earlier.when?.text === when.text &&
        (from === undefined ? earlier.from === undefined : from.every((state) => earlier.from?.includes(state))),
    );
    if (twin !== undefined) {
      yield warning(
        'shadowed',
        place,
        `this row can never fire: ${lineOf(twin)} has the same event and the same "when"`,
      );
      continue;
    }
    const hiders = leavesFor(device, transition).map((leaf) => hiddenBy(device, transition, leaf));
    if (hiders.length === 0 || hiders.includes(undefined)) continue;
    const names = hiders.map((hider) => (hider && 'index' in hider ? lineOf(hider) : `"postpone" in "${hider?.name}"`));
    const first = [...new Set(names)].join(', ');
    yield warning('shadowed', place, `this row can never fire: in each of its states, another comes first (${first})`);
  }
}

function objectEvents(device: Device): string[] {
  return [...device.states.values()].flatMap(({ object }) => {
    const sample = object?.();
    return sample?.otherwise === undefined ? Object.keys(sample?.on ?? {}) : [...device.events.keys()];
  });
}

function* checkEvents(device: Device): Iterable<Found> {
  const used = new Set([...device.transitions.map(({ event }) => event), ...objectEvents(device)]);
  if ([...device.states.values()].some(({ run }) => run.length > 0)) used.add(UPDATE);
  // An output's `manual` has an effect with no transition: it lets the wall switch have its way.
  for (const { manual } of device.outputs.values()) used.add(manual);
  for (const { name, implied, place } of device.events.values()) {
    if (implied || used.has(name)) continue;
    yield warning('unused-event', place, `no row uses the event "${name}"; add one, or remove the event`);
  }
}

/** `complete` says that every file loaded: otherwise a missing device may only be a broken one. */
function* checkSends(device: Device, devices: readonly Device[], complete: boolean): Iterable<Found> {
  const error = (place: Place | undefined, message: string): Found => ({
    severity: 'error',
    rule: 'send',
    place,
    message,
  });
  for (const { source, place } of complete ? device.inputs : []) {
    if (source.kind !== 'machine') continue;
    const target = devices.find(({ name }) => name === source.name);
    const hint =
      suggest(
        source.name,
        devices.map(({ name }) => name),
      ) || '; check its file together with this one';
    if (target === undefined)
      yield error(place, `"machine" names the device "${source.name}", which is not there${hint}`);
    else if (source.key !== undefined && !target.keyed)
      yield error(place, `"${source.name}" is one machine, and has no keys`);
  }
  for (const action of actionsOf(device)) {
    if (action.kind !== 'send') continue;
    const { machine, event, keyed, place } = action;
    const target = devices.find(({ name }) => name === machine);
    if (target === undefined) {
      const names = devices.map(({ name }) => name);
      const hint = suggest(machine, names) || '; check its file together with this one';
      if (complete) yield error(place, `"send" names the device "${machine}", which is not there${hint}`);
    } else if (!target.events.has(event)) {
      yield error(place, `"${machine}" has no event ${quote(event)}${suggest(event, target.events.keys())}`);
    } else if (keyed !== (target.keyed !== undefined)) {
      const fix = keyed ? 'is one machine; remove "key"' : 'has a machine for each key; add "key"';
      yield error(place, `"${machine}" ${fix} in this "send"`);
    }
  }
}

function* checkTopics(device: Device, devices: readonly Device[]): Iterable<Found> {
  const topicsOf = (owner: Device): Map<string, Place | undefined> =>
    new Map(
      actionsOf(owner)
        .reverse()
        .flatMap((action) =>
          action.kind === 'publish' && isCommand(action.topic) ? [[action.topic, action.place]] : [],
        ),
    );
  const earlier = devices.slice(0, devices.indexOf(device)).map((other) => ({ other, topics: topicsOf(other) }));
  for (const [topic, place] of topicsOf(device)) {
    const rival = earlier.find(({ topics }) => topics.has(topic))?.other;
    if (rival === undefined) continue;
    const message = `"${rival.name}" also commands ${quote(topic)}; let one device own it, and have the other "send" to that one`;
    yield warning('shared-topic', place, message);
  }
}

/** A topic with a template may differ between devices, and any number of devices may leave a message for people. */
const isCommand = (topic: string): boolean => !topic.includes('{{') && !isForPeople(topic);

function neverRuns(): never {
  throw new Error('a device is checked without being run');
}

const fileOf = ({ place }: Problem): string => place?.file ?? '';

/** A blueprint has parts that a device's parameters leave unused. Checking the blueprint itself shows those never used. */
const isSpare = ({ rule, place }: Found): boolean =>
  (place?.blueprint ?? place?.usedAt) !== undefined && ['unreachable', 'unused-event', 'shadowed'].includes(rule);

/** Devices that run with those that are checked, and are not checked themselves. */
export interface Company {
  readonly beside: readonly Device[];
  /** Whether there is no other. */
  readonly complete: boolean;
}

/** Looks for mistakes in devices that have loaded, alone and together, and tries their failsafe claims. */
export function checkDevices(
  checked: readonly Device[],
  problems: readonly Problem[],
  { beside, complete }: Company = { beside: [], complete: problems.length === 0 },
): CheckReport {
  const devices = [...beside, ...checked];
  const findings = problems.map((problem): Finding => ({ ...problem, severity: 'error', rule: 'load' }));
  const proofs = new Map<Device, Proof>();
  for (const device of checked) {
    const { name, file = name, failsafe } = device;
    const found: Found[] = [];
    try {
      // What the engine itself refuses, `run` would refuse too.
      buildMachine(device, {}, { createStep: neverRuns, ready: neverRuns });
      found.push(...checkStates(device), ...checkTransitions(device), ...checkEvents(device));
      found.push(...checkSends(device, devices, complete), ...checkTopics(device, devices));
      found.push(
        ...checkCommands(device),
        ...checkOutputs(device, devices),
        ...checkInputs(device),
        ...checkReadings(device),
        ...checkForgotten(device),
        ...checkLeftOn(device),
        ...checkTime(device),
        ...checkSums(device),
      );
      found.push(...checkWritten(device), ...checkUrls(device), ...checkSecrets(device, devices));
      const proof = failsafe && proveFailsafe(device);
      if (proof !== undefined) proofs.set(device, proof);
      if (proof?.ok === false) {
        const message = `the failsafe claim is not proved: ${proof.message}`;
        found.push({ severity: 'error', rule: 'failsafe', place: proof.failing?.place ?? failsafe?.place, message });
      }
    } catch (error) {
      found.push({ severity: 'error', rule: 'load', message: causeOf(error) });
    }
    const unique = new Map(found.filter((one) => !isSpare(one)).map((one) => [formatProblem(one), one]));
    for (const one of unique.values()) findings.push({ ...one, device: name, place: one.place ?? { file } });
  }
  findings.sort((a, b) => fileOf(a).localeCompare(fileOf(b)) || (a.place?.line ?? 0) - (b.place?.line ?? 0));
  return { findings, proofs };
}
