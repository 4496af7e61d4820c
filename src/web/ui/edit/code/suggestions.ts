import type { CompletionData, SchemaNode } from '../../../api/edit/completion/data.js';
import { withParams } from './blueprint-schema.js';
import { type CursorPlace, keysOf, valueIn } from './cursor.js';
import { expressionWords, isExpression } from './expression-words.js';
import { namesForKey, namesForValue, type Suggestion } from './own-names.js';
import { formsOf, propertyOf, schemaAt, typesOf } from './schema.js';

/** All that completion knows beyond the text. */
export interface Vocabulary extends CompletionData {
  readonly machines: readonly string[];
}

export interface Suggestions {
  /** How many characters before the cursor a choice replaces. */
  readonly replaces: number;
  readonly options: readonly Suggestion[];
  /** Whether they are words of an expression, where a space does not call for another. */
  readonly inExpression?: boolean;
}

/** A file that has `use` takes these from its blueprint. */
const BLUEPRINTS_OWN = ['initial', 'data', 'events', 'inputs', 'outputs', 'states', 'transitions'];

function schemaOf({ file }: CursorPlace, { schema, blueprints }: Vocabulary): SchemaNode {
  const params = valueIn(blueprints, `${valueIn(file, 'use')}`.replace(/^\.\//, ''), 'params');
  return params === undefined ? schema : withParams(schema, params);
}

function afterKey({ hasColon, inFlow }: CursorPlace, forms: readonly SchemaNode[]): string {
  if (hasColon) return '';
  const types = typesOf(forms).filter((type) => type !== 'null');
  if (inFlow || types.length === 0 || types.some((type) => type !== 'object' && type !== 'array')) return ': ';
  return types.includes('object') ? ':\n' : ':\n- ';
}

function keysAt(place: CursorPlace, root: SchemaNode): Suggestion[] {
  const { file, path } = place;
  const { forms, key } = schemaAt(root, file, path);
  const written = keysOf(valueIn(file, ...path));
  const unfit = path.length > 0 ? [] : written.includes('use') ? BLUEPRINTS_OWN : ['with'];
  const fromSchema = forms.flatMap(({ properties = {}, required = [] }) =>
    Object.entries(properties).map(([label, node]) => {
      const first = required.includes(label);
      return { label, first, info: node.description, suffix: afterKey(place, formsOf(root, node)) };
    }),
  );
  const own = namesForKey(file, path, key).map((name) => ({ ...name, suffix: afterKey(place, []) }));
  return [...own, ...fromSchema].filter(({ label }) => !written.includes(label) && !unfit.includes(label));
}

function valuesAt({ file, path }: CursorPlace, root: SchemaNode, { blueprints, machines }: Vocabulary): Suggestion[] {
  const { forms, key } = schemaAt(root, file, path);
  if (path.length === 1 && key === 'use')
    return Object.entries(blueprints).map(([label, { description }]) => ({ label, info: description }));
  const types = typesOf(forms);
  // A name may be written as `true`, which makes it no switch.
  const isSwitch = types.includes('boolean') && !types.includes('string') && !types.includes('number');
  const choices = forms.flatMap(
    (form) => form.enum ?? (form.const === undefined ? (form.examples ?? []) : [form.const]),
  );
  const taken = typeof path.at(-1) === 'number' ? [valueIn(file, ...path.slice(0, -1))].flat() : [];
  return [
    ...namesForValue(file, path, key, machines).filter(({ label }) => !taken.includes(label)),
    ...[...choices, ...(isSwitch ? [true, false] : [])].map((choice) => ({ label: `${choice}` })),
  ].filter(({ label }) => !label.includes('{{'));
}

const distinct = (options: readonly Suggestion[]): Suggestion[] =>
  options.filter(({ label }, index) => options.findIndex((other) => other.label === label) === index);

export function suggestionsAt(place: CursorPlace, vocabulary: Vocabulary): Suggestions {
  const { file, path, part, typed } = place;
  const root = schemaOf(place, vocabulary);
  const values = part === 'key' ? [] : valuesAt(place, root, vocabulary);
  if (part !== 'value') return { replaces: typed.length, options: distinct([...keysAt(place, root), ...values]) };

  const [, inBraces] = /\{\{(?!.*(?:\}\}|\{\{))(.*)$/s.exec(typed) ?? [];
  if (inBraces === undefined && !isExpression(path, schemaAt(root, file, path).key))
    return { replaces: typed.length, options: distinct(values) };
  const words = expressionWords(file, path, inBraces ?? typed, vocabulary.functions);
  const replaces = /\w*$/.exec(typed)?.[0].length ?? 0;
  return { replaces, options: distinct([...(replaces === typed.length ? values : []), ...words]), inExpression: true };
}

/** What the schema says of the key that ends at the cursor. */
export function helpAt(place: CursorPlace, vocabulary: Vocabulary): string | undefined {
  if (place.part === 'value') return undefined;
  const { forms } = schemaAt(schemaOf(place, vocabulary), place.file, place.path);
  return forms.map((form) => propertyOf(form, place.typed)?.description).find(Boolean);
}
