import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DraftCheck } from '../../../api/edit/drafts/check.js';
import { reasonOf } from '../../client/api.js';
import { FILES_HREF } from '../../route.js';
import { announce } from '../../widgets/notice.js';
import type { Draft } from '../draft/draft.js';
import { checkText, type DiskCopy, deleteFile } from '../draft/files.js';
import { canSave } from '../draft/remarks.js';
import { CheckResult } from '../pages/check-result.js';
import { Consequences } from './consequences.js';
import { Dialog } from './dialog.js';

interface DeleteProps {
  readonly draft: Draft;
  /** The file as the user has seen it. No other is deleted. */
  readonly base: DiskCopy;
  onClose(): void;
}

export function DeleteDialog({ draft, base, onClose }: DeleteProps): ComponentChildren {
  const { name } = draft;
  const [check, setCheck] = useState<DraftCheck>();
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState<string>();
  const fail = (error: unknown): void => setFailure(`It was not deleted: ${reasonOf(error)}.`);
  useEffect(() => void checkText(name, null).then(setCheck, fail), [name]);

  async function remove(): Promise<void> {
    setBusy(true);
    try {
      const { problems } = await deleteFile(name, base);
      draft.setText('');
      draft.rebase(undefined);
      announce(`${name} is deleted${problems.length > 0 ? `, but ${problems.join(', and ')}` : ''}.`);
      location.hash = FILES_HREF;
    } catch (error) {
      fail(error);
    }
    setBusy(false);
  }

  const ready = check !== undefined && canSave(check);
  const actions = (
    <>
      <output class={failure && 'outcome bad'}>{failure}</output>
      <button type="button" onClick={onClose}>
        Cancel
      </button>
      <button type="button" class="danger bad" disabled={!ready || busy} onClick={remove}>
        Delete
      </button>
    </>
  );
  return (
    <Dialog title={`Delete ${name}?`} onClose={onClose} actions={actions}>
      {ready && <Consequences sentences={check.consequences} />}
      {check !== undefined && !ready && <p>It cannot be deleted, as that would break another file.</p>}
      {!ready && failure === undefined && <CheckResult name={name} check={check} />}
      <p class="muted">
        Its saved text can be restored from the list of files.{draft.unsaved && ' Your unsaved changes are lost.'}
      </p>
    </Dialog>
  );
}
