import { ANY_STATE } from '../../../../../device/transition-name.js';
import { appendItem, swapItems } from '../../yaml/edit.js';
import { EditRefused, type YamlPath, type YamlRecord } from '../../yaml/source.js';
import { declareEvent } from './events.js';
import { DEVICE_STYLE, setKey, setNames } from './keys.js';
import { namesOf, resolveState, type Sketch, sketchOf, spellState, stateAt } from './sketch.js';

function transitionAt(sketch: Sketch, index: number): YamlRecord {
  const transition = sketch.transitions[index];
  if (transition === undefined) throw new EditRefused('That transition is no longer there.');
  return transition;
}

function keyOf(text: string, index: number, ...key: string[]): YamlPath {
  transitionAt(sketchOf(text), index);
  return ['transitions', index, ...key];
}

/** The full paths of the states that a transition leaves, or `*` for any. An unknown name stays as it is written. */
export function sourcesOf(sketch: Sketch, { from }: YamlRecord): string[] {
  const sources = namesOf(from).map((name) => resolveState(sketch, name) ?? name);
  return sources.length === 0 ? [ANY_STATE] : [...new Set(sources)];
}

/** A name for each state: the one that `written` has for it, or else the shortest. */
export function spellLike(sketch: Sketch, written: readonly string[], paths: readonly string[]): string[] {
  return [...new Set(paths)].map(
    (path) =>
      written.find((name) => (resolveState(sketch, name) ?? name) === path) ??
      spellState(sketch, stateAt(sketch, path).path),
  );
}

/** Adds a transition after all others. `from` may be `*`; with no `to` it stays. */
export function addTransition(text: string, from: string, to: string | undefined): string {
  const sketch = sketchOf(text);
  const spelt = (path: string | undefined): string | undefined =>
    path === undefined || path === ANY_STATE ? undefined : spellLike(sketch, [], [path])[0];
  return appendItem(text, ['transitions'], { from: spelt(from), to: spelt(to) }, DEVICE_STYLE);
}

export const deleteTransition = (text: string, index: number): string => setKey(text, keyOf(text, index), undefined);

/** With `*` among them, or with none, it applies in any state. */
export function setSources(text: string, index: number, sources: readonly string[]): string {
  const sketch = sketchOf(text);
  const written = namesOf(transitionAt(sketch, index).from);
  return setNames(
    text,
    keyOf(text, index, 'from'),
    sources.includes(ANY_STATE) ? [] : spellLike(sketch, written, sources),
  );
}

/** Moves the start of one of a transition's arrows. Its other sources stay. */
export function moveSource(text: string, index: number, from: string, to: string): string {
  const sketch = sketchOf(text);
  const sources = sourcesOf(sketch, transitionAt(sketch, index));
  return setSources(
    text,
    index,
    sources.map((source) => (source === from ? to : source)),
  );
}

/** With no `to`, it stays in its state. */
export function setTarget(text: string, index: number, to: string | undefined): string {
  const sketch = sketchOf(text);
  const written = namesOf(transitionAt(sketch, index).to);
  return setKey(text, keyOf(text, index, 'to'), to && spellLike(sketch, written, [to])[0]);
}

/** Declares those that are new. A transition with an event has no `for`. */
export function setEvents(text: string, index: number, events: readonly string[]): string {
  const declared = events.reduce((edited, event) => declareEvent(edited, event), text);
  const edited = setNames(declared, keyOf(text, index, 'event'), [...new Set(events)]);
  return events.length === 0 ? edited : setKey(edited, keyOf(edited, index, 'for'), undefined);
}

export const setGuard = (text: string, index: number, when: string | undefined): string =>
  setKey(text, keyOf(text, index, 'when'), when);

/** The nearest transition before this one that is tried first: it has a source and an event in common with it. */
export function rivalOf(sketch: Sketch, index: number): number | undefined {
  const own = transitionAt(sketch, index);
  const triggers = (transition: YamlRecord): string[] =>
    transition.event === undefined ? [''] : namesOf(transition.event);
  const shares = (read: (transition: YamlRecord) => string[], other: YamlRecord): boolean =>
    read(other).some((name) => read(own).includes(name));
  const found = sketch.transitions
    .slice(0, index)
    .findLastIndex((other) => shares(triggers, other) && shares((one) => sourcesOf(sketch, one), other));
  return found < 0 ? undefined : found;
}

/** Moves a transition up to the place `before`. The others keep their order. */
export function moveBefore(text: string, index: number, before: number): string {
  let edited = text;
  for (let at = index; at > before; at--) edited = swapItems(edited, keyOf(edited, at).slice(0, 1), at - 1, at);
  return edited;
}
