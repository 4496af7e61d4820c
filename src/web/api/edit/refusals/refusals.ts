import { actionsOf } from '../../../../device/actions/list.js';
import { type ConfigNode, isMap } from '../../../../device/compile/config-node.js';
import type { Device } from '../../../../device/device.js';
import type { Input } from '../../../../device/input.js';
import type { Output } from '../../../../device/output.js';
import { type Problem, quote } from '../../../../device/problem.js';
import { variableFor } from '../../../../device/secrets/file.js';
import { canonical, isAction, nodesOf, secretPlaces } from './definition.js';
import { HARMLESS_ACTIONS, HARMLESS_INPUTS, HARMLESS_OUTPUTS } from './harmless.js';
import { overlap } from './secret-topics.js';

/** A part of a definition that only someone with the disk may write. */
export interface GuardedPart {
  readonly node: ConfigNode;
  /** Where to point, if that is more exact. */
  readonly at?: ConfigNode;
  /** `a "command" input` */
  readonly what: string;
  /** `runs a program` */
  readonly why: string;
}

const LOCAL = 'opens a path on this computer';
const HEARS = 'would hear a topic on which a secret travels';
const REASONS = new Map([
  ['command', 'runs a program'],
  ['file', 'reads a file'],
]);

function filtersOf({ source }: Input): string[] {
  if (source.kind === 'keys') return typeof source.keys === 'string' ? [] : [source.keys.mqtt];
  return source.kind === 'mqtt' ? [source.filter] : [];
}

/** The kind in the registry of outputs, if the daemon drives it itself. */
function drivenKind(output: Output): string | undefined {
  const { line, register } = output.wire('key');
  const address = line ?? register?.address;
  return address && (address.kind ?? 'gpio');
}

/** The kinds are those of the compiled device, and `root` is what it was compiled from: no anchor or parameter is left. */
export function guardedParts(device: Device, root: ConfigNode, secretTopics: readonly string[]): GuardedPart[] {
  const hears = (filters: readonly string[]): boolean =>
    filters.some((filter) => secretTopics.some((topic) => overlap(filter, topic)));
  const parts: GuardedPart[] = secretPlaces(root).map(({ name, node, holder }) => ({
    node: holder,
    at: node,
    what: `a place where the secret ${quote(name)} goes`,
    why: 'could give its value away',
  }));
  for (const [index, input] of device.inputs.entries()) {
    const { kind } = input.source;
    const node = root.at('inputs', index);
    const what = `${/^[aeio]|^mq/.test(kind) ? 'an' : 'a'} "${kind}" input`;
    if (!HARMLESS_INPUTS.get(kind)?.(Object(node.value))) parts.push({ node, what, why: REASONS.get(kind) ?? LOCAL });
    else if (hears(filtersOf(input))) parts.push({ node, what: 'this input', why: HEARS });
  }
  for (const output of device.outputs.values()) {
    const node = root.at('outputs', output.name);
    const kind = drivenKind(output);
    if (kind !== undefined && !HARMLESS_OUTPUTS.get(kind)?.(Object(node.value)))
      parts.push({ node, what: `this "${kind}" output`, why: LOCAL });
    else if (hears(output.filters)) parts.push({ node, what: 'this output', why: HEARS });
  }
  const actions = actionsOf(device);
  // One that stands anywhere else makes the whole definition the guarded part.
  const holding = (key: string): ConfigNode[] => {
    const nodes = [...nodesOf(root)].filter((node) => isMap(node.value) && node.has(key));
    return nodes.length > 0 && nodes.every(isAction) ? nodes : [root];
  };
  for (const kind of new Set(actions.map((action) => action.kind))) {
    if (HARMLESS_ACTIONS.has(kind)) continue;
    for (const node of holding(kind))
      parts.push({ node, what: `a "${kind}" action`, why: 'can reach beyond the daemon' });
  }
  const reports = actions.flatMap((action) =>
    action.kind === 'publish' && action.confirm && hears([action.confirm.filter]) ? [action.report?.mqtt] : [],
  );
  for (const node of reports.length > 0 ? holding('publish') : [])
    if (node === root || reports.includes(node.at('confirm', 'mqtt').value))
      parts.push({ node, what: 'this "confirm"', why: HEARS });
  return parts;
}

/** The whole definition, if it uses one of the `short` secrets: any change could try values against its guards or its masks. */
export function guessingParts(root: ConfigNode, short: readonly string[]): GuardedPart[] {
  const place = secretPlaces(root).find(({ name }) => short.includes(variableFor(name)));
  if (place === undefined) return [];
  const what = `a device whose secret ${quote(place.name)} is as short as a PIN`;
  return [{ node: root, at: place.node, what, why: 'could be made to find it by trying' }];
}

/** It may move among its like, but not to where it would mean something else. */
const identity = ({ path, value }: ConfigNode): string =>
  `${path[0] === 'transitions' ? 'states' : path[0]} ${canonical(value)}`;

/** Of the parts that a definition may hold, those that it holds more often than any of the `trusted` ones does. */
export function refusalsOf(parts: readonly GuardedPart[], trusted: readonly ConfigNode[]): Problem[] {
  if (parts.length === 0) return [];
  const granted = new Map<string, number>();
  for (const root of trusted) {
    // A description or a payload with the same words as a guarded part is no licence for one.
    const candidates = [
      root,
      ...['inputs', 'outputs'].flatMap((key) => [...nodesOf(root.at(key))].filter(({ path }) => path.length === 2)),
      ...secretPlaces(root).map(({ holder }) => holder),
      ...[...nodesOf(root)].filter(isAction),
    ];
    const counts = new Map<string, number>();
    for (const node of new Map(candidates.map((one) => [canonical(one.path), one])).values())
      counts.set(identity(node), (counts.get(identity(node)) ?? 0) + 1);
    for (const [key, count] of counts) granted.set(key, Math.max(count, granted.get(key) ?? 0));
  }
  const distinct = new Map(parts.toReversed().map((part) => [canonical(part.node.path), part]));
  return [...distinct.values()].reverse().flatMap(({ node, at = node, what, why }) => {
    const left = granted.get(identity(node)) ?? 0;
    granted.set(identity(node), left - 1);
    return left > 0
      ? []
      : { place: at.place, message: `${what} ${why}, so it can only be added or changed on the disk` };
  });
}
