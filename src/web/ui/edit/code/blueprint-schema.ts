import type { SchemaNode } from '../../../api/edit/completion/data.js';
import { keysOf, valueIn } from './cursor.js';
import { schemaAt } from './schema.js';

/** The keys of an input that are the user's to give to a blueprint, beside those of its kind. */
const NOT_FOR_A_SOURCE = ['event', 'data', 'set', 'window', 'when', 'key', 'distinct', 'for', 'per', 'stale', 'source'];

const isRequired = (param: unknown): boolean =>
  typeof param === 'string'
    ? /^(string|number|integer|boolean|duration|time|list|map|topic|location|input|output|action)$/.test(param)
    : keysOf(param).length > 0 && valueIn(param, 'default') === undefined && valueIn(param, 'optional') !== true;

function sourceSchema(root: SchemaNode): SchemaNode {
  const kinds = schemaAt(root, undefined, ['inputs', 0]).forms.filter(({ properties }) => properties);
  const anyOf = kinds.map(({ properties = {}, required }) => ({
    type: 'object',
    required,
    properties: Object.fromEntries(Object.entries(properties).filter(([key]) => !NOT_FOR_A_SOURCE.includes(key))),
  }));
  return { anyOf: [...anyOf, { type: ['string', 'array'], items: { anyOf } }] };
}

function formOfType(root: SchemaNode, type: unknown, param: unknown): SchemaNode {
  const like = (...path: (string | number)[]): SchemaNode => ({
    anyOf: schemaAt(root, undefined, path).forms.filter((form) => form.type !== undefined),
  });
  const choices = valueIn(param, 'enum');
  if (Array.isArray(choices)) return { enum: choices };
  if (valueIn(param, 'fields') !== undefined) return mapSchema(root, valueIn(param, 'fields'));
  if (type === 'input') return sourceSchema(root);
  if (type === 'output') return like('outputs', 'any');
  if (type === 'action') return like('transitions', 0, 'do');
  if (type === 'location') return like('location');
  if (type === 'duration') return { examples: ['30s', '5m', '1h'] };
  if (type === 'list') return { type: ['array', 'string'], items: paramSchema(root, valueIn(param, 'of')) };
  return {
    type: type === 'boolean' || typeof (valueIn(param, 'default') ?? param) === 'boolean' ? 'boolean' : 'string',
  };
}

function paramSchema(root: SchemaNode, param: unknown): SchemaNode {
  const fallback = keysOf(param).length === 0 && !isRequired(param) ? param : valueIn(param, 'default');
  const written = (label: string, value: unknown): string | undefined =>
    value === undefined ? undefined : `${label}: ${typeof value === 'object' ? JSON.stringify(value) : value}`;
  const notes = [written('Default', fallback), written('For example', valueIn(param, 'example'))];
  const description = [valueIn(param, 'description'), ...notes].filter(Boolean).join('\n');
  return { ...formOfType(root, valueIn(param, 'type') ?? param, param), description };
}

function mapSchema(root: SchemaNode, params: unknown): SchemaNode {
  const names = keysOf(params);
  return {
    type: 'object',
    properties: Object.fromEntries(names.map((name) => [name, paramSchema(root, valueIn(params, name))])),
    required: names.filter((name) => isRequired(valueIn(params, name))),
  };
}

/** The schema of a device whose `with` takes these `params`, as they are written in a blueprint. */
export function withParams(root: SchemaNode, params: unknown): SchemaNode {
  const description = root.properties?.with?.description;
  return { ...root, properties: { ...root.properties, with: { ...mapSchema(root, params), description } } };
}
