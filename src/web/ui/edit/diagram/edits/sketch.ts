import { sourceOf } from '../../yaml/edit.js';
import {
  EditRefused,
  isList,
  isRecord,
  valueAt,
  type YamlPath,
  type YamlRecord,
  type YamlValue,
} from '../../yaml/source.js';

export interface SketchState {
  /** The full path, as in `washing.quiet`. */
  readonly path: string;
  readonly name: string;
  readonly parent?: string;
  /** Where it is in the file. That ends in an index if its siblings are a list of names. */
  readonly at: YamlPath;
  readonly body: YamlRecord;
}

/** A device as far as it is written. Unlike a compiled one, it may lack parts and name things that do not exist. */
export interface Sketch {
  readonly top: YamlRecord;
  /** Parents before their children. */
  readonly states: readonly SketchState[];
  readonly transitions: readonly YamlRecord[];
  readonly inputs: readonly YamlRecord[];
  /** Each with its fields. */
  readonly events: ReadonlyMap<string, YamlRecord>;
  readonly outputs: ReadonlyMap<string, YamlValue | undefined>;
}

export const recordOf = (value: YamlValue | undefined): YamlRecord => (isRecord(value) ? value : {});

/** A name, a number or an expression as text, and anything else as no text. */
export const textOf = (value: YamlValue | undefined): string => (typeof value === 'object' ? '' : `${value ?? ''}`);

/** One name or a list of them. */
export const namesOf = (value: YamlValue | undefined): string[] =>
  (isList(value) ? value : [value]).map(textOf).filter((name) => name !== '');

const recordsOf = (value: YamlValue | undefined): YamlRecord[] => (isList(value) ? value.map(recordOf) : []);

/** The entries of a map of names, or of a list of names alone. */
export function declaredIn(value: YamlValue | undefined): { name: string; step: string | number; body: YamlRecord }[] {
  const all = isList(value)
    ? value.map((name, step) => ({ name: textOf(name), step, body: {} }))
    : Object.entries(recordOf(value)).map(([name, body]) => ({ name, step: name, body: recordOf(body) }));
  return all.filter(({ name }, index) => name !== '' && all.findIndex((other) => other.name === name) === index);
}

function statesIn(holder: YamlRecord, holderAt: YamlPath, parent?: string): SketchState[] {
  return declaredIn(holder.states).flatMap(({ name, step, body }) => {
    const [path, at] = [parent === undefined ? name : `${parent}.${name}`, [...holderAt, 'states', step]];
    return name.includes('.') || name === '*' ? [] : [{ path, name, parent, at, body }, ...statesIn(body, at, path)];
  });
}

/** Throws `EditRefused` if the text is no YAML, or has no states of its own to edit. */
export function sketchOf(text: string): Sketch {
  const source = sourceOf(text);
  if (source.value !== null && !isRecord(source.value))
    throw new EditRefused('A device is a map with "name", "initial" and "states".', 1);
  const top = recordOf(source.value);
  if (top.use !== undefined) {
    const message = `Its states and transitions belong to the blueprint ${textOf(top.use)}. Change its values under "with".`;
    throw new EditRefused(message, source.lineOf([top.with === undefined ? 'use' : 'with']));
  }
  return {
    top,
    states: statesIn(top, []),
    transitions: recordsOf(top.transitions),
    inputs: recordsOf(top.inputs),
    events: new Map(declaredIn(top.events).map(({ name, body }) => [name, body])),
    outputs: new Map(Object.entries(recordOf(top.outputs))),
  };
}

export function stateAt({ states }: Sketch, path: string): SketchState {
  const state = states.find((state) => state.path === path);
  if (state === undefined) throw new EditRefused(`There is no state "${path}".`);
  return state;
}

export const childrenOf = ({ states }: Sketch, parent: string | undefined): SketchState[] =>
  states.filter((state) => state.parent === parent);

/** The state that a name means, as the compiler reads it: a full path, or else the end of just one. */
export function resolveState({ states }: Sketch, name: string): string | undefined {
  if (states.some(({ path }) => path === name)) return name;
  const [found, other] = states.filter(({ path }) => path.endsWith(`.${name}`));
  return other === undefined ? found?.path : undefined;
}

/** The shortest name with at least `parts` parts that means this state. */
export function spellState(sketch: Sketch, path: string, parts = 1): string {
  const names = path.split('.');
  for (let count = parts; count < names.length; count++) {
    const name = names.slice(-count).join('.');
    if (resolveState(sketch, name) === path) return name;
  }
  return path;
}

/** The state that the machine, or a parent, starts in. */
export function initialOf(sketch: Sketch, parent: string | undefined): string | undefined {
  if (parent === undefined) return resolveState(sketch, textOf(sketch.top.initial));
  const name = textOf(valueAt(stateAt(sketch, parent).body, ['initial']));
  return childrenOf(sketch, parent).find(({ path }) => `.${path}`.endsWith(`.${name}`))?.path;
}
