import { readFileSync } from 'node:fs';
import { shippedBlueprints } from '../../../../device/blueprints/library.js';
import { requirePackage } from '../../../../device/commonjs.js';
import { deviceJsonSchema } from '../../../../device/schema/json-schema.js';
import { FUNCTIONS, LOOPS } from '../../../../expression/functions.js';

/** As much of JSON Schema as completion reads. */
export interface SchemaNode {
  readonly $ref?: string;
  readonly anyOf?: readonly SchemaNode[];
  readonly oneOf?: readonly SchemaNode[];
  readonly allOf?: readonly SchemaNode[];
  readonly definitions?: Readonly<Record<string, SchemaNode>>;
  readonly type?: string | readonly string[];
  readonly description?: string;
  readonly properties?: Readonly<Record<string, SchemaNode>>;
  readonly additionalProperties?: SchemaNode | boolean;
  readonly required?: readonly string[];
  readonly items?: SchemaNode | readonly SchemaNode[];
  readonly enum?: readonly unknown[];
  readonly const?: unknown;
  readonly examples?: readonly unknown[];
}

/** What the text editor completes from. */
export interface CompletionData {
  readonly schema: SchemaNode;
  /** By what `use` takes. `params` are as written in the file. */
  readonly blueprints: Readonly<Record<string, { readonly description?: string; readonly params?: unknown }>>;
  readonly functions: readonly string[];
}

export function completionData(): CompletionData {
  const blueprints = [...shippedBlueprints()].map(([name, file]) => {
    const { description, params } = requirePackage('yaml').parse(readFileSync(file, 'utf8'));
    return [name, { description, params }];
  });
  return {
    schema: deviceJsonSchema(),
    blueprints: Object.fromEntries(blueprints),
    functions: [...FUNCTIONS.keys(), ...LOOPS.keys(), 'has'],
  };
}
