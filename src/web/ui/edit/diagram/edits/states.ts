import { isWithin } from '../../../../../device/state-path.js';
import { appendItem, namesAsMap, renameKey, setValue, sourceOf } from '../../yaml/edit.js';
import { EditRefused, isList, valueAt, type YamlPath, type YamlValue } from '../../yaml/source.js';
import { stateReaders, withStatesMoved } from './expressions.js';
import { checkName, DEVICE_STYLE, setKey } from './keys.js';
import { DONE, mentionsOf, type StateMention, withChoice } from './references.js';
import { savedPathOf, savedStates, withoutStaleRenames, withRename } from './renamed.js';
import { childrenOf, initialOf, recordOf, resolveState, type Sketch, sketchOf, spellState, stateAt } from './sketch.js';

function checkStateName(sketch: Sketch, name: string, parent: string | undefined): void {
  checkName(name);
  if (name.includes('.')) throw new EditRefused("A dot cannot be in a state's name.");
  if (childrenOf(sketch, parent).some((state) => state.name === name))
    throw new EditRefused(`There is already a state "${name}".`);
}

/** Makes each mention mean the state that it meant. A new name can also capture another state's, or make it ambiguous. */
function respell(text: string, mentions: readonly StateMention[], moved = (path: string): string => path): string {
  const sketch = sketchOf(text);
  return mentions.reduce((edited, { role, at, written, state }) => {
    const [path, parts] = [moved(state), written.split('.').length];
    const ownChild = role === 'initial' && at.length > 1;
    const name = ownChild ? path.split('.').slice(-parts).join('.') : spellState(sketch, path, parts);
    if (name === written) return edited;
    if (role === 'longest') return renameKey(edited, at, name);
    if (role === 'chosen')
      return setValue(edited, at, withChoice(`${valueAt(sourceOf(edited).value, at)}`, written, name));
    return setValue(edited, at, role === 'done' || role === 'postpone' ? DONE + name : name);
  }, text);
}

/** Sets a key inside a state, which a list of names has no room for until it is a map. */
function setInState(text: string, path: string, key: YamlPath, value: YamlValue | undefined): string {
  const { at, name } = stateAt(sketchOf(text), path);
  const siblings = at.slice(0, -1);
  return setKey(value === undefined ? text : namesAsMap(text, siblings), [...siblings, name, ...key], value);
}

/** The first state of the machine or of a parent becomes its initial one. `saved` is the text as it was last saved. */
export function addState(text: string, name: string, parent?: string, saved?: string): string {
  const sketch = sketchOf(text);
  checkStateName(sketch, name, parent);
  const { at, body } = parent === undefined ? { at: [], body: sketch.top } : stateAt(sketch, parent);
  if (body.final === true)
    throw new EditRefused('A final state cannot have states inside it.', sourceOf(text).lineOf(at));
  let edited: string;
  if (isList(body.states)) edited = appendItem(text, [...at, 'states'], name);
  else if (parent === undefined) edited = setKey(text, ['states', name], null);
  else if (valueAt(sketch.top, at) !== null) edited = setInState(text, parent, ['states', name], null);
  else edited = setValue(text, at, { initial: name, states: { [name]: null } }, { ...DEVICE_STYLE, block: () => true });
  if (childrenOf(sketch, parent).length === 0)
    edited = setInitial(edited, parent === undefined ? name : `${parent}.${name}`);
  return withoutStaleRenames(respell(edited, mentionsOf(sketch)), savedStates(saved));
}

/** Also changes whatever names the state, and writes `renamed` if a machine may be stored in it, going by `saved`. */
export function renameState(text: string, path: string, name: string, saved?: string): string {
  const stored = savedStates(saved);
  const sketch = sketchOf(text);
  const { at, parent, name: old } = stateAt(sketch, path);
  if (name === old) return text;
  checkStateName(sketch, name, parent);
  const renamed = path.slice(0, -old.length) + name;
  const moved = (other: string): string => (isWithin(other, path) ? renamed + other.slice(path.length) : other);
  const listed = typeof at.at(-1) === 'number';
  const shifted = (inner: YamlPath): YamlPath =>
    at.every((step, index) => inner[index] === step) ? inner.with(at.length - 1, name) : inner;

  let edited = text;
  for (const place of stateReaders(sketch)) edited = setValue(edited, place.at, withStatesMoved(place, moved));
  edited = listed ? setValue(edited, at, name) : renameKey(edited, at, name);
  const mentions = mentionsOf(sketch).map((mention) => ({ ...mention, at: shifted(mention.at) }));
  edited = withoutStaleRenames(respell(edited, mentions, moved), stored);
  const origin = savedPathOf(sketch, path, stored);
  return origin === undefined ? edited : withRename(edited, origin, renamed);
}

/** Parts that would mean something else without the state, rather than nothing. */
const NEEDS: Partial<Record<StateMention['role'], string>> = {
  plan: 'A plan goes through this state.',
  chord: 'A chord of keys works only in this state.',
  chosen: 'The parameters can choose this state.',
};

/** What goes when a mention does: the name alone, or the part that has no meaning without it. */
function lossOf(text: string, { role, at }: StateMention): YamlPath {
  const { top } = sketchOf(text);
  const listed = typeof at.at(-1) === 'number';
  const list = valueAt(top, at.slice(0, -1));
  const others = listed && isList(list) ? list.length - 1 : 0;
  const need = role === 'chord' && others > 0 ? undefined : NEEDS[role];
  if (need !== undefined) throw new EditRefused(`${need} Change that first.`, sourceOf(text).lineOf(at));
  if (role === 'to' || ((role === 'from' || role === 'done') && others === 0)) return at.slice(0, 2);
  const timeout = recordOf(list);
  return role === 'timeout' && (timeout.do ?? timeout.event) === undefined ? at.slice(0, -1) : at;
}

/** Deletes a state with its children, and the transitions and timeouts that lead to it or only from it. */
export function deleteState(text: string, path: string): string {
  const sketch = sketchOf(text);
  const { at, parent } = stateAt(sketch, path);
  const heir = childrenOf(sketch, parent).find((state) => state.path !== path)?.path;
  if (heir === undefined && parent === undefined) throw new EditRefused('A machine needs at least one state.');
  const mentions = (now: string): StateMention[] =>
    mentionsOf(sketchOf(now)).filter(
      (mention) => isWithin(mention.state, path) && !at.every((step, index) => mention.at[index] === step),
    );

  let edited = text;
  // From the end, so that an alias goes before its anchor does. Each removal shifts the indexes, so they are read anew.
  for (let last = mentions(edited).at(-1); last !== undefined; last = mentions(edited).at(-1)) {
    if (last.role !== 'initial') edited = setKey(edited, lossOf(edited, last), undefined);
    else if (last.at.length === 1) edited = setKey(edited, last.at, spellState(sketch, heir ?? parent ?? ''));
    else edited = heir === undefined ? setKey(edited, last.at, undefined) : setInitial(edited, heir);
  }
  edited = setKey(edited, at, undefined);
  return heir === undefined && parent !== undefined ? setInState(edited, parent, ['history'], undefined) : edited;
}

/** Makes a state the one that is entered first, among its siblings. */
export function setInitial(text: string, path: string): string {
  const sketch = sketchOf(text);
  const { parent, name } = stateAt(sketch, path);
  if (parent === undefined) return setKey(text, ['initial'], name);
  return initialOf(sketch, parent) === path ? text : setInState(text, parent, ['initial'], name);
}

/** With no level, the state leaves the output to its parent, or safe. */
export function setLevel(text: string, path: string, output: string, level: YamlValue | undefined): string {
  return setInState(text, path, ['outputs', output], level);
}

/** Changes the keys that `timeout` has; `to` is a full path. With no `timeout`, the state has none. */
export function setStateTimeout(text: string, path: string, timeout?: { after?: string; to?: string }): string {
  if (timeout === undefined) return setInState(text, path, ['timeout'], undefined);
  const sketch = sketchOf(text);
  const { after, to } = timeout;
  const edited = 'after' in timeout ? setInState(text, path, ['timeout', 'after'], after) : text;
  const written = valueAt(stateAt(sketch, path).body, ['timeout', 'to']);
  if (!('to' in timeout) || (to !== undefined && resolveState(sketch, `${written}`) === to)) return edited;
  return setInState(edited, path, ['timeout', 'to'], to && spellState(sketch, stateAt(sketch, to).path));
}
