import { isMap } from 'yaml';
import { nameProblem } from '../../../../../device/schema/name-problem.js';
import { appendItem, removeValue, setValue, sourceOf, type WriteStyle } from '../../yaml/edit.js';
import { EditRefused, isList, valueAt, type YamlPath, type YamlTree, type YamlValue } from '../../yaml/source.js';
import { namesOf, sketchOf, textOf } from './sketch.js';

const ORDERS = {
  top: 'name description params location initial data events maxAge inputs outputs states transitions failsafe renamed',
  state: 'outputs enter exit timeout initial history states',
  timeout: 'after to event do',
  transitions: 'name from event when for to do',
  inputs: 'valid when event data set stale',
  stale: 'after event',
  failsafe: 'states within silence longest',
  field: 'type default min max unit',
};

/** Whether a path is that of a state: `states`, a name, and so on. */
const isState = (path: YamlPath): boolean =>
  path.length % 2 === 0 && path.every((step, index) => index % 2 === 1 || step === 'states');

function order(path: YamlPath): string[] {
  const [first, last] = [path[0], path.at(-1)];
  if (path.length === 0) return ORDERS.top.split(' ');
  if (isState(path)) return ORDERS.state.split(' ');
  if (path.length === 2 && (first === 'transitions' || first === 'inputs')) return ORDERS[first].split(' ');
  if (path.length === 3 && first === 'events') return ORDERS.field.split(' ');
  return last === 'timeout' || last === 'stale' || last === 'failsafe' ? ORDERS[last].split(' ') : [];
}

/** The long lists have a line for each entry, and an entry is a block if most of its siblings are. */
function block(path: YamlPath, source: YamlTree): boolean {
  if (path.length === 1) return ['events', 'inputs', 'outputs', 'states', 'transitions'].includes(`${path[0]}`);
  if (path.length > 2 && !isState(path)) return path.at(-1) === 'states' && isState(path.slice(0, -1));
  const siblings = source.entries(source.nodeAt(path.slice(0, -1))).flatMap(({ node }) => (isMap(node) ? node : []));
  return siblings.filter(({ flow }) => !flow).length * 2 > siblings.length;
}

export const DEVICE_STYLE: WriteStyle = { order, block };

/** Whether a key means something with nothing under it: it declares a state or an event. */
const declares = (path: YamlPath): boolean => isState(path) || (path.length === 2 && path[0] === 'events');

/** Sets a key of a device, in the usual place. With no value it removes the key, and any map that this leaves empty. */
export function setKey(text: string, path: YamlPath, value: YamlValue | undefined): string {
  const { top } = sketchOf(text);
  if (value !== undefined) return setValue(text, path, value, DEVICE_STYLE);
  if (valueAt(top, path) === undefined) return text;
  const holder = path.slice(0, -1);
  const removed = removeValue(text, path);
  const left = valueAt(sourceOf(removed).value, holder);
  if (holder.length === 0 || typeof holder.at(-1) === 'number' || Object.keys(left ?? {}).length > 0) return removed;
  return declares(holder) ? setValue(removed, holder, null) : setKey(removed, holder, undefined);
}

/** Sets a key that takes one name or a list. A list stays one, and only the names that differ are touched. */
export function setNames(text: string, path: YamlPath, names: readonly string[]): string {
  const written = valueAt(sketchOf(text).top, path);
  if (names.length === 0) return setKey(text, path, undefined);
  if (!isList(written)) return setKey(text, path, names.length === 1 ? names[0] : names);
  const added = names.filter((name) => !namesOf(written).includes(name));
  const gone = [...written.keys()].filter((index) => !names.includes(textOf(written[index])));
  let edited = text;
  for (const [count, name] of added.entries()) {
    const index = gone[count];
    edited = index === undefined ? appendItem(edited, path, name) : setValue(edited, [...path, index], name);
  }
  return gone.slice(added.length).reduceRight((left, index) => removeValue(left, [...path, index]), edited);
}

/** What was typed into a field, as YAML would read it: `40` is a number, and nothing is no value. */
export function typedValue(typed: string): string | number | boolean | undefined {
  const text = typed.trim();
  if (text === 'true' || text === 'false') return text === 'true';
  if (/^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(text)) return Number(text);
  return text === '' ? undefined : text;
}

/** Refuses a name that a state, an event or an output cannot have. */
export function checkName(name: string): void {
  const problem = name === '<<' ? '"<<" cannot be a name; choose another' : nameProblem(name);
  if (problem !== undefined) throw new EditRefused(`${problem.charAt(0).toUpperCase()}${problem.slice(1)}.`);
}
