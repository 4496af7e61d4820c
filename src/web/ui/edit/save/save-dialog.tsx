import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { reasonOf } from '../../client/api.js';
import { type Draft, useDraft } from '../draft/draft.js';
import { writeFile } from '../draft/files.js';
import { Dialog } from './dialog.js';

interface SaveDialogProps {
  readonly draft: Draft;
  /** The dialog is done with, saved or not. After a save of a device, it has gone on to the machine's page. */
  onClose(): void;
}

export function SaveDialog({ draft, onClose }: SaveDialogProps): ComponentChildren {
  useDraft(draft);
  const [failure, setFailure] = useState<string>();
  async function save(): Promise<void> {
    try {
      draft.rebase(await writeFile(draft.name, draft.text, draft.base));
      onClose();
      location.hash = '#/';
    } catch (error) {
      setFailure(reasonOf(error));
    }
  }
  const actions = (
    <>
      <button type="button" onClick={onClose}>
        Cancel
      </button>
      <button type="button" class="primary" disabled={draft.check?.problems.length !== 0} onClick={save}>
        Save
      </button>
    </>
  );
  return (
    <Dialog title={`Save ${draft.name}`} onClose={onClose} actions={actions}>
      {draft.check?.consequences.map((sentence) => (
        <p key={sentence}>{sentence}</p>
      ))}
      <output class={failure && 'outcome bad'}>{failure}</output>
    </Dialog>
  );
}
