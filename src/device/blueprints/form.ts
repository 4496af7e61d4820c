import { ConfigNode, Findings } from '../compile/config-node.js';
import { formatDuration } from '../duration.js';
import { isBlueprint } from '../load/source.js';
import { readYaml } from '../load/yaml/document.js';
import { exampleOf } from './examples.js';
import { SHIPPED } from './library.js';
import { type Param, type Params, readParams } from './params.js';
import { BlueprintReader } from './reader.js';
import type { ParamType } from './schema.js';

/** A parameter as plain data: all that a form needs to ask for it. */
export interface FormField {
  readonly name: string;
  readonly type: ParamType;
  readonly required: boolean;
  readonly default?: unknown;
  /** Present if it has a default, and may be `null` for none. */
  readonly nullable?: true;
  /** A value that suits it. */
  readonly example: unknown;
  /** For a duration, written as one. */
  readonly min?: number | string;
  readonly max?: number | string;
  readonly enum?: Param['enum'];
  readonly of?: FormField;
  readonly fields?: readonly FormField[];
  readonly unit?: string;
  readonly description?: string;
}

export interface BlueprintForm {
  /** As `use` takes it. */
  readonly name: string;
  readonly description?: string;
  readonly params: readonly FormField[];
}

function formField(name: string, param: Param): FormField {
  const { type, required, unit, description } = param;
  const [min, max] = [param.min, param.max].map((limit) =>
    type === 'duration' && limit !== undefined ? formatDuration(limit) : limit,
  );
  return {
    name,
    type,
    required,
    default: param.default?.value,
    nullable: (param.default !== undefined && param.node.at('optional').value === true) || undefined,
    example: exampleOf(param, name),
    min,
    max,
    enum: param.enum,
    of: param.of && formField(name, param.of),
    fields: param.fields && formFields(param.fields),
    unit,
    description,
  };
}

const formFields = (params: Params): FormField[] => [...params].map(([name, param]) => formField(name, param));

/** Reads a YAML blueprint, named by its path, or with or without `ufsm/`. Throws if it cannot say what it takes. */
export function readForm(named: string): { form: BlueprintForm; text: string } {
  const { file, text } = new BlueprintReader(undefined).read(/[./]/.test(named) ? named : SHIPPED + named, undefined);
  return { form: formOf(file, text), text };
}

/** The form of a blueprint's text. Throws if it cannot say what it takes. */
export function formOf(file: string, text: string): BlueprintForm {
  const { value, placeOf, problems } = readYaml(text, file);
  const root = new ConfigNode(value, new Findings(file, placeOf));
  for (const problem of problems) root.findings.add(problem);
  if (value !== undefined && !isBlueprint(value)) root.report('this is no blueprint; one has "params" and no "name"');
  const params = formFields(readParams(root.at('params')));
  root.findings.throwAny();
  const description = root.at('description').value;
  return { name: file, description: typeof description === 'string' ? description : undefined, params };
}
