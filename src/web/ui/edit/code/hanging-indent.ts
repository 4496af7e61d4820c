import type { Extension } from '@codemirror/state';
import {
  Decoration,
  type DecorationSet,
  EditorView,
  MatchDecorator,
  ViewPlugin,
  type ViewUpdate,
} from '@codemirror/view';

/** Beyond this, a phone would have no room left for the text. */
const DEEPEST = 12;

const INDENTS = new MatchDecorator({
  regexp: /^( *(?:- )?)\S/g,
  decorate(add, from, _to, [, indent = '']): void {
    const columns = Math.min(indent.length + 2, DEEPEST);
    const style = `padding-left: calc(${columns}ch + 6px); text-indent: -${columns}ch`;
    add(from, from, Decoration.line({ attributes: { style } }));
  },
});

/** Wraps long lines, and indents the rest of each beyond its start: in YAML, text at the margin would read as a new key. */
export const HANGING_INDENT: Extension = [
  EditorView.lineWrapping,
  ViewPlugin.define(
    (view) => ({
      indents: INDENTS.createDeco(view),
      update(change: ViewUpdate): void {
        if (change.docChanged || change.viewportChanged) this.indents = INDENTS.createDeco(change.view);
      },
    }),
    { decorations: ({ indents }): DecorationSet => indents },
  ),
];
