import type { Path } from '../../../../device/problem.js';
import { keysOf, valueIn } from './cursor.js';

/** Something that may be typed. */
export interface Suggestion {
  readonly label: string;
  /** A word on what it is. */
  readonly detail?: string;
  readonly info?: string;
  /** What follows the label when it is chosen. A line break starts a line that is indented further. */
  readonly suffix?: string;
  /** Whether it goes before the others. */
  readonly first?: boolean;
}

export const named = (names: readonly string[], detail: string): Suggestion[] =>
  names.map((label) => ({ label, detail, first: true }));

const listOf = (value: unknown): string[] =>
  [value].flat().flatMap((item) => (typeof item === 'object' || item === undefined ? [] : `${item}`));

/** Full paths. An anchor can make a state hold itself, so the depth is bounded. */
function statesIn(holder: unknown, depth = 0): string[] {
  const states = depth < 8 ? valueIn(holder, 'states') : undefined;
  return keysOf(states).flatMap((name) => [
    name,
    ...statesIn(valueIn(states, name), depth + 1).map((child) => `${name}.${child}`),
  ]);
}

function eventsIn(file: unknown): string[] {
  const events = valueIn(file, 'events');
  const settable = keysOf(valueIn(file, 'data')).filter((name) => valueIn(file, 'data', name, 'settable') === true);
  return [...keysOf(events), ...listOf(events), ...settable.map((name) => `set_${name}`)];
}

/** The fields or parameters of a map of them, each with its description. */
export function fieldsIn(fields: unknown, detail: string): Suggestion[] {
  return named(keysOf(fields), detail).map((field) => ({
    ...field,
    info: listOf(valueIn(fields, field.label, 'description'))[0],
  }));
}

/** Those of the events that are named, or with none named of every event. */
export function eventFieldsIn(file: unknown, events: unknown): Suggestion[] {
  const names = events === undefined ? eventsIn(file) : listOf(events);
  return names.flatMap((name) =>
    name.startsWith('set_') && valueIn(file, 'events', name) === undefined
      ? named(['value'], `of ${name}`)
      : fieldsIn(valueIn(file, 'events', name), `of ${name}`),
  );
}

const STATE_KEYS = ['initial', 'from', 'to', 'in', 'plan'];
const EVENT_KEYS = ['event', 'raise', 'fault', 'manual', 'postpone', 'press', 'release', 'short', 'long', 'double'];

/** The file's own names that fit as the value at `path`. `key` is the schema's key there, if it is one. */
export function namesForValue(
  file: unknown,
  path: Path,
  key: string | undefined,
  machines: readonly string[],
): Suggestion[] {
  const owner = valueIn(file, ...path.slice(0, path.lastIndexOf(key ?? '')));
  if (path[0] === 'with' && path.length === 2) return [];
  if (key === 'initial') return named(statesIn(owner), 'state');
  if (STATE_KEYS.includes(key ?? '') || path[0] === 'renamed' || (path[0] === 'failsafe' && key === 'states'))
    return named(statesIn(file), 'state');
  // The event of a `send` is another machine's.
  if (EVENT_KEYS.includes(key ?? '')) return valueIn(owner, 'send') ? [] : named(eventsIn(file), 'event');
  if (key === 'output') return named(keysOf(valueIn(file, 'outputs')), 'output');
  if (key === 'send' || key === 'machine') return named(machines, 'machine');
  return path[0] === 'states' && path.at(-2) === 'outputs' ? named(['on', 'off'], 'level') : [];
}

/** The file's own names that fit as keys of the map at `path`. */
export function namesForKey(file: unknown, path: Path, key: string | undefined): Suggestion[] {
  const owner = valueIn(file, ...path.slice(0, -1));
  if (key === undefined || key !== path.at(-1)) return [];
  if (key === 'set') return fieldsIn(valueIn(file, 'data'), 'data');
  if (key === 'longest') return named(statesIn(file), 'state');
  if (path.length === 1) return key === 'maxAge' ? named(eventsIn(file), 'event') : [];
  if (key === 'outputs') return named(keysOf(valueIn(file, 'outputs')), 'output');
  if (key !== 'data' || valueIn(owner, 'send')) return [];
  return eventFieldsIn(file, valueIn(owner, 'event') ?? valueIn(owner, 'raise') ?? []);
}
