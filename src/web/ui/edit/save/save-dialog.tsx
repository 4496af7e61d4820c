import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { reasonOf } from '../../client/api.js';
import { hrefOf } from '../../route.js';
import { announce } from '../../widgets/notice.js';
import { Faults } from '../../widgets/panel.js';
import { type Draft, useDraft } from '../draft/draft.js';
import { FileConflict, readFile, writeFile } from '../draft/files.js';
import { canSave } from '../draft/remarks.js';
import { CheckResult } from '../pages/check-result.js';
import { ConflictDialog } from './conflict-dialog.js';
import { Consequences } from './consequences.js';
import { Dialog } from './dialog.js';
import { Difference } from './difference-view.js';

interface SaveDialogProps {
  readonly draft: Draft;
  /** The dialog is done with, saved or not. After a save of a device, it has gone on to the machine's page. */
  onClose(): void;
}

/** Shows the difference and what it will do, and saves. */
export function SaveDialog({ draft, onClose }: SaveDialogProps): ComponentChildren {
  useDraft(draft);
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState<string>();
  const [notRunning, setNotRunning] = useState<readonly string[]>();
  // Machines have moved since the text was last checked, so only a check from now on says what saving does.
  const [outdated] = useState(draft.latest);
  useLayoutEffect(() => draft.recheck(), [draft]);
  const { name, text, base, conflict } = draft;
  const check = draft.latest === outdated ? undefined : draft.check;

  async function save(): Promise<void> {
    setBusy(true);
    setFailure(undefined);
    try {
      const { etag, applied, problems, device } = await writeFile(name, text, base);
      draft.rebase({ text, etag });
      if (!applied) return setNotRunning(problems);
      announce(`${name} is saved${device === undefined ? '' : `, and ${device} runs from it`}.`);
      onClose();
      if (device !== undefined) location.hash = hrefOf({ machine: device });
    } catch (error) {
      // Without an answer, the file may have been written all the same.
      await readFile(name).then(
        (disk) => draft.follow(disk),
        () => {},
      );
      if (error instanceof FileConflict && draft.conflict !== undefined) return;
      const unsure = error instanceof TypeError ? 'It may not have been saved' : 'It was not saved';
      if (draft.unsaved) setFailure(`${unsure}: ${reasonOf(error)}. Your text is still here.`);
      draft.recheck();
    } finally {
      setBusy(false);
    }
  }

  function close(): void {
    if (!busy) onClose();
  }
  const button = (label: string): ComponentChildren => (
    <button type="button" disabled={busy} onClick={close}>
      {label}
    </button>
  );

  if (conflict !== undefined)
    return <ConflictDialog draft={draft} disk={conflict.disk} onClose={onClose} onSettled={() => {}} />;
  if (notRunning !== undefined) {
    return (
      <Dialog
        key="not running"
        title={`${name} is saved, but is not running`}
        onClose={close}
        actions={button('Close')}
      >
        <Faults faults={notRunning} total={notRunning.length} />
        <p>Whatever ran before runs on.</p>
      </Dialog>
    );
  }
  if (!draft.unsaved && !busy) {
    return (
      <Dialog key="same" title="Nothing to save" onClose={close} actions={button('Close')}>
        <p>{name} on disk has this text.</p>
      </Dialog>
    );
  }
  const ready = check !== undefined && canSave(check);
  const unproved = ready && check.proof?.ok === false;
  const actions = (
    <>
      <output class={failure && 'outcome bad'}>{failure}</output>
      {button('Cancel')}
      <button type="button" class={unproved ? 'danger bad' : 'primary'} disabled={!ready || busy} onClick={save}>
        {busy ? 'Saving…' : unproved ? 'Save anyway' : 'Save'}
      </button>
    </>
  );
  return (
    <Dialog title={`Save ${name}`} onClose={close} actions={actions}>
      {check !== undefined && !ready && <p>It cannot be saved until this is fixed. Whatever runs now runs on.</p>}
      {ready && <Consequences sentences={check.consequences} />}
      <CheckResult name={name} check={check} failure={draft.checkFailure} />
      <Difference title={base === undefined ? 'New file' : 'Changes'} old={base?.text ?? ''} next={text} />
    </Dialog>
  );
}
