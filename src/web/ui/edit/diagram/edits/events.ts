import { isEngineEvent, UPDATE } from '../../../../../core/event.js';
import { appendItem, namesAsMap, sourceOf } from '../../yaml/edit.js';
import {
  EditRefused,
  isList,
  isRecord,
  valueAt,
  type YamlPath,
  type YamlRecord,
  type YamlValue,
} from '../../yaml/source.js';
import { checkName, setKey } from './keys.js';
import { actionPaths, eachAt } from './references.js';
import { declaredIn, recordOf, type Sketch, sketchOf, textOf } from './sketch.js';

const TYPE_NAMES = ['number', 'integer', 'string', 'boolean'];

/** The events that a device has without declaring them. */
export function impliedEvents({ top, states }: Sketch): string[] {
  const settable = Object.entries(recordOf(top.data)).filter(([, field]) => recordOf(field).settable === true);
  return [...settable.map(([name]) => `set_${name}`), ...(states.some(({ body }) => body.run) ? [UPDATE] : [])];
}

/** Declares an event, unless the device has it, and gives it these fields besides its own. */
export function declareEvent(text: string, name: string, fields: YamlRecord = {}): string {
  const sketch = sketchOf(text);
  checkName(name);
  let edited = text;
  if (!sketch.events.has(name) && !isEngineEvent(name) && !impliedEvents(sketch).includes(name))
    edited = isList(sketch.top.events) ? appendItem(text, ['events'], name) : setKey(text, ['events', name], null);
  return Object.entries(fields).reduce((done, [field, value]) => setField(done, name, field, value), edited);
}

/** Writes a field of an event, or with no value removes it, also from the `data` of the inputs that raise the event. */
export function setField(text: string, event: string, field: string, value: YamlValue | undefined): string {
  if (value === undefined) {
    const raising = [...sketchOf(text).inputs.entries()].filter(([, input]) => input.event === event);
    const paths = [['events', event, field], ...raising.map(([index]) => ['inputs', index, 'data', field])];
    return paths.reduce((edited, path) => setKey(edited, path, undefined), text);
  }
  if (!/^[A-Za-z_]\w{0,99}$/.test(field) || field in Object.prototype)
    throw new EditRefused(`"${field}" cannot name a field. Use a letter, then letters, digits and _.`);
  return setKey(namesAsMap(text, ['events']), ['events', event, field], value);
}

/** A field in its long form: `number` is `{ type: number }`, and `20` is `{ default: 20 }`. */
export function fieldKeys(written: YamlValue | undefined): YamlRecord {
  if (isRecord(written)) return written;
  if (written === null || written === undefined) return {};
  return TYPE_NAMES.includes(textOf(written)) ? { type: written } : { default: written };
}

/** Sets one key of a field, such as `min`. */
export function setFieldKey(
  text: string,
  event: string,
  field: string,
  key: string,
  value: YamlValue | undefined,
): string {
  const written = sketchOf(text).events.get(event)?.[field];
  const keys = Object.entries({ ...fieldKeys(written), [key]: value }).filter(([, given]) => given !== undefined);
  if (keys.length === 0) return setField(text, event, field, null);
  if (isRecord(written)) return setKey(text, ['events', event, field, key], value);
  const short = keys.length === 1 && key === 'type' && TYPE_NAMES.includes(textOf(value));
  return setField(text, event, field, short ? value : Object.fromEntries(keys));
}

/** The places that answer or raise an event. */
export function usesOf(sketch: Sketch, event: string): YamlPath[] {
  const under = (at: YamlPath, ...keys: string[]): YamlPath[] => keys.map((key) => [...at, ...key.split('.')]);
  const own = actionPaths(sketch).filter((at) => valueAt(sketch.top, [...at, 'send']) === undefined);
  const places = [
    ...sketch.transitions.flatMap((_, index) => under(['transitions', index], 'event')),
    ...sketch.states.flatMap(({ at }) => under(at, 'postpone', 'timeout.event')),
    ...sketch.inputs.flatMap((_, index) => [
      ...under(['inputs', index], 'event', 'stale.event', 'fault'),
      ...eachAt(sketch, ['inputs', index, 'chords']).flatMap((at) => under(at, 'event')),
    ]),
    ...[...sketch.outputs.keys()].flatMap((name) => under(['outputs', name], 'manual', 'fault')),
    ...own.flatMap((at) => under(at, 'raise', 'event', 'timer', 'confirm.fault')),
  ];
  return places.flatMap((at) => eachAt(sketch, at)).filter((at) => textOf(valueAt(sketch.top, at)) === event);
}

/** An event that is in use is not deleted: a transition without it would be taken at once. */
export function deleteEvent(text: string, name: string): string {
  const sketch = sketchOf(text);
  const [use] = usesOf(sketch, name);
  if (use !== undefined)
    throw new EditRefused(`"${name}" is still used under "${use[0]}". Change that first.`, sourceOf(text).lineOf(use));
  const step = declaredIn(sketch.top.events).find((event) => event.name === name)?.step ?? name;
  const limited = isRecord(sketch.top.maxAge) ? setKey(text, ['maxAge', name], undefined) : text;
  return setKey(limited, ['events', step], undefined);
}

/** Sets a key that names an event, and declares that. */
export function setEventKey(text: string, path: YamlPath, event: string | undefined): string {
  return setKey(event === undefined ? text : declareEvent(text, event), path, event);
}
