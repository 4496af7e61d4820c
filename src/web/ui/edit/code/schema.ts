import type { Path } from '../../../../device/problem.js';
import type { SchemaNode } from '../../../api/edit/completion/data.js';
import { keysOf, valueIn } from './cursor.js';

/** Text that a blueprint fills in. Every value may be that, so it says nothing of any. */
const FILLED = '#/definitions/filled';

/** Every form that a value may take. */
export function formsOf(root: SchemaNode, node: SchemaNode | undefined): SchemaNode[] {
  if (node === undefined || node.$ref === FILLED) return [];
  const referred = node.$ref && root.definitions?.[node.$ref.replace('#/definitions/', '')];
  const inner = [referred || undefined, ...(node.anyOf ?? []), ...(node.oneOf ?? []), ...(node.allOf ?? [])];
  return [node, ...inner.flatMap((one) => formsOf(root, one))];
}

export const propertyOf = ({ properties = {} }: SchemaNode, key: string): SchemaNode | undefined =>
  Object.hasOwn(properties, key) ? properties[key] : undefined;

/** Of several kinds of map, such as those of inputs, the ones that best fit the keys that are written. */
function bestFitting(forms: readonly SchemaNode[], written: readonly string[]): SchemaNode[] {
  const fit = (form: SchemaNode): number =>
    written.filter((key) => propertyOf(form, key)).length +
    (form.required?.some((key) => written.includes(key)) ? 0.5 : 0);
  const best = Math.max(...forms.map(fit));
  return forms.filter((form) => form.properties === undefined || fit(form) === best);
}

function childOf(form: SchemaNode, key: string | number): SchemaNode | undefined {
  const { items, additionalProperties: other } = form;
  if (typeof key === 'string') return propertyOf(form, key) ?? (typeof other === 'object' ? other : undefined);
  // Array.isArray does not narrow away a readonly array.
  return Array.isArray(items) ? items[key] : (items as SchemaNode | undefined);
}

export interface SchemaPlace {
  readonly forms: readonly SchemaNode[];
  /** The last key of the path, unless it is a name that the user chose. */
  readonly key?: string;
}

/** What may be written at `path` of `file`. */
export function schemaAt(root: SchemaNode, file: unknown, path: Path): SchemaPlace {
  let forms = formsOf(root, root);
  let key: string | undefined;
  for (const [depth, step] of path.entries()) {
    if (typeof step === 'string') key = forms.some((form) => propertyOf(form, step)) ? step : undefined;
    const written = keysOf(valueIn(file, ...path.slice(0, depth + 1)));
    const next = path[depth + 1];
    const all = forms.flatMap((form) => formsOf(root, childOf(form, step)));
    forms = bestFitting(all, typeof next === 'string' ? [...new Set([...written, next])] : written);
  }
  return { forms, key };
}

export const typesOf = (forms: readonly SchemaNode[]): string[] => forms.flatMap(({ type }) => type ?? []);
