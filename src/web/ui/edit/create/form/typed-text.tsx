import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { EditRefused, YamlTree, type YamlValue } from '../../yaml/source.js';
import { inline } from '../../yaml/write.js';

/** Typing goes on within this time. */
const PAUSE_MS = 400;

interface TypedTextProps {
  readonly label: string;
  readonly value: string;
  commit(text: string): void;
  readonly placeholder?: string;
  readonly type?: 'text' | 'time';
  readonly inputMode?: 'decimal' | 'numeric' | 'url';
  readonly code?: boolean;
  readonly focus?: boolean;
}

/** A field that passes its text on at a pause, at Enter and on leaving. While it has the focus, it shows what was typed. */
export function TypedText({
  label,
  value,
  commit,
  code,
  focus,
  type = 'text',
  ...rest
}: TypedTextProps): ComponentChildren {
  const [typed, setTyped] = useState<string>();
  const element = useRef<HTMLInputElement>(null);
  const pending = useRef<{ timer?: number; text?: string; commit: typeof commit }>({ commit });
  pending.current.commit = commit;
  const flush = (): void => {
    const { timer, text } = pending.current;
    clearTimeout(timer);
    pending.current.text = undefined;
    if (text !== undefined) pending.current.commit(text);
  };
  useEffect(() => {
    if (focus) element.current?.focus();
    return () => clearTimeout(pending.current.timer);
  }, []);
  const props = {
    ...rest,
    ref: element,
    class: code ? 'code' : undefined,
    'aria-label': label,
    autoComplete: 'off',
    spellcheck: false,
    value: typed ?? value,
    onInput({ currentTarget: { value: text } }: { currentTarget: HTMLInputElement }): void {
      setTyped(text);
      clearTimeout(pending.current.timer);
      Object.assign(pending.current, { text, timer: setTimeout(flush, PAUSE_MS) });
    },
    onKeyDown: ({ key }: KeyboardEvent): void => (key === 'Enter' ? flush() : undefined),
    onBlur(): void {
      flush();
      setTyped(undefined);
    },
  };
  return type === 'time' ? <input {...props} type="time" /> : <input {...props} type="text" autoCapitalize="off" />;
}

interface YamlLineProps {
  readonly label: string;
  readonly value: YamlValue | undefined;
  readonly example: YamlValue | undefined;
  change(value: YamlValue | undefined): void;
  readonly focus?: boolean;
}

/** Any value, as one line of YAML. A line that is no YAML stays in the field, and changes nothing. */
export function YamlLine({ label, value, example, change, focus }: YamlLineProps): ComponentChildren {
  const [broken, setBroken] = useState<string>();
  function commit(text: string): void {
    try {
      const read = text.trim() === '' ? undefined : new YamlTree(text).value;
      setBroken(undefined);
      change(read);
    } catch (error) {
      if (!(error instanceof EditRefused)) throw error;
      setBroken(text);
    }
  }
  const shown = broken ?? (value === undefined ? '' : inline(value));
  const placeholder = example === undefined ? undefined : inline(example);
  return (
    <div class="yaml-line" data-unfinished={broken !== undefined || undefined}>
      <TypedText code label={label} value={shown} placeholder={placeholder} focus={focus} commit={commit} />
      {broken !== undefined && <p class="field-message bad">This is no YAML yet. Close each bracket and quote.</p>}
    </div>
  );
}
