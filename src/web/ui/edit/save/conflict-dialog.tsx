import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Draft } from '../draft/draft.js';
import type { DiskCopy } from '../draft/files.js';
import { Dialog } from './dialog.js';
import { merged } from './difference.js';
import { Difference } from './difference-view.js';

interface ConflictProps {
  readonly draft: Draft;
  /** Undefined if the file was deleted. */
  readonly disk: DiskCopy | undefined;
  onClose(): void;
  /** The draft is now based on what is on disk. Nothing was saved. */
  onSettled(): void;
}

/** Shows what changed on disk beside what changed here, and lets the user choose. */
export function ConflictDialog({ draft, disk, onClose, onSettled }: ConflictProps): ComponentChildren {
  const { name, base, text } = draft;
  const both = useMemo(() => base && disk && merged(base.text, text, disk.text), [base, text, disk]);
  function choice(label: string, chosen: string, primary = false): ComponentChildren {
    function settle(): void {
      draft.setText(chosen);
      draft.rebase(disk);
      onSettled();
    }
    return (
      <button type="button" class={primary ? 'primary' : ''} onClick={settle}>
        {label}
      </button>
    );
  }
  const cancel = (
    <button type="button" onClick={onClose}>
      Cancel
    </button>
  );

  if (disk === undefined) {
    return (
      <Dialog
        title={`${name} was deleted on disk`}
        onClose={onClose}
        actions={[cancel, choice('Keep mine', text, true)]}
      >
        <p>Your text is still here. If you keep it, saving makes the file anew.</p>
        <Difference title="Your text" old="" next={text} />
      </Dialog>
    );
  }
  if (base === undefined) {
    return (
      <Dialog
        title={`There is a file ${name} already`}
        onClose={onClose}
        actions={[cancel, choice('Replace it…', text)]}
      >
        <p>
          Nothing was saved. To keep both, cancel and choose another name. A file that is replaced stays among the
          earlier versions.
        </p>
        <Difference title="From that file to yours" old={disk.text} next={text} />
      </Dialog>
    );
  }
  const actions = [
    cancel,
    choice("Take the disk's", disk.text),
    choice('Keep mine', text),
    both !== undefined && choice('Keep both', both, true),
  ];
  return (
    <Dialog title={`${name} has changed on disk`} onClose={onClose} actions={actions}>
      <p>
        It was changed while you were editing, and nothing of yours is saved yet.{' '}
        {both === undefined ? 'You both changed the same lines.' : 'You changed different lines, so both can be kept.'}
      </p>
      <Difference title="Changed on disk" old={base.text} next={disk.text} />
      <Difference title="Changed by you" old={base.text} next={text} />
      <p class="muted">
        Undo brings your text back if you take the disk's. If you save yours, the disk's stays among the earlier
        versions.
      </p>
    </Dialog>
  );
}
