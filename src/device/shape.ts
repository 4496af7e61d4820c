import type { Fields } from './step.js';

/** One field of an event or of a machine's data, described for forms and integrations. */
export interface Field {
  readonly name: string;
  /** `json` stands for any other zod schema, and for lists and maps. */
  readonly type: 'number' | 'integer' | 'string' | 'boolean' | 'json';
  readonly required: boolean;
  readonly min?: number;
  readonly max?: number;
  readonly enum?: readonly (string | number)[];
  readonly default?: unknown;
  readonly unit?: string;
  readonly description?: string;
  /** Masked wherever it would be shown or published. */
  readonly secret: boolean;
  /** Data that the event `set_<name>` changes, given `{ value }`. */
  readonly settable: boolean;
}

export type Parsed = { readonly value: Fields } | { readonly problem: string };

/** A zod object schema, with its fields listed. */
export interface Shape {
  readonly fields: readonly Field[];
  /**
   * Checks `raw`, fills in defaults and refuses unknown fields. Undefined counts as `{}`. A problem names the field and
   * the cause, never a secret's value. It does not throw, even if a refinement does.
   */
  parse(raw: unknown): Parsed;
}

export const MASK = '***';

/** `values`, or a copy of it with the secret fields masked. */
export function masked(shape: Shape, values: Readonly<Fields>): Readonly<Fields> {
  let shown = values;
  for (const { name, secret } of shape.fields) {
    if (secret && name in values) shown = { ...shown, [name]: MASK };
  }
  return shown;
}
