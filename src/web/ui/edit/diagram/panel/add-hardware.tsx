import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { HardwarePicker, type PickedHardware } from '../../create/picker/picker.js';
import { type TextEdit, useEdit } from '../refusal.js';
import { VERBATIM } from './controls.js';

interface FormTextProps {
  readonly name: string;
  readonly label: string;
  readonly initial?: string;
  readonly placeholder?: string;
  readonly optional?: boolean;
}

/** A field of the form that follows the picker. */
export function FormText({ name, label, initial, placeholder, optional }: FormTextProps): ComponentChildren {
  return (
    <label>
      <span>{label}</span>
      <input name={name} defaultValue={initial} placeholder={placeholder} required={!optional} {...VERBATIM} />
    </label>
  );
}

interface AddHardwareProps {
  readonly kind: 'input' | 'output';
  /** What is still to be asked. For hardware that is written by hand, `keys` is empty. */
  fields(picked: PickedHardware): ComponentChildren;
  change(picked: PickedHardware, typed: (name: string) => string): TextEdit;
  done(): void;
}

/** A button that opens the picker, and then asks what to call the hardware that was picked. */
export function AddHardware({ kind, fields, change, done }: AddHardwareProps): ComponentChildren {
  const [edit, refusal] = useEdit();
  const [picking, setPicking] = useState(false);
  const [picked, setPicked] = useState<PickedHardware>();
  const form = useRef<HTMLFormElement>(null);
  useLayoutEffect(() => form.current?.querySelector<HTMLElement>('input, select')?.focus(), [picked, picking]);
  function close(): void {
    form.current?.closest('section')?.focus({ preventScroll: true });
    setPicked(undefined);
  }
  function submit(event: Event): void {
    event.preventDefault();
    const values = new FormData(form.current ?? undefined);
    if (picked === undefined || !edit(change(picked, (name) => `${values.get(name) ?? ''}`.trim()))) return;
    done();
    close();
  }
  return (
    <>
      {picked === undefined ? (
        <button type="button" class="quiet" onClick={() => setPicking(true)}>
          Add an {kind}…
        </button>
      ) : (
        <form ref={form} class="sketch-form" aria-label={`New ${kind}`} onSubmit={submit}>
          {picked.item && <b>{[picked.item.name, picked.offer?.label].filter(Boolean).join(': ')}</b>}
          {fields(picked)}
          {refusal}
          <div class="pair">
            <button type="submit" class="primary">
              Add it
            </button>
            <button type="button" onClick={close}>
              Cancel
            </button>
          </div>
        </form>
      )}
      {picking && (
        <HardwarePicker
          title={kind === 'input' ? 'What does it listen to?' : 'What does it switch?'}
          need={{ role: kind, hints: [], levels: true }}
          onPick={setPicked}
          onWrite={() => setPicked({ keys: {} })}
          onClose={() => setPicking(false)}
        />
      )}
    </>
  );
}
