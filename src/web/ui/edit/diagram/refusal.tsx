import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { Draft } from '../draft/draft.js';
import { EditRefused } from '../yaml/source.js';
import { useSession } from './session.js';

export function RefusalNote({ draft, refusal }: { draft: Draft; refusal: EditRefused }): ComponentChildren {
  const { message, line } = refusal;
  return (
    <p class="sketch-note idle" role="alert">
      {message}{' '}
      {line !== undefined && (
        <button type="button" class="link" onClick={() => draft.reveal(line)}>
          Show line {line} in the text
        </button>
      )}
    </p>
  );
}

/** An edit of the draft. It is given the text as it was last saved too. */
export type TextEdit = (text: string, saved: string | undefined) => string;

/**
 * Gives what makes an edit as one step of the undo history, and a note on why the last one was not made. The note goes at
 * the next change of the text, or if it is `lasting`, when it is dismissed.
 */
export function useEdit(
  lasting = false,
): [edit: (change: TextEdit) => boolean, note: ComponentChildren, dismiss: () => void] {
  const { draft } = useSession();
  const [refused, setRefused] = useState<{ refusal: EditRefused; text: string }>();
  function edit(change: TextEdit): boolean {
    try {
      draft.setText(change(draft.text, draft.base?.text));
      setRefused(undefined);
      return true;
    } catch (refusal) {
      if (!(refusal instanceof EditRefused)) throw refusal;
      setRefused({ refusal: new EditRefused(`Not changed. ${refusal.message}`, refusal.line), text: draft.text });
      return false;
    }
  }
  const note = refused && (lasting || refused.text === draft.text) && (
    <RefusalNote draft={draft} refusal={refused.refusal} />
  );
  return [edit, note, () => setRefused(undefined)];
}
