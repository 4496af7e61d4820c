import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { parseDuration } from '../../../../../device/duration.js';
import { EditRefused, valueAt, type YamlPath } from '../../yaml/source.js';
import { impliedEvents, setEventKey } from '../edits/events.js';
import { setKey } from '../edits/keys.js';
import { textOf } from '../edits/sketch.js';
import { type TextEdit, useEdit } from '../refusal.js';
import { useSession } from '../session.js';

/** A name or an expression, which a phone must not correct. */
export const VERBATIM = { autoComplete: 'off', autoCapitalize: 'off', autoCorrect: 'off', spellcheck: false } as const;

interface TextFieldProps {
  readonly label: string;
  readonly value: string;
  /** The edit for what was typed, which is undefined if that is nothing. */
  change(typed: string | undefined): TextEdit;
  readonly placeholder?: string;
  readonly hint?: string;
  readonly suggestions?: readonly string[];
  /** An expression, in a box that grows with it. */
  readonly code?: boolean;
  /** Buttons under it, each of which adds its text to the expression. */
  readonly words?: readonly string[];
}

/** It edits the draft on Enter, or when it is left. Escape gives up what was typed. */
export function TextField(props: TextFieldProps): ComponentChildren {
  const { label, value, placeholder, hint, suggestions, words = [] } = props;
  // For as long as the field shows what the draft does not have, it says so.
  const [edit, refusal, dismiss] = useEdit(true);
  const [typed, setTyped] = useState<string>();
  const box = useRef<HTMLTextAreaElement & HTMLInputElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    setTyped(undefined);
    dismiss();
  }, [value]);
  function commit(): void {
    const text = box.current?.value.trim() ?? value;
    if (text === value.trim()) dismiss();
    if (text === value.trim() || edit(props.change(text || undefined))) setTyped(undefined);
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Enter' && !event.isComposing) {
      event.preventDefault();
      commit();
    } else if (event.key === 'Escape' && typed !== undefined) {
      event.stopPropagation();
      setTyped(undefined);
      dismiss();
    }
  }
  function insert(word: string): void {
    const { current: field } = box;
    if (field === null) return;
    if (document.activeElement !== field) field.setSelectionRange(field.value.length, field.value.length);
    const before = field.value.slice(0, field.selectionStart ?? 0);
    field.setRangeText(`${/[^\s(!]$/.test(before) ? ' ' : ''}${word} `, before.length, field.selectionEnd ?? 0, 'end');
    setTyped(field.value);
    field.focus();
  }
  const shared = {
    ...VERBATIM,
    id,
    placeholder,
    value: typed ?? value,
    'aria-describedby': hint && `${id}-hint`,
    onInput: () => setTyped(box.current?.value),
    onBlur: commit,
    onKeyDown,
  };
  return (
    <div class="sketch-field">
      <label for={id}>{label}</label>
      {props.code ? (
        <textarea ref={box} rows={1} {...shared} />
      ) : (
        <input ref={box} list={suggestions && `${id}-list`} {...shared} />
      )}
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((suggestion) => (
            <option key={suggestion} value={suggestion} />
          ))}
        </datalist>
      )}
      {words.length > 0 && (
        <span class="words">
          {words.map((word) => (
            <button
              key={word}
              type="button"
              onMouseDown={(event) => event.preventDefault()}
              onClick={() => insert(word)}
            >
              {word}
            </button>
          ))}
        </span>
      )}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
      {refusal}
    </div>
  );
}

/** Refuses what is no duration. A template, or a choice by parameters, is left for the daemon to judge. */
export function duration(typed: string | undefined): string | undefined {
  try {
    if (typed !== undefined && !/\{\{|params\./.test(typed)) parseDuration(typed);
    return typed;
  } catch (error) {
    const cause = error instanceof Error ? error.message : `${error}`;
    throw new EditRefused(`${cause.charAt(0).toUpperCase()}${cause.slice(1)}.`);
  }
}

interface KeyFieldProps extends Omit<TextFieldProps, 'value' | 'change'> {
  readonly at: YamlPath;
  readonly kind?: 'duration' | 'event';
}

/** A field for one key of the file. An event that is new is declared. */
export function KeyField({ at, kind, ...rest }: KeyFieldProps): ComponentChildren {
  const { sketch } = useSession();
  const change: TextFieldProps['change'] = (typed) => (text) =>
    kind === 'event' ? setEventKey(text, at, typed) : setKey(text, at, kind === 'duration' ? duration(typed) : typed);
  const suggestions = kind === 'event' ? [...sketch.events.keys(), ...impliedEvents(sketch)] : undefined;
  return <TextField value={textOf(valueAt(sketch.top, at))} change={change} suggestions={suggestions} {...rest} />;
}

interface SelectFieldProps {
  readonly label: string;
  readonly value: string;
  readonly options: readonly (readonly [value: string, label: string])[];
  change(chosen: string | undefined): TextEdit;
}

/** A value that is not among the options is shown as it is written. The empty value is given as undefined. */
export function SelectField({ label, value, options, change }: SelectFieldProps): ComponentChildren {
  const [edit, refusal] = useEdit();
  const id = useId();
  const all = options.some(([known]) => known === value) ? options : [[value, value || 'choose…'] as const, ...options];
  return (
    <div class="sketch-field">
      <label for={id}>{label}</label>
      <select id={id} value={value} onChange={({ currentTarget }) => edit(change(currentTarget.value || undefined))}>
        {all.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
      {refusal}
    </div>
  );
}

interface StateChecksProps {
  readonly label: string;
  readonly chosen: readonly string[];
  change(chosen: string[]): TextEdit;
  readonly hint?: string;
}

export function StateChecks({ label, chosen, change, hint }: StateChecksProps): ComponentChildren {
  const { sketch } = useSession();
  const [edit, refusal] = useEdit();
  const toggled = (path: string): string[] =>
    chosen.includes(path) ? chosen.filter((other) => other !== path) : [...chosen, path];
  return (
    <fieldset class="sketch-field checks">
      <legend>{label}</legend>
      {[...new Set([...sketch.states.map(({ path }) => path), ...chosen])].map((path) => (
        <label key={path}>
          <input type="checkbox" checked={chosen.includes(path)} onChange={() => edit(change(toggled(path)))} />
          {path}
        </label>
      ))}
      {hint && <small>{hint}</small>}
      {refusal}
    </fieldset>
  );
}

interface EditButtonProps {
  readonly change: TextEdit;
  /** Called once the edit is made. */
  done?(): void;
  readonly class?: string;
  readonly label?: string;
  /** Tab passes it by: it only saves typing, and is gone once something is typed. */
  readonly shortcut?: boolean;
  readonly children: ComponentChildren;
}

export function EditButton({
  change,
  done,
  label,
  shortcut,
  children,
  class: look,
}: EditButtonProps): ComponentChildren {
  const [edit, refusal] = useEdit();
  function click({ currentTarget: button }: MouseEvent): void {
    // The button may go with what it deletes, and the keyboard then carries on from its section.
    const section = button instanceof Element ? button.closest<HTMLElement>('section, aside') : null;
    if (!edit(change)) return;
    section?.focus({ preventScroll: true });
    done?.();
  }
  return (
    <>
      <button type="button" class={look} aria-label={label} tabIndex={shortcut ? -1 : undefined} onClick={click}>
        {children}
      </button>
      {refusal}
    </>
  );
}

interface NameFormProps {
  readonly label: string;
  readonly action: string;
  change(name: string): TextEdit;
  done?(name: string): void;
}

/** Asks for the name of something new, and stays ready for the next. */
export function NameForm({ label, action, change, done }: NameFormProps): ComponentChildren {
  const [edit, refusal] = useEdit();
  const box = useRef<HTMLInputElement>(null);
  function submit(event: Event): void {
    event.preventDefault();
    const name = box.current?.value.trim() ?? '';
    if (box.current === null || !edit(change(name))) return;
    box.current.value = '';
    done?.(name);
  }
  return (
    <form class="name-form" onSubmit={submit}>
      <input ref={box} aria-label={label} placeholder={label} required {...VERBATIM} />
      <button type="submit">{action}</button>
      {refusal}
    </form>
  );
}

export function Section({ title, children }: { title: string; children: ComponentChildren }): ComponentChildren {
  return (
    <section class="sketch-section" aria-label={title} tabIndex={-1}>
      <h4>{title}</h4>
      {children}
    </section>
  );
}

/** What the daemon says is wrong in this part of the draft. */
export function Problems({ at, except }: { at: YamlPath; except?: readonly YamlPath[] }): ComponentChildren {
  return useSession()
    .problemsIn(at, except)
    .map((message) => (
      <p key={message} class="sketch-note bad">
        {message}
      </p>
    ));
}

/** Names the keys of a part that have no field here, and leads to them in the text. */
export function OtherKeys({ at, shown }: { at: YamlPath; shown: readonly string[] }): ComponentChildren {
  const { sketch, tree, draft } = useSession();
  const written = valueAt(sketch.top, at);
  const others = Object.keys(typeof written === 'object' ? (written ?? {}) : {}).filter((key) => !shown.includes(key));
  return (
    <small>
      {others.length > 0 && `It also has: ${others.join(', ')}. `}
      <button type="button" class="link" onClick={() => draft.reveal(tree.lineOf([...at, ...others.slice(0, 1)]))}>
        Show in the text
      </button>
    </small>
  );
}
