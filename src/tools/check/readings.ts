import { actionsOf } from '../../device/actions/list.js';
import type { Device, DeviceTransition } from '../../device/device.js';
import type { Input } from '../../device/input.js';
import type { Field } from '../../device/shape.js';
import { isWithin } from '../../device/state-path.js';
import { staleTimer } from '../../runtime/ingress/inputs/timers.js';
import { firstLeaf } from '../../runtime/machines/rest.js';
import { casesOf, variablesOf } from '../failsafe/data/cases.js';
import type { Scope } from '../failsafe/data/estimate.js';
import { between, declared, isExactly, type Possible } from '../failsafe/data/possible.js';
import { PositionGraph } from '../failsafe/graph.js';
import { Unprovable } from '../failsafe/model.js';
import { type Found, warning } from './finding.js';
import { loadTest } from './loads.js';
import { appliesIn, leavesOf } from './reach.js';

/** A field of an input's event, and the name by which a guard reads it: `event.celsius`, or `data.roof` for a copy. */
interface Measurement {
  readonly input: Input;
  readonly field: Field;
  readonly variable: string;
}

/** No real reading is this far from zero. */
const ABSURD = 1e12;

const isNumeric = ({ type, enum: listed }: Field): boolean => (type === 'number' || type === 'integer') && !listed;

/** What the transition's guard reads of sensors, as they report it or as it was stored. */
function measurementsIn(device: Device, { when, event }: DeviceTransition): Measurement[] {
  const read = when?.test === undefined ? [] : variablesOf(when.test);
  return device.inputs.flatMap((input) => {
    const fields = (input.gives !== 'tick' && device.events.get(input.event ?? '')?.shape.fields) || [];
    const sets = device.transitions
      .filter((transition) => transition.event === input.event)
      .flatMap(({ actions }) => actions.flatMap((action) => (action.kind === 'set' && action.computes) || []));
    return fields.flatMap((field) => {
      const own = `event.${field.name}`;
      const copies = sets.filter(({ name, value }) => {
        const sources = variablesOf(value);
        // A total or an average is more than a reading.
        return sources.includes(own) && !sources.includes(`data.${name}`);
      });
      const variables = new Set([...(event === input.event ? [own] : []), ...copies.map(({ name }) => `data.${name}`)]);
      return [...variables].filter((name) => read.includes(name)).map((variable) => ({ input, field, variable }));
    });
  });
}

/** Whether the transition can be taken, on a value that the input gave, after that input has gone stale. */
function outlivesStale(
  graphs: readonly PositionGraph[],
  { index }: DeviceTransition,
  { input, variable }: Measurement,
): boolean {
  const isReading = (possible: Possible = []): boolean =>
    possible.some((set) => set.kind !== 'exact' || typeof set.value === 'boolean' || typeof set.value === 'string');
  const shows = (graph: PositionGraph): boolean =>
    graph
      .explore(graph.start())
      .some(
        ({ position }) =>
          isReading(position.data[variable]) &&
          !position.timers.some(({ name }) => name === staleTimer(input)) &&
          graph
            .waysFrom(position, graph.without(input))
            .some(
              ({ cause, successors }) =>
                cause.event !== input.event && successors.some(({ taken }) => taken.includes(index)),
            ),
      );
  try {
    // The coarsest graph that follows the variable is the quickest to clear it.
    return graphs.every(
      (graph) => (graph.level === 'nulls' && !graph.detail.followed.includes(variable)) || shows(graph),
    );
  } catch (error) {
    if (error instanceof Unprovable) return false;
    throw error;
  }
}

/** Whether `stale` puts it back to null by itself. A value that it has after that is another input's. */
const isForgotten = ({ input, variable }: Measurement): boolean =>
  input.sets?.some((name) => `data.${name}` === variable) === true;

/** With no `stale`, a value may well be a setting. It is taken for a reading where nothing fresh is asked beside it. */
function isNeverForgotten(
  device: Device,
  transition: DeviceTransition,
  { input, field, variable }: Measurement,
): boolean {
  const { event } = transition;
  const isOwnDoing =
    event === undefined ||
    transition.for !== undefined ||
    device.inputs.some((other) => other.gives === 'tick' && other.event === event) ||
    actionsOf(device).some((action) => (action.kind === 'timer' || action.kind === 'raise') && action.event === event);
  const isReset = actionsOf(device).some(
    ({ kind, computes = [] }) =>
      kind === 'set' && computes.some(({ name, value }) => `data.${name}` === variable && value.paths?.length === 0),
  );
  const isWatched = measurementsIn(device, transition).some((other) => other.input.stale !== undefined);
  // Another machine's data is current for as long as that machine is there.
  if (input.source.kind === 'machine') return false;
  return isNumeric(field) && isOwnDoing && !isReset && !isWatched && event !== input.event;
}

const setAdvice = ({ label }: Input, variable: string, harm: string): string =>
  `${variable} keeps the last value of ${label} after that has gone silent, and ${harm}; give the input ` +
  `\`stale: { after: 10m }\`, and switch off when \`${variable} == null\``;

/** A switch that is worked out from a number which an input sets, and which nothing forgets. */
function* checkLevels({ states, outputs, inputs, data }: Device): Iterable<Found> {
  for (const { outputs: levels, timeout, place } of states.values()) {
    for (const [name, level] of levels) {
      const test = typeof level === 'object' ? level.test : undefined;
      const { maxOn, pulseLength } = outputs.get(name) ?? {};
      if (test?.type !== 'boolean' || (timeout ?? maxOn ?? pulseLength) !== undefined) continue;
      const read = data.fields.filter((field) => variablesOf(test).includes(`data.${field.name}`));
      const feeding = inputs.filter(({ sets }) => read.some((field) => sets?.includes(field.name)));
      if (feeding.some(({ stale }) => stale !== undefined)) continue;
      for (const input of feeding.filter(({ gives, source }) => gives !== 'tick' && source.kind !== 'machine')) {
        const field = read.find((one) => isNumeric(one) && input.sets?.includes(one.name));
        if (field === undefined) continue;
        yield warning('stored-reading', place, setAdvice(input, `data.${field.name}`, `can keep "${name}" on`));
      }
    }
  }
}

function storedAdvice({ input, variable }: Measurement, to: string): string {
  const name = variable.slice('data.'.length);
  if (input.sets !== undefined && input.stale === undefined) return setAdvice(input, variable, `can lead to "${to}"`);
  const event = input.stale?.raises ?? input.stale?.event ?? 'silent';
  const stale = input.stale === undefined ? `give the input \`stale: { after: 10m, event: ${event} }\`, ` : '';
  return (
    `${variable} keeps the last value of ${input.label} after that has gone silent, and can lead to "${to}" again; ` +
    `${stale}give "${name}" \`default: null\`, add \`set: { ${name}: null }\` to what "${event}" does in every state, ` +
    `and begin each "when" that reads it with \`${variable} != null &&\``
  );
}

/** Whether a wild value of the measurement passes the guard. */
function passesWild(
  device: Device,
  { when, event }: DeviceTransition,
  { input, field, variable }: Measurement,
): boolean {
  const { source } = input;
  const test = when?.test;
  const isFiltered =
    /[<>]/.test(`${input.when?.text} ${input.valid?.text}`) ||
    ('polling' in source && source.polling.range !== undefined);
  if (test === undefined || isFiltered || !isNumeric(field)) return false;
  const shapes = { data: device.data, event: device.events.get(event ?? '')?.shape };
  const scope: Scope = Object.fromEntries(
    Object.entries(shapes).flatMap(([holder, shape]) =>
      (shape?.fields ?? []).map((one) => [`${holder}.${one.name}`, shape ? ordinary(declared(one, shape)) : []]),
    ),
  );
  const wild = [
    ...(field.min === undefined ? between(-Infinity, -ABSURD, false) : []),
    ...(field.max === undefined ? between(ABSURD, Infinity, false) : []),
  ];
  const read = variablesOf(test).filter((name) => name in scope);
  const narrowed = Object.fromEntries(read.map((name) => [name, name === variable ? wild : (scope[name] ?? [])]));
  return casesOf(test, narrowed, true).some(({ values }) => values.some((set) => isExactly(set, true)));
}

/** Leaves out absurd numbers, so that a setpoint with no limits does not pass for one. */
const ordinary = (possible: Possible): Possible =>
  possible.flatMap((set) =>
    set.kind === 'number'
      ? between(Math.max(set.min, -Math.sqrt(ABSURD)), Math.min(set.max, Math.sqrt(ABSURD)), set.whole)
      : [set],
  );

/** Ways in which a sensor that is dead or stuck can keep a load on. */
export function* checkReadings(device: Device): Iterable<Found> {
  yield* checkLevels(device);
  const hasLoad = loadTest(device);
  const safe = device.failsafe?.states ?? [];
  const isActive = (state: string): boolean =>
    hasLoad(state) || (safe.length > 0 && !safe.some((one) => isWithin(state, one)));
  const leaves = leavesOf(device);
  let graphs: PositionGraph[] | undefined;
  for (const transition of device.transitions) {
    if (transition.to === undefined) continue;
    const to = firstLeaf(device, transition.to);
    const from = leaves.filter((leaf) => appliesIn(transition, leaf));
    if (!isActive(to) || from.every(isActive)) continue;
    const undone = [...device.states.values()].find(({ name, timeout }) => {
      const next = timeout?.to === undefined ? undefined : firstLeaf(device, timeout.to);
      return isWithin(to, name) && hasLoad(to) && next !== undefined && from.includes(next) && !hasLoad(next);
    });
    for (const measurement of measurementsIn(device, transition)) {
      const { input, field, variable } = measurement;
      if (undone !== undefined && passesWild(device, transition, measurement)) {
        const message = `a sensor that is stuck at a wild "${field.name}", such as -127, undoes each timeout of "${undone.name}" with its next reading; give ${input.sets ? 'that field of the data' : `that field of "${input.event}"`} a "min" and a "max", so that such a reading is refused`;
        yield warning('no-range', device.events.get(input.event ?? '')?.place ?? input.place, message);
      }
      if (!variable.startsWith('data.')) continue;
      graphs ??= (['nulls', 'kinds', 'sizes'] as const).map((level) => new PositionGraph(device, level));
      const outlives =
        input.stale === undefined
          ? isNeverForgotten(device, transition, measurement)
          : !isForgotten(measurement) && outlivesStale(graphs, transition, measurement);
      if (outlives) yield warning('stored-reading', transition.place, storedAdvice(measurement, transition.to));
    }
  }
}
