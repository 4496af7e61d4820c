import { defaultKeymap, historyKeymap } from '@codemirror/commands';
import { EditorView, keymap, lineNumbers } from '@codemirror/view';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { type Draft, EDITOR_PART } from '../draft/draft.js';

export function CodeEditor({ draft }: { draft: Draft }): ComponentChildren {
  const host = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    // In a shadow root, CodeMirror adopts a style sheet. Elsewhere it writes a <style>, which the page's policy refuses.
    const root = host.current?.shadowRoot ?? host.current?.attachShadow({ mode: 'open' });
    const extensions = [
      lineNumbers(),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      EditorView.contentAttributes.of({ 'aria-label': 'Text of the file' }),
    ];
    draft.apply([draft.state.update({ effects: EDITOR_PART.reconfigure(extensions) })]);
    const view = new EditorView({
      state: draft.state,
      root,
      parent: root,
      dispatchTransactions: (all) => draft.apply(all),
    });
    draft.view = view;
    return () => {
      draft.view = undefined;
      view.destroy();
    };
  }, [draft]);
  return <div ref={host} class="code-editor" />;
}
