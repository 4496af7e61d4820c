import { OUTPUT_KINDS } from '../../adapters/outputs/registry.js';
import { type ConfigNode, isMap } from '../compile/config-node.js';
import type { Names } from '../compile/names.js';
import { compileEntityOutput, takesLevels } from '../home-assistant/output.js';
import { collide, isOverMqtt, type Level, type LevelRange, type Output, type Wiring } from '../output.js';
import { alternatives, causeOf, quote } from '../problem.js';
import { describe } from '../schema/diagnostic.js';
import { nameProblem } from '../schema/name-problem.js';
import { type OutputKeys, outputSchema } from '../schema/outputs.js';
import { compileDirect, directKeys, isDirect } from './direct.js';
import { compilePreset } from './presets/compile.js';
import { isPreset } from './presets/registry.js';
import { compilePublish } from './publish.js';

type Key = keyof OutputKeys;

const KINDS = Object.keys(OUTPUT_KINDS).filter(isDirect);
const directRoute = (kind: (typeof KINDS)[number]): [Key, string[]] => [kind, directKeys(kind)];

const WITH_PRESET: readonly Key[] = ['channel', 'cutoff', 'confirm', 'renew', 'manual'];

/** The keys that say how an output is reached, the usual ones first, each with those of its keys that not every output has. */
const ROUTES = new Map<Key, readonly string[]>([
  ...KINDS.slice(0, 1).map(directRoute),
  ['publish', ['on', 'off', 'payload', 'retain', 'confirm', 'availability', 'renew', 'manual']],
  ['tasmota', WITH_PRESET],
  ['shelly', [...WITH_PRESET, 'generation']],
  ['zigbee2mqtt', WITH_PRESET],
  ['esphome', WITH_PRESET],
  ['homeassistant', ['confirm', 'renew', 'manual']],
  ...KINDS.slice(1).map(directRoute),
]);

function routeOf(node: ConfigNode): Key | undefined {
  const [route, other] = [...ROUTES.keys()].filter((key) => node.has(key));
  if (route === undefined)
    return node.report(`${node.label} needs one of ${alternatives([...ROUTES.keys()].map(quote))}`, 'key');
  if (other !== undefined)
    return node.at(other).report(`"${route}" and "${other}" are two ways to reach it; keep one`, 'key');
  for (const key of new Set([...ROUTES.values()].flat())) {
    if (!node.has(key) || ROUTES.get(route)?.includes(key)) continue;
    const owners = [...ROUTES].flatMap(([owner, keys]) => (keys.includes(key) ? quote(owner) : []));
    if (key === 'cutoff') {
      node
        .at(key)
        .report(
          '"cutoff" needs a timer in the hardware, as "tasmota", "shelly" and "zigbee2mqtt" have; "maxOn" works without one, while ufsm runs',
          'key',
        );
      continue;
    }
    node.at(key).report(`"${key}" does not go with "${route}", only with ${alternatives(owners)}`, 'key');
  }
  return route;
}

function compileRoute(
  route: Key,
  node: ConfigNode,
  written: OutputKeys,
  names: Names,
): ReturnType<typeof compileDirect> {
  if (isDirect(route)) return compileDirect(route, node, written, names);
  if (isPreset(route)) return compilePreset(route, node, written, names);
  return (route === 'publish' ? compilePublish : compileEntityOutput)(node, written, names);
}

function compileSafeNumber(node: ConfigNode, safe: Level | undefined, { min, max }: LevelRange): Level | undefined {
  if (safe === undefined)
    return node.report('this output takes numbers, so it needs "safe", the level when no state gives one', 'key');
  if (typeof safe === 'number' && safe >= min && safe <= max) return safe;
  return node.at('safe').report(`"safe" must be a number from ${min} to ${max} here, not ${describe(safe)}`);
}

function compileSafe(node: ConfigNode, written: OutputKeys): Level | undefined {
  const { safe } = written;
  if (takesLevels(written)) {
    const needs = 'this entity is no switch, so it needs "safe", the level when no state gives one';
    return safe === undefined || typeof safe === 'boolean' ? node.report(needs, 'key') : safe;
  }
  if (!node.has('payload')) {
    const word = String(safe ?? 'off').toLowerCase();
    if (/^(on|off|true|false)$/.test(word)) return word === 'on' || word === 'true';
    return node.at('safe').report(`"safe" must be "on" or "off" for a switch, not ${describe(safe)}`);
  }
  for (const key of ['on', 'off'].filter((key) => node.has(key)))
    node.at(key).report(`"${key}" is for a switch, and "payload" for a dimmer or a setpoint; keep one`, 'key');
  if (!node.has('safe'))
    return node.report('an output with "payload" needs "safe", the level when no state gives one, such as 0', 'key');
  return typeof safe === 'boolean' ? node.at('safe').report('with "payload", "safe" is a number or text') : safe;
}

function checkLimits(node: ConfigNode, { maxOn, minOn = 0, cutoff }: OutputKeys, safe: Level | undefined): void {
  for (const [key, limit] of Object.entries({ maxOn, cutoff })) {
    if (limit !== undefined && safe === true)
      node.at(key).report(`"${key}" switches it off for safety, but its "safe" level is on; keep one`, 'key');
  }
  if (maxOn !== undefined && minOn > maxOn) node.at('minOn').report('"minOn" cannot be longer than "maxOn"');
}

/** Refuses whatever would press the button late, twice or for good. */
function checkPulse(node: ConfigNode, written: OutputKeys, safe: Level | undefined): void {
  const { payload, retain, renew, minOff, manual, onStop } = written;
  const clashes = { payload, retain, renew, minOff, manual, onStop: onStop === 'keep', safe: safe === true };
  if (typeof safe === 'number' && payload === undefined)
    node.at('pulse').report('"pulse" presses a button, so it needs a switch, and this output takes numbers', 'key');
  for (const [key, clash] of Object.entries(clashes)) {
    if (clash)
      node.at(key).report(`"pulse" presses a button once and lets go, so this "${key}" does not go with it`, 'key');
  }
  const { pulse, cutoff = Infinity } = written;
  if (typeof pulse !== 'number') return;
  for (const key of ['minOn', 'maxOn'].filter((key) => node.has(key)))
    node.at(key).report(`"pulse" says how long it is on, so this "${key}" does not go with it`, 'key');
  if (cutoff < pulse) node.at('cutoff').report('"cutoff" cannot be shorter than "pulse"');
}

/** Tries the wiring out, in a keyed device with two keys. */
function checkWiring(node: ConfigNode, { wire, safe, manual }: Output, route: Key, keyed: boolean): Wiring | undefined {
  const key = keyed ? '1' : undefined;
  try {
    const wiring = wire(key);
    const sent = wiring.commands(safe);
    if (keyed && wire('2').target === wiring.target)
      node.at(route).report('every machine of this keyed device would drive the same thing; put {{ key }} in it');
    if (isOverMqtt(wiring) && sent.some(({ topic }) => topic === wiring.report?.topic))
      node.at('confirm', 'mqtt').report('the command would confirm itself; name the topic on which the device reports');
    if (manual !== undefined && wiring.report === undefined && !node.has('confirm') && !wiring.line)
      node.at('manual').report('"manual" needs "confirm", as only a report shows that someone switched it', 'key');
    if (typeof safe !== 'boolean' || wiring.line !== undefined) return wiring;
    if (JSON.stringify(wiring.commands(!safe)) === JSON.stringify(sent))
      node.report('"on" and "off" are the same payload; a command that toggles cannot be sent twice', 'key');
    else if (wiring.report !== undefined && wiring.expected(true) === wiring.expected(false))
      node.at('confirm').report('"on" and "off" are the same report, so it confirms nothing', 'key');
    return wiring;
  } catch (error) {
    // The real keys may suit an expression that the samples do not.
    return keyed ? undefined : node.report(`its safe level makes no command: ${causeOf(error)}`, 'key');
  }
}

function compileOutput(name: string, node: ConfigNode, names: Names, wired: Map<string, Wiring>): Output | undefined {
  if (!isMap(node.value))
    return node.report(`an output is a map such as { gpio: GPIO17 }, not ${describe(node.value)}`);
  const before = node.findings.count;
  const kind = KINDS.find((name) => node.has(name));
  // A kind's schema of a key is the narrower, so it gives nothing that the type does not allow.
  const written: OutputKeys = node.read({ ...outputSchema.shape, ...(kind && OUTPUT_KINDS[kind].keys) });
  // A misspelt key may be the very one that is missing.
  if (node.findings.count > before && ![...ROUTES.keys()].some((key) => node.has(key))) return undefined;
  const route = routeOf(node);
  const reached = route && written[route] !== undefined ? compileRoute(route, node, written, names) : undefined;
  // Without its kind's word, there is no telling whether it is a switch.
  const safe = reached?.range
    ? compileSafeNumber(node, written.safe ?? reached.safe, reached.range)
    : kind && !reached
      ? undefined
      : compileSafe(node, written);
  checkLimits(node, written, safe);
  if (written.pulse) checkPulse(node, written, safe);
  const [manual, fault] = (['manual', 'fault'] as const).map((key) => names.bareEvent(written[key], node.at(key)));
  if (route === undefined || reached === undefined || safe === undefined) return undefined;

  const { renew, maxOn, minOn, minOff, pulse, onStop = 'safe' } = written;
  const timed = typeof pulse === 'number' ? { pulse: true, pulseLength: pulse } : { pulse };
  const limits = { renew, maxOn, minOn, minOff, ...timed };
  const output: Output = { name, ...reached, safe, ...limits, manual, fault, onStop, place: node.place };
  const wiring = node.findings.count > before ? undefined : checkWiring(node, output, route, names.keyed);
  if (wiring === undefined) return output;
  const rival = [...wired].find(([, theirs]) => collide(wiring, theirs));
  if (rival !== undefined)
    node.at(route).report(`the output "${rival[0]}" already drives ${wiring.line ? 'this line' : 'this'}`);
  wired.set(name, wiring);
  return output;
}

/** A device's `outputs`. */
export function compileOutputs(node: ConfigNode, names: Names): Map<string, Output> {
  const outputs = new Map<string, Output>();
  const wired = new Map<string, Wiring>();
  for (const [name, body] of node.entries()) {
    const problem = nameProblem(name);
    const output = problem === undefined ? compileOutput(name, body, names, wired) : body.report(problem, 'key');
    names.outputs.set(name, output);
    if (output !== undefined) outputs.set(name, output);
  }
  return outputs;
}
