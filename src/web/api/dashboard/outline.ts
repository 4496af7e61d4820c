import type { Device, DeviceTransition, State } from '../../../device/device.js';
import { formatDuration } from '../../../device/duration.js';
import type { Field, Shape } from '../../../device/shape.js';
import { isTimed, triggerOf } from '../../../device/time/timed.js';

/** One way for a machine to take a step: a transition, or a state's timeout. */
export interface Route {
  /** As in `HistoryEntry.row`. */
  readonly row: number | string;
  readonly name?: string;
  readonly from?: readonly string[];
  readonly event?: string;
  readonly after?: string;
  readonly when?: string;
  readonly to?: string;
}

/** A device, as far as the dashboard shows it. */
export interface Outline {
  readonly name: string;
  readonly description?: string;
  readonly keyed: boolean;
  readonly states: readonly string[];
  /** The failsafe states, or else the initial one. */
  readonly resting: readonly string[];
  /** The states with an object, whose code may take events that no transition names. */
  readonly coded: readonly string[];
  readonly data: readonly Field[];
  /** Without the events that set data. `inputs` are the labels of those that give the event. */
  readonly events: readonly { name: string; fields: readonly Field[]; inputs: readonly string[] }[];
  /** The inputs that write data, with the fields that each writes. */
  readonly writers: readonly { label: string; fields: readonly string[] }[];
  readonly ways: readonly Route[];
}

/** A secret's default and its choices are as secret as its value. */
function fieldsOf(shape: Shape): Field[] {
  return shape.fields.map((field) => (field.secret ? { ...field, default: undefined, enum: undefined } : field));
}

function timeoutOf({ name, timeout }: State): Route[] {
  if (timeout === undefined) return [];
  const after = typeof timeout.after === 'number' ? formatDuration(timeout.after) : timeout.after.text;
  return [{ row: name, from: [name], after, to: timeout.to }];
}

function routeOf(transition: DeviceTransition): Route {
  const { index, name, from, event, when, to } = transition;
  return { row: index, name, from, event: isTimed(transition) ? triggerOf(transition) : event, when: when?.text, to };
}

export function outline(device: Device): Outline {
  const setters = device.data.fields.filter(({ settable }) => settable).map(({ name }) => `set_${name}`);
  const states = [...device.states.values()];
  const written = device.transitions.filter(({ implied }) => !implied);
  return {
    name: device.name,
    description: device.description,
    keyed: device.keyed !== undefined,
    states: [...device.states.keys()],
    resting: device.failsafe?.states.length ? device.failsafe.states : [device.initial],
    coded: states.filter(({ object }) => object !== undefined).map(({ name }) => name),
    data: fieldsOf(device.data),
    events: [...device.events.values()]
      .filter(({ name, internal }) => !setters.includes(name) && !internal)
      .map(({ name, shape }) => ({
        name,
        fields: fieldsOf(shape),
        inputs: device.inputs.filter(({ emits }) => emits.includes(name)).map(({ label }) => label),
      })),
    writers: device.inputs.flatMap(({ label, sets }) => (sets ? { label, fields: sets } : [])),
    ways: [...written.map(routeOf), ...states.flatMap(timeoutOf)],
  };
}
