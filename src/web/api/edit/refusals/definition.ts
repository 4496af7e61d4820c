import { type ConfigNode, isMap } from '../../../../device/compile/config-node.js';
import { secretsIn } from '../../../../expression/secrets/markers.js';

/** The same text for the same value, whatever the order of its keys. */
export const canonical = (value: unknown): string =>
  JSON.stringify(value, (_, part: unknown) =>
    isMap(part) ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))) : part,
  );

/** Every value of a definition, each before those that it holds. */
export function* nodesOf(node: ConfigNode): Iterable<ConfigNode> {
  yield node;
  const { value } = node;
  if (typeof value !== 'object' || value === null) return;
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) yield* nodesOf(node.at(key));
}

/** A secret's name, where it stands, and the part of the definition that decides where its value goes. */
export interface SecretPlace {
  readonly name: string;
  readonly node: ConfigNode;
  readonly holder: ConfigNode;
}

const ACTION_LISTS = new Set<unknown>(['enter', 'exit', 'run', 'do']);
const GUARDS = new Set<unknown>(['when', 'canEnter', 'canExit']);

/** The length of the path of the action that `path` leads into, if it does. */
function actionDepth(path: ConfigNode['path']): number | undefined {
  const list = path.findIndex((key) => ACTION_LISTS.has(key));
  return list < 0 ? undefined : typeof path[list + 1] === 'number' ? list + 2 : list + 1;
}

export const isAction = ({ path }: ConfigNode): boolean =>
  (path[0] === 'states' || path[0] === 'transitions') && actionDepth(path) === path.length;

/** The whole input or action, or else the guard. In any other place, it is all that stands under the top-level key. */
function holderOf(root: ConfigNode, path: ConfigNode['path']): ConfigNode {
  if (path[0] === 'inputs') return root.at(...path.slice(0, 2));
  return root.at(...path.slice(0, actionDepth(path) ?? (GUARDS.has(path.at(-1)) ? path.length : 1)));
}

/** It looks at every text and key, as the compiler may fill in a marker wherever it meets one. */
export function secretPlaces(root: ConfigNode): SecretPlace[] {
  if (!JSON.stringify(root.value).includes('«')) return [];
  return [...nodesOf(root)].flatMap((node) => {
    const texts = [node.path.at(-1), node.value].filter((text) => typeof text === 'string');
    return texts.flatMap(secretsIn).map((name) => ({ name, node, holder: holderOf(root, node.path) }));
  });
}

/** A value for each secret that suits its place: a URL where one begins with it, and else digits, which fit anywhere. */
export function standInsFor(root: ConfigNode): Map<string, string> {
  const values = new Map<string, string>();
  for (const { name, node } of secretPlaces(root)) {
    const number = 47_110 + values.size;
    const isUrl = node.path.at(-1) === 'http' && String(node.value).startsWith(`«secret ${name}»`);
    if (isUrl) values.set(name, `https://secret.invalid/${number}`);
    else if (!values.has(name)) values.set(name, `${number}`);
  }
  return values;
}
