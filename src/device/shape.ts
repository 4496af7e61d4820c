import { type Field, MASK } from '../expression/field.js';
import type { Fields } from './step.js';

export { type Field, MASK };

export type Parsed = { readonly value: Fields } | { readonly problem: string };

/** A zod object schema, with its fields listed. */
export interface Shape {
  readonly fields: readonly Field[];
  /** Whether checking a value may run code, which then needs a time limit. */
  readonly opaque: boolean;
  /**
   * Checks `raw`, fills in defaults and refuses unknown fields. Undefined counts as `{}`. A problem names the field and
   * the cause, never a secret's value. It does not throw, even if a refinement does.
   */
  parse(raw: unknown): Parsed;
  /** Whether that one field takes the value. */
  accepts(name: string, value: unknown): boolean;
}

export const isPlottable = ({ type, secret }: Field): boolean => !secret && (type === 'number' || type === 'integer');

/** `values`, or a copy of it with the secret fields masked. */
export function masked(shape: Shape, values: Readonly<Fields>): Readonly<Fields> {
  let shown = values;
  for (const { name, secret } of shape.fields) {
    if (secret && name in values) shown = { ...shown, [name]: MASK };
  }
  return shown;
}
