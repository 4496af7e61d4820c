import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { FormField } from '../../../../../device/blueprints/form.js';
import { isList, type YamlValue } from '../../yaml/source.js';
import { lengthOf, plainValue } from './device-text.js';
import { TypedText } from './typed-text.js';

export interface ControlProps {
  readonly field: FormField;
  /** Its name for a screen reader. */
  readonly label: string;
  /** What is written. Undefined if the default holds. */
  readonly value: YamlValue | undefined;
  change(value: YamlValue | undefined): void;
}

export const heldValue = ({ field, value }: Pick<ControlProps, 'field' | 'value'>): YamlValue | undefined =>
  value ?? (value === null ? undefined : plainValue(field.default));

const textOf = (value: YamlValue | undefined): string => (value === undefined || value === null ? '' : String(value));

/** What stands in an empty field: the default that then holds, or else an example. */
const hintOf = (field: FormField, show = textOf): string =>
  field.default === undefined ? `e.g. ${show(plainValue(field.example))}` : show(plainValue(field.default));

/** What is no number goes into the file as text, for the check to explain. */
function numberFrom(text: string): YamlValue | undefined {
  const tidy = text.trim().replace(/^(-?\d*),(\d{1,2})$/, '$1.$2');
  return tidy === '' ? undefined : /^[-+]?(\d+\.?\d*|\.\d+)$/.test(tidy) ? Number(tidy) : text;
}

export function TextControl(props: ControlProps): ComponentChildren {
  const { field, label, change } = props;
  const isTime = field.type === 'time';
  const text = textOf(heldValue(props));
  return (
    <TypedText
      label={label}
      type={isTime ? 'time' : 'text'}
      value={isTime ? text.padStart(text === '' ? 0 : 5, '0') : text}
      placeholder={hintOf(field)}
      commit={(typed) => change(typed === '' ? undefined : typed)}
    />
  );
}

export function NumberControl(props: ControlProps): ComponentChildren {
  const { field, label, change } = props;
  // A phone's keypad for numbers has no minus.
  const inputMode = Number(field.min) >= 0 ? (field.type === 'integer' ? 'numeric' : 'decimal') : undefined;
  return (
    <div class="amount">
      <TypedText
        label={label}
        value={textOf(heldValue(props))}
        placeholder={hintOf(field)}
        inputMode={inputMode}
        commit={(typed) => change(numberFrom(typed))}
      />
      <span class="muted">{field.unit}</span>
    </div>
  );
}

const UNITS = [
  ['d', 'days', 86_400_000],
  ['h', 'hours', 3_600_000],
  ['m', 'minutes', 60_000],
  ['s', 'seconds', 1000],
  ['ms', 'milliseconds', 1],
] as const;

export function DurationControl(props: ControlProps): ComponentChildren {
  const { field, label, change } = props;
  const held = heldValue(props);
  const [picked, setPicked] = useState<string>();
  const usual = plainValue(field.default ?? field.example);
  const length = lengthOf(held);
  const written = /^[\d.]+([a-z]+)$/.exec(textOf(held ?? usual))?.[1];
  const natural = UNITS.find(([, , ms]) => (length ?? lengthOf(usual) ?? 60_000) % ms === 0);
  const [unit, , size] =
    UNITS.find(([short]) => short === (picked ?? written)) ?? (length === 0 ? undefined : natural) ?? UNITS[2];
  const amountOf = (value: YamlValue | undefined): string => {
    const ms = lengthOf(value);
    return ms === undefined ? textOf(value) : String(Number((ms / size).toFixed(6)));
  };
  function write(typed: string, short: string): void {
    const amount = numberFrom(typed);
    // "1h30m" says its own units.
    setPicked(typeof amount === 'string' ? undefined : short);
    change(typeof amount === 'number' ? `${amount}${short}` : amount);
  }
  return (
    <div class="amount">
      <TypedText
        label={label}
        value={amountOf(held)}
        placeholder={hintOf(field, amountOf)}
        inputMode="decimal"
        commit={(typed) => write(typed, unit)}
      />
      <select
        aria-label={`${label}, unit`}
        value={unit}
        onChange={(event) => write(amountOf(held), event.currentTarget.value)}
      >
        {UNITS.toReversed().map(([short, long]) => (
          <option key={short} value={short}>
            {long}
          </option>
        ))}
      </select>
    </div>
  );
}

export function ChoiceControl(props: ControlProps): ComponentChildren {
  const { field, label, change } = props;
  const held = heldValue(props);
  if (field.type === 'boolean' && typeof field.default === 'boolean' && typeof held === 'boolean')
    return <input type="checkbox" aria-label={label} checked={held} onChange={() => change(!held)} />;
  const known: readonly YamlValue[] = field.enum ?? [true, false];
  const choices = held === undefined || known.includes(held) ? known : [...known, held];
  const chosen = held === undefined ? '' : String(choices.indexOf(held));
  return (
    <select
      aria-label={label}
      value={chosen}
      onChange={({ currentTarget: { value } }) => change(value ? choices[Number(value)] : undefined)}
    >
      {(field.default === undefined || held === undefined) && <option value="">–</option>}
      {choices.map((choice, at) => (
        <option key={at} value={at}>
          {typeof choice === 'boolean' ? (choice ? 'Yes' : 'No') : textOf(choice)}
        </option>
      ))}
    </select>
  );
}

const DAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];

/** The few values that a list may hold, with their names, if it is a set of those. */
export function togglesOf({ name, of }: FormField): (readonly [YamlValue, string])[] | undefined {
  if (of?.type === 'integer' && of.min === 1 && of.max === 7 && /day/i.test(name))
    return DAYS.map((day, at) => [at + 1, day]);
  return of?.enum && of.enum.length <= 12 ? of.enum.map((value) => [value, String(value)]) : undefined;
}

export function TogglesControl(props: ControlProps): ComponentChildren {
  const held = heldValue(props) ?? [];
  const chosen = isList(held) ? held : [held];
  const toggles = togglesOf(props.field) ?? [];
  const flip = (flipped: YamlValue): void =>
    props.change(toggles.map(([value]) => value).filter((value) => chosen.includes(value) !== (value === flipped)));
  return (
    <fieldset class="toggles" aria-label={props.label}>
      {toggles.map(([value, name]) => (
        <button key={name} type="button" aria-pressed={chosen.includes(value)} onClick={() => flip(value)}>
          {name}
        </button>
      ))}
    </fieldset>
  );
}
