import { OUTPUT_KINDS } from '../../adapters/outputs/registry.js';
import { INPUT_KINDS } from '../../adapters/sources/registry.js';
import { type ConfigNode, isMap } from '../compile/config-node.js';
import { looksLikeEntity } from '../home-assistant/entity.js';
import { alternatives, quote } from '../problem.js';
import { describe } from '../schema/diagnostic.js';
import { MAPPING } from '../schema/inputs.js';
import { listOf, mapOf, type Piece, partsOf } from './piece.js';

/** Of the keys that every input has, those that are about the hardware, and so are the user's to give. */
const USER_KEYS = ['value', 'valid', 'timestamp', 'maxAge', 'debounce'];

const KINDS = Object.entries(INPUT_KINDS);

const isEntity = ({ value }: { readonly value: unknown }): boolean =>
  typeof value === 'string' && looksLikeEntity(value);

/** A bare entity stands for the map that names it. */
const spelledOut = (piece: Piece): Piece => (isEntity(piece) ? mapOf(piece, [['homeassistant', piece]]) : piece);

export function checkInput(node: ConfigNode): void {
  const { value } = node;
  if (typeof value === 'string') return;
  if (!isMap(value)) {
    node.report(`an input is a topic, or a map such as { gpio: GPIO17 }, or an entity, not ${describe(value)}`);
    return;
  }
  for (const [key, entry] of node.entries()) {
    if (Object.hasOwn(MAPPING, key) && !USER_KEYS.includes(key))
      entry.report(`${quote(key)} is for the blueprint to say; here an input takes ${alternatives(USER_KEYS)}`, 'key');
  }
}

export function checkOutput(node: ConfigNode): void {
  if (!isMap(node.value) && !isEntity(node))
    node.report(
      `an output is a map such as { tasmota: lamp } or { gpio: GPIO17 }, or an entity, not ${describe(node.value)}`,
    );
}

/** One input, of what the blueprint says around `source` and of what the user gave. */
function joinInput(around: ReadonlyMap<string, Piece>, source: Piece): Piece {
  const given = typeof source.value === 'string' ? new Map([['mqtt', source]]) : partsOf(source);
  const kinds = KINDS.filter(([name]) => given.has(name)).map(([, kind]) => kind);
  const isMessage = kinds.some(({ gives }) => gives === 'message');
  // A blueprint takes any kind of input, so what it says for other kinds is no mistake.
  const suits = (key: string): boolean =>
    key === 'per'
      ? isMessage
      : kinds.some(({ keys }) => key in keys) || !KINDS.some(([, { keys }]) => Object.hasOwn(keys, key));
  const parts = new Map([...[...around].filter(([key]) => suits(key)), ...given]);
  const [ours, theirs] = [around.get('valid'), given.get('valid')];
  if (typeof ours?.value === 'string' && typeof theirs?.value === 'string')
    parts.set('valid', { ...theirs, value: `(${theirs.value}) && (${ours.value})`, rewritten: true });
  if (isMessage && !parts.has('value'))
    parts.set('value', { value: 'payload', node: source.node, slot: source.slot, rewritten: true });
  return mapOf(source, parts);
}

/** The inputs with each `source` replaced by its keys: none for null, and one input for each item of a list. */
export function joinInputs(inputs: Piece): Piece {
  if (!Array.isArray(inputs.value)) return inputs;
  const joined = [...partsOf(inputs).values()].flatMap((input) => {
    const around = partsOf(input);
    const source = around.get('source');
    if (source === undefined) return [input];
    around.delete('source');
    const sources = Array.isArray(source.value) ? [...partsOf(source).values()] : [source];
    return sources.filter(({ value }) => value !== null).map((one) => joinInput(around, spelledOut(one)));
  });
  return listOf(inputs, joined);
}

/** An output with its `target` replaced by that one's keys, which win over the blueprint's. Undefined for null. */
export function joinOutput(output: Piece): Piece | undefined {
  const around = partsOf(output);
  const written = around.get('target');
  if (written === undefined) return output.filled ? (output.value === null ? undefined : spelledOut(output)) : output;
  const target = spelledOut(written);
  if (!isMap(target.value)) return target.value === null ? undefined : target;
  around.delete('target');
  const given = partsOf(target);
  // Only a report can show that someone switched it.
  const isLine = Object.entries(OUTPUT_KINDS).some(([name, kind]) => given.has(name) && 'hold' in kind);
  if (isLine || (given.has('publish') && !given.has('confirm'))) around.delete('manual');
  return mapOf(target, [...around, ...given]);
}
