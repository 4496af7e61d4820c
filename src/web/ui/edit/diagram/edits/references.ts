import { isList, valueAt, type YamlPath, type YamlValue } from '../../yaml/source.js';
import { initialOf, recordOf, resolveState, type Sketch, textOf } from './sketch.js';

/** A place where a device names one of its states. */
export interface StateMention {
  readonly role:
    | 'initial'
    | 'from'
    | 'to'
    | 'done'
    | 'timeout'
    | 'postpone'
    | 'plan'
    | 'chord'
    | 'safe'
    | 'longest'
    | 'renamed'
    | 'chosen';
  /** For `longest` the name is the last key of this, for `chosen` a part of the value there, and otherwise all of it. */
  readonly at: YamlPath;
  /** Without the `done.` of an event. */
  readonly written: string;
  readonly state: string;
}

export const DONE = 'done.';

/** A branch of `params.fast ? 'spin' : 'rinse'`, by which a blueprint lets its parameters choose a state. */
const BRANCH = /(?<=[?:]\s*)(["'])([^"'\\]+)\1(?=\s*(?:$|[:)}]))/g;

/** The names that a value can stand for: those that parameters choose from, or else itself. */
export function choicesIn(written: string): string[] {
  const branches = written.includes('params.') ? [...written.matchAll(BRANCH)].map(([, , name = '']) => name) : [];
  return branches.length === 0 ? [written] : branches;
}

export function withChoice(written: string, old: string, name: string): string {
  return written.replace(BRANCH, (branch, quote: string, chosen: string) =>
    chosen === old ? quote + name.replaceAll('\\', '\\\\').replaceAll(quote, `\\${quote}`) + quote : branch,
  );
}

/** The path of the one value at `at`, or of each if it is a list. */
export function eachAt({ top }: Sketch, at: YamlPath): YamlPath[] {
  const value = valueAt(top, at);
  if (isList(value)) return value.map((_, index) => [...at, index]);
  return value === undefined ? [] : [at];
}

export function actionPaths(sketch: Sketch): YamlPath[] {
  const lists = [
    ...sketch.states.flatMap(({ at }) =>
      [['enter'], ['exit'], ['run'], ['timeout', 'do']].map((key) => [...at, ...key]),
    ),
    ...sketch.transitions.map((_, index) => ['transitions', index, 'do']),
  ];
  return lists.flatMap((at) => eachAt(sketch, at));
}

/** Every name that means a state. One that means none, in a draft with mistakes, is left out. */
export function mentionsOf(sketch: Sketch): StateMention[] {
  const { top } = sketch;
  const mentions: StateMention[] = [];
  const add = (
    role: StateMention['role'],
    at: YamlPath,
    written: string,
    state = resolveState(sketch, written),
  ): void => {
    if (state !== undefined) mentions.push({ role, at, written, state });
  };
  const addEach = (role: StateMention['role'], list: YamlPath, prefix = ''): void => {
    for (const at of eachAt(sketch, list)) {
      const written = textOf(valueAt(top, at));
      for (const name of choicesIn(written))
        if (name.startsWith(prefix)) add(name === written ? role : 'chosen', at, name.slice(prefix.length));
    }
  };
  const keysOf = (value: YamlValue | undefined): string[] => Object.keys(recordOf(value));

  addEach('initial', ['initial']);
  for (const { path, at, body } of sketch.states) {
    const initial = initialOf(sketch, path);
    if (initial !== undefined) add('initial', [...at, 'initial'], textOf(body.initial), initial);
    addEach('timeout', [...at, 'timeout', 'to']);
    addEach('postpone', [...at, 'postpone'], DONE);
  }
  for (const index of sketch.transitions.keys()) {
    addEach('from', ['transitions', index, 'from']);
    addEach('done', ['transitions', index, 'event'], DONE);
    addEach('to', ['transitions', index, 'to']);
  }
  for (const at of actionPaths(sketch)) if (isList(valueAt(top, [...at, 'plan']))) addEach('plan', [...at, 'plan']);
  for (const index of sketch.inputs.keys())
    for (const chord of eachAt(sketch, ['inputs', index, 'chords'])) addEach('chord', [...chord, 'in']);
  addEach('safe', ['failsafe', 'states']);
  for (const name of keysOf(valueAt(top, ['failsafe', 'longest']))) add('longest', ['failsafe', 'longest', name], name);
  for (const old of keysOf(top.renamed)) addEach('renamed', ['renamed', old]);
  return mentions;
}
