import { appendItem, sourceOf } from '../../yaml/edit.js';
import { EditRefused, valueAt, type YamlRecord, type YamlValue } from '../../yaml/source.js';
import { declareEvent, setEventKey } from './events.js';
import { checkName, DEVICE_STYLE, setKey } from './keys.js';
import { actionPaths } from './references.js';
import { sketchOf } from './sketch.js';
import { setLevel } from './states.js';

/** What an input puts into one field of its event. `type` declares the field, if the event lacks it. */
export interface InputField {
  readonly name: string;
  readonly expression: string;
  readonly type: string;
}

/** Adds an input that raises `event`, and declares that with the field. */
export function addInput(text: string, source: YamlRecord, event: string, field?: InputField): string {
  const isNew = field !== undefined && sketchOf(text).events.get(event)?.[field.name] === undefined;
  const declared = declareEvent(text, event, isNew ? { [field.name]: field.type } : {});
  const input = { ...source, event, data: field && { [field.name]: field.expression } };
  return appendItem(declared, ['inputs'], input, DEVICE_STYLE);
}

/** How long an input may be silent. One that sets no data needs an event for that, so it is given `silent`. */
export function setStale(text: string, index: number, after: string | undefined): string {
  const at = ['inputs', index, 'stale'];
  if (after === undefined) return setKey(text, at, undefined);
  const input = sketchOf(text).inputs[index];
  const edited = setKey(text, [...at, 'after'], after);
  return input?.stale === undefined && input?.set === undefined
    ? setEventKey(edited, [...at, 'event'], 'silent')
    : edited;
}

export function addOutput(text: string, name: string, keys: YamlValue): string {
  checkName(name);
  if (sketchOf(text).outputs.has(name)) throw new EditRefused(`There is already an output "${name}".`);
  return setKey(text, ['outputs', name], keys);
}

/** Also removes the levels that states give it. */
export function deleteOutput(text: string, name: string): string {
  const sketch = sketchOf(text);
  const action = actionPaths(sketch).find((at) => valueAt(sketch.top, [...at, 'output']) === name);
  if (action !== undefined)
    throw new EditRefused(`An action sets "${name}". Change that first.`, sourceOf(text).lineOf(action));
  const unset = sketch.states.reduce((edited, { path }) => setLevel(edited, path, name, undefined), text);
  return setKey(unset, ['outputs', name], undefined);
}
