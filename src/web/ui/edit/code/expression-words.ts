import type { Path } from '../../../../device/problem.js';
import { keysOf, valueIn } from './cursor.js';
import { eventFieldsIn, fieldsIn, named, type Suggestion } from './own-names.js';

type Glossary = Readonly<Record<string, string>>;

const EVERYWHERE: Glossary = { now: 'The local time.', sun: 'Where the sun is. It needs a location.' };
const IN_STEPS: Glossary = {
  event: "The event's data.",
  data: "The machine's data.",
  state: 'The innermost state, and the seconds spent in it.',
  key: "A keyed machine's key.",
};
const IN_INPUTS: Glossary = {
  payload: "The message's JSON, or else its text.",
  topic: "The topic's levels, from 0.",
  value: 'The reading.',
  sender: 'The topic, machine or entity that it is from.',
  window: 'The recent readings, if the input has `window`.',
  age: 'The seconds for which the message may have waited.',
};

const MEMBERS: ReadonlyMap<string, readonly string[]> = new Map([
  ['now', ['hour', 'minute', 'time', 'weekday', 'day', 'month', 'epoch']],
  ['sun', ['up', 'elevation', 'azimuth']],
  ['state', ['name', 'seconds']],
  ['window', ['mean', 'min', 'max', 'rate']],
]);

const EXPRESSION_KEYS = ['when', 'valid', 'distinct', 'key', 'value', 'timestamp', 'at', 'canEnter', 'canExit'];

/** Whether the value at `path` is an expression as a whole. `key` is the schema's key there, if it is one. */
export function isExpression(path: Path, key: string | undefined): boolean {
  if (key !== undefined) return EXPRESSION_KEYS.includes(key);
  return path.length > 2 && ['set', 'data', 'outputs'].includes(`${path.at(-2)}`);
}

function membersOf(variable: string, file: unknown, path: Path): Suggestion[] {
  if (variable === 'data' || variable === 'params') return fieldsIn(valueIn(file, variable), variable);
  if (variable !== 'event') return named(MEMBERS.get(variable) ?? [], variable);
  return eventFieldsIn(file, path[0] === 'transitions' ? valueIn(file, ...path.slice(0, 2), 'event') : undefined);
}

/** What may come next in an expression of which `typed` is the beginning. */
export function expressionWords(file: unknown, path: Path, typed: string, functions: readonly string[]): Suggestion[] {
  const inText = /['"]/.test(typed.replace(/'[^']*'|"[^"]*"/g, ''));
  if (inText || /(^|\W)\d[\d.]*$/.test(typed)) return [];
  const calls = functions.map((label) => ({ label, detail: 'function', suffix: '(' }));
  const [, owner] = /([\w.\])]+)\.\w*$/.exec(typed) ?? [];
  // A payload's fields are not known here, and a function's name must not be taken for one.
  if (owner !== undefined) return /^(data|params|event)\.\w+$/.test(owner) ? calls : membersOf(owner, file, path);
  const ofMessage = path[0] === 'inputs' || path.includes('confirm') || (path[0] === 'with' && path.at(-1) === 'value');
  const variables = Object.entries({
    ...(ofMessage ? IN_INPUTS : IN_STEPS),
    ...EVERYWHERE,
    ...(keysOf(valueIn(file, 'params')).length > 0 && { params: "The file's parameters." }),
  });
  const suffixOf = (name: string): string => (membersOf(name, file, path).length > 0 ? '.' : '');
  return [...variables.map(([label, info]) => ({ label, info, first: true, suffix: suffixOf(label) })), ...calls];
}
