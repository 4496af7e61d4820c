import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { hrefOf } from '../../route.js';
import { announce } from '../../widgets/notice.js';
import { Choice, Panel } from '../../widgets/panel.js';
import { CodeEditor, type TextPlace } from '../code/code-editor.js';
import { FormPanel, usesBlueprint } from '../create/form-panel.js';
import { DiagramEditor } from '../diagram/diagram-editor.js';
import { type Draft, useDraft } from '../draft/draft.js';
import { holdsScenarios } from '../draft/files.js';
import { ConflictDialog } from '../save/conflict-dialog.js';
import { DeleteDialog } from '../save/delete-dialog.js';
import { SaveDialog } from '../save/save-dialog.js';
import { VersionsDialog } from '../save/versions-dialog.js';
import { TrialPanel } from '../trial/trial-panel.js';
import { CheckBadge, CheckResult } from './check-result.js';

const VIEWS = ['Form', 'Text', 'Diagram', 'Try'] as const;

type Asking = 'save' | 'conflict' | 'versions' | 'delete';

/** Ctrl+S anywhere, and Ctrl+Z and Ctrl+Y wherever no field has an undo of its own. */
function useShortcuts(draft: Draft, save: () => void): void {
  useEffect(() => {
    function press(event: KeyboardEvent): void {
      if (!(event.ctrlKey || event.metaKey) || event.altKey || event.defaultPrevented) return;
      const key = event.key.toLowerCase();
      const inField = event.composedPath().some((one) => one instanceof Element && one.matches('input, textarea'));
      if (key !== 's' && (inField || (key !== 'z' && key !== 'y'))) return;
      event.preventDefault();
      if (document.querySelector('dialog[open]') !== null) return;
      if (key === 's') save();
      else if (key === 'y' || event.shiftKey) draft.redo();
      else draft.undo();
    }
    addEventListener('keydown', press);
    return () => removeEventListener('keydown', press);
  }, [draft]);
}

/** Beneath a long form or a large diagram, the check is out of view. */
function showCheck(): void {
  document.querySelector('.workbench > .panel-check')?.scrollIntoView({ block: 'center' });
}

interface WorkbenchProps {
  readonly draft: Draft;
  readonly machine: string | undefined;
  /** Why nothing can be saved. */
  readonly readOnly: string | undefined;
}

/** One file's text, diagram, check and trial, with all that can be done to it. */
export function Workbench({ draft, machine, readOnly }: WorkbenchProps): ComponentChildren {
  useDraft(draft);
  const { name, base, conflict, unsaved } = draft;
  const hasForm = usesBlueprint(draft.text);
  const isNewMachine = base === undefined && unsaved;
  const [chosen, setView] = useState<(typeof VIEWS)[number]>(hasForm ? 'Form' : isNewMachine ? 'Diagram' : 'Text');
  const views = VIEWS.filter((one) => hasForm || one !== 'Form');
  const view = views.includes(chosen) ? chosen : 'Text';
  const [asking, ask] = useState<Asking | undefined>();
  const [shown, show] = useState<TextPlace>();
  const [resumed] = useState(unsaved && base !== undefined && draft.text);
  const close = (): void => ask(undefined);
  useShortcuts(draft, () => ask('save'));
  useLayoutEffect(() => {
    draft.onReveal = (line, column): void => {
      setView('Text');
      show({ line, column });
    };
  }, [draft]);

  function discard(): void {
    draft.setText(base?.text ?? '');
    if (conflict !== undefined) draft.follow(conflict.disk);
    announce('Your changes are discarded. Undo brings them back.');
  }
  const button = (label: string, onClick: () => void, enabled = true, look = ''): ComponentChildren => (
    <button type="button" class={look} disabled={!enabled} onClick={onClick}>
      {label}
    </button>
  );

  const plain = holdsScenarios(name);
  const blank = base === undefined && !unsaved;
  const check = draft.latest?.answer;
  return (
    <>
      <div class="title">
        <h1>{name}</h1>
        <p class="muted">
          {base === undefined ? 'Not on disk' : unsaved ? 'Unsaved changes' : 'Saved'}
          {machine !== undefined && (
            <>
              {' · '}
              <a href={hrefOf({ machine })}>See {machine} running</a>
            </>
          )}
        </p>
        <div class="title-actions">
          {unsaved && button('Discard changes', discard, true, 'link')}
          {button('Earlier versions', () => ask('versions'), true, 'link')}
          {base !== undefined && button('Delete…', () => ask('delete'), true, 'link')}
        </div>
      </div>
      <div role="status">
        {readOnly !== undefined && <p class="notice idle">Nothing can be saved: {readOnly}.</p>}
        {conflict !== undefined && (
          <p class="notice idle">
            {conflict.disk === undefined
              ? 'This file was deleted on disk.'
              : 'The file on disk is not the one that you began with.'}{' '}
            {button('Compare', () => ask('conflict'))}
          </p>
        )}
        {conflict === undefined && unsaved && resumed === draft.text && (
          <p class="notice tint blue">These are your unsaved changes from before. They are kept in this browser.</p>
        )}
      </div>
      <div class="toolbar">
        {!plain && <Choice label="View" options={views} chosen={view} choose={setView} />}
        <span class={`check-badge ${draft.check ? '' : 'outdated'}`} aria-live="polite">
          {check && !blank && (
            <button type="button" class="link" title="Go to the check" onClick={showCheck}>
              <CheckBadge check={check} />
            </button>
          )}
        </span>
        {button('Undo', () => draft.undo(), draft.canUndo)}
        {button('Redo', () => draft.redo(), draft.canRedo)}
        {button('Save…', () => ask('save'), unsaved || conflict !== undefined, 'primary')}
      </div>
      <div class={`workbench view-${plain ? 'plain' : view.toLowerCase()}`}>
        <CodeEditor draft={draft} shown={shown} />
        {!plain && (
          <>
            {hasForm && (
              <div class="slot form-slot">
                <FormPanel draft={draft} />
              </div>
            )}
            <div class="slot diagram-slot">
              <DiagramEditor draft={draft} />
            </div>
            <div class="slot trial-slot">
              <TrialPanel draft={draft} />
            </div>
          </>
        )}
        <Panel title="Check" aside={draft.check === undefined && check && <span class="muted">Checking…</span>}>
          <div class={draft.check ? '' : 'outdated'}>
            <CheckResult
              name={name}
              check={check}
              failure={draft.checkFailure}
              reveal={(...place) => draft.reveal(...place)}
            />
          </div>
        </Panel>
      </div>
      {asking === 'save' && <SaveDialog draft={draft} onClose={close} />}
      {asking === 'conflict' && conflict && (
        <ConflictDialog draft={draft} disk={conflict.disk} onClose={close} onSettled={close} />
      )}
      {asking === 'versions' && <VersionsDialog draft={draft} onClose={close} onRestored={() => ask('save')} />}
      {asking === 'delete' && base && <DeleteDialog draft={draft} base={base} onClose={close} />}
    </>
  );
}
