import type { ComponentChildren } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { Fields } from '../../../../device/step.js';
import type { KeptRun } from '../../../api/edit/trial/keep.js';
import { postJson, reasonOf } from '../../client/api.js';
import { submitting } from '../../client/send.js';
import { announce } from '../../widgets/notice.js';
import type { Draft } from '../draft/draft.js';
import { writeFile } from '../draft/files.js';
import { Dialog } from '../save/dialog.js';
import { SaveDialog } from '../save/save-dialog.js';

export interface RunSoFar {
  /** Absent until the first step, so that the daemon says what time it is. */
  readonly start?: string;
  readonly steps: readonly Fields[];
}

/** A scenario tests the file on disk, so a draft with changes is saved first. */
export function KeepDialog({
  draft,
  run,
  onClose,
}: {
  draft: Draft;
  run: RunSoFar;
  onClose(): void;
}): ComponentChildren {
  const [title, setTitle] = useState('');
  const [stage, setStage] = useState<'naming' | 'saving' | 'keeping'>('naming');
  const [failure, setFailure] = useState<string>();
  const form = useId();

  async function keep(afterSave: boolean): Promise<void> {
    setStage('keeping');
    try {
      const kept = await postJson<KeptRun>('api/drafts/scenario', {
        name: draft.name,
        text: draft.text,
        ...run,
        title,
      });
      await writeFile(kept.name, kept.text, kept.etag === undefined ? undefined : { etag: kept.etag, text: '' });
      announce(`${afterSave ? `${draft.name} is saved, and the` : 'The'} run is kept in ${kept.name}.`);
      onClose();
    } catch (error) {
      const words = `The run was not kept: ${reasonOf(error)}.`;
      // A save has left this page.
      if (afterSave) announce(words);
      setFailure(words);
      setStage('naming');
    }
  }

  if (stage === 'saving')
    return <SaveDialog draft={draft} onClose={() => (draft.unsaved ? setStage('naming') : keep(true))} />;
  const actions = (
    <>
      <output class={failure && 'outcome bad'}>{failure}</output>
      <button type="button" onClick={onClose}>
        Cancel
      </button>
      <button type="submit" form={form} class="primary" disabled={stage === 'keeping'}>
        {draft.unsaved ? 'Save and keep…' : 'Keep'}
      </button>
    </>
  );
  return (
    <Dialog title="Keep this run as a scenario" onClose={onClose} actions={actions}>
      <p>
        It goes in a file beside {draft.name}. From then on, <code>ufsm test</code> fails if the device stops acting as
        it did here.
        {draft.unsaved && ' A scenario tests the saved file, so the draft is saved first.'}
      </p>
      <form id={form} onSubmit={submitting(() => (draft.unsaved ? setStage('saving') : keep(false)))}>
        <label>
          <span>What does this run show?</span>
          <input
            type="text"
            required
            autoFocus
            maxLength={200}
            placeholder="a silent sensor turns it off"
            value={title}
            onInput={(event) => setTitle(event.currentTarget.value)}
          />
        </label>
      </form>
    </Dialog>
  );
}
