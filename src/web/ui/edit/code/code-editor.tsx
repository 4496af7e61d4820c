import { acceptCompletion, closeBrackets, closeBracketsKeymap } from '@codemirror/autocomplete';
import { defaultKeymap, historyKeymap, indentWithTab } from '@codemirror/commands';
import { yaml } from '@codemirror/lang-yaml';
import { bracketMatching, indentOnInput } from '@codemirror/language';
import { nextDiagnostic } from '@codemirror/lint';
import { searchKeymap } from '@codemirror/search';
import type { Extension, Transaction } from '@codemirror/state';
import {
  EditorView,
  highlightActiveLine,
  highlightSpecialChars,
  keymap,
  lineNumbers,
  placeholder,
} from '@codemirror/view';
import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { type Draft, EDITOR_PART, useDraft } from '../draft/draft.js';
import { holdsScenarios } from '../draft/files.js';
import { remarksOf } from '../draft/remarks.js';
import { deviceCompletion } from './completion.js';
import { HANGING_INDENT } from './hanging-indent.js';
import { LINE_MARKS, markRemarks, positionOf } from './marks.js';
import { EDITOR_THEME } from './theme.js';

export interface TextPlace {
  readonly line: number;
  readonly column?: number;
}

/** Left to itself, Chromium gives text that is typed over a selection an inline style, which the page's policy refuses. */
function typeOverSelection({ inputType, data, cancelable }: InputEvent, view: EditorView): boolean {
  const { from, to, empty } = view.state.selection.main;
  if (inputType !== 'insertText' || data === null || empty || !cancelable) return false;
  const typed = (): Transaction =>
    view.state.update(view.state.replaceSelection(data), { userEvent: 'input.type', scrollIntoView: true });
  if (!view.state.facet(EditorView.inputHandler).some((handle) => handle(view, from, to, data, typed)))
    view.dispatch(typed());
  return true;
}

function extensionsFor({ name }: Draft): Extension {
  return [
    yaml(),
    EDITOR_THEME,
    LINE_MARKS,
    HANGING_INDENT,
    lineNumbers(),
    highlightActiveLine(),
    highlightSpecialChars(),
    bracketMatching(),
    closeBrackets(),
    indentOnInput(),
    placeholder('The file is empty.'),
    holdsScenarios(name) ? [] : deviceCompletion(),
    keymap.of([{ key: 'Tab', run: acceptCompletion }, indentWithTab, { key: 'F8', run: nextDiagnostic }]),
    keymap.of([...closeBracketsKeymap, ...defaultKeymap, ...searchKeymap, ...historyKeymap]),
    EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
    EditorView.contentAttributes.of({ 'aria-label': 'Text of the file' }),
  ];
}

/** The cursor goes to `shown` each time that is another object. */
export function CodeEditor({ draft, shown }: { draft: Draft; shown: TextPlace | undefined }): ComponentChildren {
  useDraft(draft);
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(null);
  useLayoutEffect(() => {
    // In a shadow root, CodeMirror adopts a style sheet. Elsewhere it writes a <style>, which the page's policy refuses.
    const root = host.current?.shadowRoot ?? host.current?.attachShadow({ mode: 'open' });
    draft.apply([draft.state.update({ effects: EDITOR_PART.reconfigure(extensionsFor(draft)) })]);
    const view = new EditorView({
      state: draft.state,
      root,
      parent: root,
      dispatchTransactions: (all) => draft.apply(all),
    });
    draft.view = editor.current = view;
    return () => {
      draft.view = undefined;
      view.destroy();
    };
  }, [draft]);

  const { check } = draft;
  useEffect(() => {
    // Marks of an earlier text stay, and move with the lines that they are on.
    if (check === undefined || check !== draft.check) return;
    editor.current?.dispatch(...markRemarks(draft.state, remarksOf(check, draft.name)));
  }, [check]);

  useEffect(() => {
    if (shown === undefined) return;
    const anchor = positionOf(draft.state, shown.line, shown.column);
    editor.current?.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: 'center' }) });
    editor.current?.focus();
  }, [shown]);

  return (
    <section class="panel text-panel" aria-label="Text">
      <div ref={host} class="code-editor" />
      <p class="keys-hint">
        <kbd>Ctrl</kbd> <kbd>Space</kbd> lists what fits here. <kbd>Esc</kbd> then <kbd>Tab</kbd> leaves the text.
      </p>
    </section>
  );
}
