import { z } from 'zod';
import { part } from '../schema/pieces.js';

export const PARAM_TYPES = [
  'string',
  'number',
  'integer',
  'boolean',
  'duration',
  'time',
  'enum',
  'list',
  'map',
  'topic',
  'location',
  'input',
  'output',
  'action',
] as const;

export type ParamType = (typeof PARAM_TYPES)[number];

const limit = z.union([z.number(), z.string()]);

/** A type's name, a value, or a map of the keys below. */
export const param: z.ZodType = part(() =>
  z.union([z.enum(PARAM_TYPES), paramSchema, z.string(), z.number(), z.boolean(), z.array(z.unknown())]),
).meta({ id: 'param' });

export const paramSchema = z.strictObject({
  type: z.enum(PARAM_TYPES).optional().describe('Default: the type of `default` or `enum`.'),
  default: z.unknown().optional().describe('The value when none is given.'),
  optional: z.boolean().optional().describe('It may be left out, and is then null.'),
  min: limit.optional().describe('The least number or duration, or the least length of text or a list.'),
  max: limit.optional().describe('The greatest number or duration, or the greatest length of text or a list.'),
  enum: z
    .array(z.union([z.string(), z.number()]))
    .min(1)
    .optional()
    .describe('The only values allowed.'),
  of: param.optional().describe('For a list or a map: what each of its values is.'),
  fields: part(() => z.record(z.string(), param))
    .optional()
    .describe('For a map: its keys, each written like a parameter.'),
  unit: z.string().optional().describe('Shown beside the value, such as lx.'),
  description: z.string().optional().describe('What it means, for people.'),
  example: z.unknown().optional().describe('Written into a starting file, and used to check the blueprint itself.'),
});

/** The keys of a device that are gone once its parameters are filled in. */
export const BLUEPRINT_KEYS = {
  params: z
    .record(z.string(), param)
    .nullable()
    .optional()
    .describe('Its constants. A file with these and no name is a blueprint.'),
  use: z.string().optional().describe('A blueprint: ufsm/<name>, or the path of a YAML file.'),
  with: z.record(z.string(), z.unknown()).nullable().optional().describe("The values of the blueprint's parameters."),
};

/** What a file with `use` may set itself, in place of the blueprint's. */
export const OVERRIDES = [
  'name',
  'description',
  'location',
  'homeassistant',
  'failsafe',
  'override',
  'node',
  'shard',
  'maxAge',
  'keyed',
  'queue',
  'handlerTimeout',
  'renamed',
] as const;
