type SchemaMap = Record<string, unknown>;

const FILLED = { $ref: '#/definitions/filled' };

const isSchema = (value: unknown): value is SchemaMap =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const mapValues = (map: SchemaMap, change: (value: unknown) => unknown): SchemaMap =>
  Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value)]));

/** The schema of a value, in whose place a parameter may stand. */
function orParameter(written: unknown): unknown {
  const schema = withParameters(written);
  if (!isSchema(schema)) return schema;
  const { description, ...rest } = schema;
  if (Object.keys(rest).length === 0 || (rest.type === 'string' && Object.keys(rest).length === 1)) return schema;
  return { description, anyOf: [...(Array.isArray(rest.anyOf) ? rest.anyOf : [rest]), FILLED] };
}

/** The schema, with a parameter allowed for each value inside what it describes. */
function withParameters(schema: unknown): unknown {
  if (!isSchema(schema)) return schema;
  const changed = { ...schema };
  for (const key of ['anyOf', 'allOf', 'oneOf']) {
    const branches = schema[key];
    if (Array.isArray(branches)) changed[key] = branches.map(withParameters);
  }
  for (const key of ['items', 'additionalProperties']) if (key in schema) changed[key] = orParameter(schema[key]);
  if (isSchema(schema.properties)) changed.properties = mapValues(schema.properties, orParameter);
  if (isSchema(schema.definitions)) changed.definitions = mapValues(schema.definitions, withParameters);
  return changed;
}

/** Adds a branch to the outermost choice that has one with this key. */
function besideKey(schema: unknown, key: string, branch: SchemaMap): void {
  if (typeof schema !== 'object' || schema === null) return;
  const branches = isSchema(schema) && Array.isArray(schema.anyOf) ? schema.anyOf : [];
  if (branches.some((one) => isSchema(one) && isSchema(one.properties) && key in one.properties)) branches.push(branch);
  else for (const inner of Object.values(schema)) besideKey(inner, key, branch);
}

/** Widens the JSON Schema of a device to blueprints, to the files that use them, and to devices with constants. */
export function allowBlueprints(device: SchemaMap): SchemaMap {
  const { required: _, ...schema } = withParameters(device) as SchemaMap; // a map stays a map
  const { inputs, outputs } = isSchema(schema.properties) ? schema.properties : {};
  const socket = (key: string, description: string): SchemaMap => ({
    type: 'object',
    properties: { [key]: { description, type: 'string' } },
    required: [key],
  });
  besideKey(inputs, 'mqtt', socket('source', 'A parameter of type input, which gives the kind and its keys.'));
  besideKey(outputs, 'gpio', socket('target', 'A parameter of type output, whose keys win over these.'));
  return {
    ...schema,
    allOf: [
      { if: { required: ['params'] }, else: { required: ['name'] } },
      { if: { required: ['use'] }, else: { required: ['initial', 'states'] } },
    ],
    dependencies: { with: ['use'] },
    definitions: {
      ...(isSchema(schema.definitions) ? schema.definitions : {}),
      filled: { type: 'string', pattern: '\\bparams\\.' },
    },
  };
}
