import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { VersionList } from '../../../api/edit/files/routes.js';
import { reasonOf } from '../../client/api.js';
import { useFetched } from '../../client/live.js';
import { clockTime } from '../../widgets/format.js';
import type { Draft } from '../draft/draft.js';
import { fileUrl, readVersion } from '../draft/files.js';
import { Dialog } from './dialog.js';
import { Difference } from './difference-view.js';

interface VersionsProps {
  readonly draft: Draft;
  onClose(): void;
  /** The draft has an earlier text now, which is not saved yet. */
  onRestored(): void;
}

export function VersionsDialog({ draft, onClose, onRestored }: VersionsProps): ComponentChildren {
  const { value, error } = useFetched<VersionList>(`${fileUrl(draft.name)}/versions`, 0);
  const [picked, pick] = useState<string>();
  // By id, so that a slow answer is never taken for another version's.
  const [texts, setTexts] = useState<Readonly<Record<string, string>>>({});
  const [failure, setFailure] = useState<string>();
  const versions = value?.versions ?? [];
  const id = picked ?? versions[0]?.id;
  const text = id === undefined ? undefined : texts[id];
  useEffect(() => {
    setFailure(undefined);
    if (id === undefined || text !== undefined) return;
    readVersion(draft.name, id).then(
      (read) => setTexts((known) => ({ ...known, [id]: read })),
      (cause: unknown) => setFailure(reasonOf(cause)),
    );
  }, [id]);

  function restore(): void {
    if (text !== undefined) draft.setText(text);
    onRestored();
  }
  const problem = failure ?? error;
  const actions = (
    <>
      <output class={problem && 'outcome bad'}>{problem && `It could not be read: ${problem}.`}</output>
      <button type="button" onClick={onClose}>
        Close
      </button>
      <button type="button" class="primary" disabled={text === undefined || text === draft.text} onClick={restore}>
        Restore…
      </button>
    </>
  );
  return (
    <Dialog title={`Earlier versions of ${draft.name}`} onClose={onClose} actions={actions}>
      {value !== undefined && versions.length === 0 && (
        <p class="empty">There is none yet. Each save from this page keeps the text that it replaces.</p>
      )}
      {versions.length > 0 && (
        <label>
          <span>Version</span>
          <select value={id} onChange={({ currentTarget }) => pick(currentTarget.value)}>
            {versions.map((version, index) => (
              <option key={version.id} value={version.id}>
                {index + 1} back: as it was until {clockTime(version.time)}
              </option>
            ))}
          </select>
        </label>
      )}
      {text !== undefined && <Difference title="Restoring it would change" old={draft.text} next={text} />}
      {text !== undefined && draft.unsaved && (
        <p class="muted">It replaces your unsaved changes. Undo brings them back.</p>
      )}
    </Dialog>
  );
}
