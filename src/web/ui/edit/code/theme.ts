import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import type { Extension } from '@codemirror/state';
import { EditorView } from '@codemirror/view';
import { tags } from '@lezer/highlight';

// The page's style sheets do not reach into the editor's shadow root, but its variables do, in both themes.
const ink = (hue: number, saturation: number): string => `hsl(${hue} ${saturation}% var(--ink-light))`;
const wash = (hue: number): string => `hsl(${hue} 85% 55% / 0.22)`;
const [RED, AMBER] = ['hsl(356 76% var(--solid-light))', 'hsl(40 90% var(--solid-light))'];

const mark = (colour: string): Record<string, string> => ({
  backgroundImage: 'none',
  textDecoration: `underline wavy ${colour}`,
  textDecorationSkipInk: 'none',
  textUnderlineOffset: '3px',
});

const CONTROL = {
  border: '1px solid var(--edge)',
  borderRadius: '6px',
  background: 'var(--surface)',
  color: 'var(--text)',
  font: 'inherit',
};

const LOOK = EditorView.theme({
  '&': { height: '100%', color: 'var(--text)' },
  '&.cm-focused': { outline: 'none' },
  '.cm-scroller': { font: 'var(--code-size) / 1.6 var(--mono)', borderRadius: '13px 13px 0 0' },
  '.cm-content': { padding: '10px 0', caretColor: 'var(--text)' },
  '.cm-placeholder': { color: 'var(--muted)' },
  '.cm-gutters': { border: 'none', background: 'var(--sunken)', color: 'var(--muted)' },
  '.cm-lineNumbers .cm-gutterElement': { padding: '0 8px 0 10px' },
  '.cm-activeLine': { background: 'none' },
  '&.cm-focused .cm-activeLine': { background: 'hsl(240 60% 60% / 0.07)' },
  '&.cm-focused .cm-matchingBracket': { background: wash(240) },
  '.cm-gutterElement.line-error': { background: wash(356), color: ink(356, 76), fontWeight: '700' },
  '.cm-gutterElement.line-warning': { background: wash(40), color: ink(40, 90), fontWeight: '700' },
  '.cm-lintRange-error': mark(RED),
  '.cm-lintRange-warning': mark(AMBER),
  '.cm-searchMatch': { background: wash(48) },
  '.cm-searchMatch-selected': { background: wash(26), outline: `1px solid ${AMBER}` },
  '.cm-panels': { background: 'var(--sunken)', color: 'var(--text)' },
  '.cm-panels-bottom': { borderTop: '1px solid var(--line)' },
  '.cm-button, .cm-textfield, .cm-button:active': CONTROL,
  '.cm-panel.cm-search [name=close]': { color: 'inherit' },
  '.cm-tooltip': { ...CONTROL, borderRadius: '8px', fontSize: '13px', boxShadow: '0 8px 24px -8px #0005' },
  '.cm-tooltip.cm-tooltip-autocomplete > ul': { padding: '3px', font: '13px var(--mono)', maxHeight: '15em' },
  '.cm-tooltip.cm-tooltip-autocomplete > ul > li': { padding: 'var(--option-padding) 8px', borderRadius: '5px' },
  '.cm-tooltip-autocomplete ul li[aria-selected]': { background: 'var(--accent-wash)', color: 'var(--accent)' },
  '.cm-completionMatchedText': { textDecoration: 'none', fontWeight: '700' },
  '.cm-completionDetail': { marginLeft: '1em', color: 'var(--muted)', fontStyle: 'normal' },
  '.cm-tooltip.cm-completionInfo, .key-help, .cm-diagnostic': {
    maxWidth: 'min(360px, 85vw)',
    padding: '6px 10px',
    whiteSpace: 'pre-line',
  },
});

const COLOURS = HighlightStyle.define([
  { tag: tags.definition(tags.propertyName), color: ink(222, 80) },
  { tag: [tags.string, tags.special(tags.string)], color: ink(160, 60) },
  { tag: [tags.labelName, tags.typeName, tags.keyword], color: ink(300, 55) },
  { tag: tags.comment, color: 'var(--muted)', fontStyle: 'italic' },
  { tag: [tags.punctuation, tags.meta], color: 'var(--muted)' },
]);

export const EDITOR_THEME: Extension = [LOOK, syntaxHighlighting(COLOURS)];
