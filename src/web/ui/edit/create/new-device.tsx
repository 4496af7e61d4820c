import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { BlueprintForm } from '../../../../device/blueprints/form.js';
import type { FileList } from '../../../api/edit/files/routes.js';
import { useFetched } from '../../client/live.js';
import { NEW_HREF } from '../../route.js';
import { Panel } from '../../widgets/panel.js';
import { Draft, useDraft } from '../draft/draft.js';
import { openInEditor } from '../draft/open.js';
import { SaveDialog } from '../save/save-dialog.js';
import { setValue } from '../yaml/edit.js';
import { BlueprintFields, FormRow } from './form/blueprint-form.js';
import { titleOf } from './form/control.js';
import { blankText, nameFrom, usingText } from './form/device-text.js';
import { TypedText } from './form/typed-text.js';

export const stemOf = (blueprint: string): string => blueprint.replace(/^ufsm\/|\.ya?ml$/g, '');

const STARTS_WELL = /^[a-z]/;

/** Forms that were left unsaved, by blueprint, so that a look at another page loses nothing. */
const begun = new Map<string, { readonly typed: string; readonly draft: Draft }>();

interface NewDeviceProps {
  /** Undefined for a blank machine. */
  readonly form: BlueprintForm | undefined;
  readonly located: boolean;
  /** The names of the devices that run. */
  readonly running: readonly string[];
}

function nameProblem(typed: string, running: readonly string[], files: FileList | undefined): string | undefined {
  const name = nameFrom(typed);
  if (typed.trim() === '') return 'It needs a name.';
  if (!STARTS_WELL.test(name)) return 'A name starts with a letter from a to z.';
  if (name === 'secrets') return 'That name is kept for the file of secrets. Choose another.';
  if (running.includes(name)) return `There is a machine called “${name}” already. Choose another name.`;
  const isTaken = files?.files.some((file) => stemOf(file.name.toLowerCase()) === name);
  return isTaken ? `There is a file called “${name}.yaml” already. Choose another name.` : undefined;
}

/** Asks for a name and a blueprint's parameters, and saves the device. */
export function NewDevice({ form, located, running }: NewDeviceProps): ComponentChildren {
  const id = form?.name ?? '';
  const unnamed = nameFrom(stemOf(id)).replace(/^[^a-z]+/, '') || 'machine';
  const [{ typed, draft }, setBegun] = useState(() => {
    const old = begun.get(id);
    const text = form === undefined ? blankText(unnamed) : usingText(unnamed, id);
    // Until it has a name, it is checked under one that no file has.
    return old?.draft.base === undefined && old ? old : { typed: '', draft: new Draft(`new-${Date.now()}.yaml`, text) };
  });
  begun.set(id, { typed, draft });
  useDraft(draft);
  const files = useFetched<FileList>('api/files', 0).value;
  const [strict, setStrict] = useState(false);
  /** What was asked for. It is done once the name and the check are in. */
  const [wish, setWish] = useState<'save' | 'edit'>();
  const [saving, setSaving] = useState(false);
  const element = useRef<HTMLFormElement>(null);
  const problem = saving ? undefined : nameProblem(typed, running, files);

  function rename(next: string): void {
    const name = nameFrom(next);
    const renamed = STARTS_WELL.test(name) ? new Draft(`${name}.yaml`, setValue(draft.text, ['name'], name)) : draft;
    setBegun({ typed: next, draft: renamed });
  }
  function ask(what: typeof wish): void {
    setStrict(what === 'save' || strict);
    setWish(what);
  }
  const isChecked = draft.check !== undefined || draft.checkFailure !== undefined;
  useEffect(() => {
    if (wish === undefined || (wish === 'save' && !isChecked && problem === undefined)) return;
    setWish(undefined);
    const invalid = element.current?.querySelector<HTMLElement>('.invalid, [data-unfinished]');
    if (problem !== undefined || (wish === 'save' && invalid)) {
      setStrict(true);
      const target =
        (problem === undefined ? invalid : element.current)?.querySelector('input, select, button') ?? invalid;
      target?.scrollIntoView({ block: 'center' });
      if (target instanceof HTMLElement) target.focus({ preventScroll: true });
    } else if (wish === 'save') setSaving(true);
    else {
      begun.delete(id);
      openInEditor(draft.name, draft.text);
    }
  }, [wish, isChecked]);

  const proof = draft.latest?.answer.proof;
  const submit = (event: Event): void => {
    event.preventDefault();
    ask(form === undefined ? 'edit' : 'save');
  };
  return (
    <div class="new-device">
      <div class="title">
        <h1>{form === undefined ? 'Blank machine' : titleOf(stemOf(id))}</h1>
        <a href={NEW_HREF}>Choose another</a>
        <p class="description">
          {form === undefined ? 'Name it, and then draw its states or write them.' : form.description}
        </p>
      </div>
      <form ref={element} class="panel blueprint-form" aria-label="Form" noValidate onSubmit={submit}>
        <FormRow
          title="Name"
          description={
            problem === undefined && typed !== nameFrom(typed)
              ? `It will be called ${nameFrom(typed)}.`
              : 'What the dashboard calls it.'
          }
          messages={problem !== undefined && (strict || typed !== '') ? [{ text: problem, bad: true }] : []}
        >
          <TypedText
            label="Name"
            value={typed}
            placeholder={`e.g. ${form === undefined ? 'pond-pump' : unnamed}`}
            focus={!matchMedia('(pointer: coarse)').matches}
            commit={rename}
          />
        </FormRow>
        {form !== undefined && <BlueprintFields draft={draft} form={form} located={located} strict={strict} />}
        <div class="form-actions" aria-busy={wish !== undefined}>
          {form !== undefined && (
            <button type="button" onClick={() => ask('edit')}>
              Open in the editor
            </button>
          )}
          <button type="submit" class="primary">
            {form === undefined ? 'Open in the editor' : 'Save…'}
          </button>
        </div>
      </form>
      {form !== undefined && (
        <div class="column">
          <Panel title="The file" aside={problem === undefined && <code>{draft.name}</code>}>
            <pre>
              {draft.text.split(/(?<=\n)/).map((line, at) => (
                <span key={at}>{line}</span>
              ))}
            </pre>
          </Panel>
          {proof !== undefined && (
            <Panel title="Failsafe">
              <p class={proof.ok ? 'outcome good' : 'outcome bad'}>
                <strong>{proof.ok ? 'Proved:' : 'Not proved:'}</strong> {proof.message}
              </p>
            </Panel>
          )}
        </div>
      )}
      {saving && <SaveDialog draft={draft} onClose={() => setSaving(false)} />}
    </div>
  );
}
