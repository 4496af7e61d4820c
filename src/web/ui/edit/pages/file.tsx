import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { reasonOf } from '../../client/api.js';
import { Choice } from '../../widgets/panel.js';
import { CodeEditor } from '../code/code-editor.js';
import { DiagramEditor } from '../diagram/diagram-editor.js';
import { type Draft, useDraft } from '../draft/draft.js';
import { openDraft } from '../draft/open.js';
import { SaveDialog } from '../save/save-dialog.js';
import { TrialPanel } from '../trial/trial-panel.js';

function Workbench({ draft }: { draft: Draft }): ComponentChildren {
  useDraft(draft);
  const [tab, setTab] = useState<'Diagram' | 'Try'>('Diagram');
  const [saving, setSaving] = useState(false);
  return (
    <>
      <div class="toolbar">
        <Choice label="View" options={['Diagram', 'Try']} chosen={tab} choose={setTab} />
        <button type="button" disabled={!draft.canUndo} onClick={() => draft.undo()}>
          Undo
        </button>
        <button type="button" disabled={!draft.canRedo} onClick={() => draft.redo()}>
          Redo
        </button>
        <button type="button" class="primary" onClick={() => setSaving(true)}>
          Save…
        </button>
      </div>
      <div class="workbench">
        <CodeEditor draft={draft} />
        <div class="slot" hidden={tab !== 'Diagram'}>
          <DiagramEditor draft={draft} />
        </div>
        <div class="slot" hidden={tab !== 'Try'}>
          <TrialPanel draft={draft} />
        </div>
      </div>
      {saving && <SaveDialog draft={draft} onClose={() => setSaving(false)} />}
    </>
  );
}

export function FilePage({ name }: { name: string }): ComponentChildren {
  const [draft, setDraft] = useState<Draft>();
  const [failure, setFailure] = useState<string>();
  useEffect(() => void openDraft(name).then(setDraft, (error) => setFailure(reasonOf(error))), [name]);
  return draft === undefined ? <p class="empty">{failure}</p> : <Workbench draft={draft} />;
}
