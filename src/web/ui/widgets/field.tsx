import type { ComponentChildren } from 'preact';
import type { Field } from '../../../device/shape.js';
import { integerOf, parseJson, writeJson } from '../../../expression/json.js';
import { show } from './format.js';

function choicesOf(field: Field): readonly unknown[] | undefined {
  return field.type === 'boolean' ? [true, false] : field.enum;
}

/** What was typed for a field. Anything that is not of the field's type goes as text, for the daemon to explain. */
export function readField(field: Field, form: FormData): unknown {
  const text = `${form.get(`field.${field.name}`) ?? ''}`;
  const choices = choicesOf(field);
  if (text === '') return field.type === 'string' && field.required && !choices ? '' : undefined;
  if (choices !== undefined) return choices[Number(text)];
  if (field.type === 'string') return text;
  if (field.type !== 'json')
    return /^-?[1-9]\d*$/.test(text) ? integerOf(text) : Number.isFinite(Number(text)) ? Number(text) : text;
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

function hintOf({ type, min, max, default: fallback }: Field): string {
  if (fallback !== undefined) return show(fallback);
  if (type === 'json') return 'JSON';
  if (type === 'string') return '';
  if (min !== undefined && max !== undefined) return `${min} to ${max}`;
  return min !== undefined ? `at least ${min}` : max !== undefined ? `at most ${max}` : '';
}

/** The control for one field. It keeps what is typed, whatever else changes on the page. */
export function FieldInput({ field, initial }: { field: Field; initial?: unknown }): ComponentChildren {
  const { type, min, max, required, secret } = field;
  const shared = { name: `field.${field.name}`, 'aria-label': field.name, title: field.description };
  const choices = choicesOf(field);
  if (choices !== undefined) {
    return (
      <select {...shared} required={required}>
        <option value="">{hintOf({ ...field, min: undefined, max: undefined }) || '–'}</option>
        {choices.map((choice, index) => (
          <option
            key={index}
            value={index}
            ref={(option) => void option?.toggleAttribute('selected', choice === initial)}
          >
            {show(choice)}
          </option>
        ))}
      </select>
    );
  }
  const typed = { ...shared, required: required && type !== 'string', placeholder: hintOf(field), autoComplete: 'off' };
  if (secret) return <input {...typed} type="password" />;
  const defaultValue = typeof initial === 'string' && type === 'string' ? initial : writeJson(initial);
  if (type === 'number' || type === 'integer') {
    const step = type === 'integer' && Number.isInteger(min ?? 0) ? 1 : 'any';
    return <input {...typed} type="number" min={min} max={max} step={step} defaultValue={defaultValue} />;
  }
  return <input {...typed} type="text" autoCapitalize="off" defaultValue={defaultValue} />;
}

/** A labelled input for each of an event's fields. */
export function FieldInputs({ fields }: { fields: readonly Field[] }): ComponentChildren {
  return fields.map((field) => (
    // biome-ignore lint/a11y/noLabelWithoutControl: FieldInput is the control.
    <label key={field.name}>
      <span>
        {field.name} {field.unit && <span class="muted">{field.unit}</span>}
      </span>
      <FieldInput field={field} />
    </label>
  ));
}

export const readFields = (fields: readonly Field[], form: FormData): Record<string, unknown> =>
  Object.fromEntries(fields.map((field) => [field.name, readField(field, form)]));
