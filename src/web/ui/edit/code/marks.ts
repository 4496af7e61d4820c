import { type Diagnostic, setDiagnostics } from '@codemirror/lint';
import { type EditorState, RangeSet, StateEffect, StateField, type TransactionSpec } from '@codemirror/state';
import { GutterMarker, gutterLineClass } from '@codemirror/view';
import type { Remark } from '../draft/remarks.js';

/** Lines and columns count from 1. Those beyond the text are taken as its end. */
export function positionOf({ doc }: EditorState, line: number, column = 1): number {
  const { from, to } = doc.line(Math.min(Math.max(line, 1), doc.lines));
  return Math.min(from + Math.max(column, 1) - 1, to);
}

class LineMark extends GutterMarker {
  constructor(severity: string) {
    super();
    this.elementClass = `line-${severity}`;
  }
}

const setLineMarks = StateEffect.define<RangeSet<GutterMarker>>();

/** Colours the numbers of the lines that have a remark. */
export const LINE_MARKS = StateField.define<RangeSet<GutterMarker>>({
  create: () => RangeSet.empty,
  update: (marks, { effects, changes }) =>
    effects.find((effect) => effect.is(setLineMarks))?.value ?? marks.map(changes),
  provide: (field) => gutterLineClass.from(field),
});

/** Underlines the word that each remark points at. They must be of the state's own text. */
export function markRemarks(state: EditorState, remarks: readonly Remark[]): TransactionSpec[] {
  const diagnostics = remarks.flatMap(({ line, column, elsewhere, message, severity }): Diagnostic[] => {
    if (line === undefined || elsewhere) return [];
    const from = positionOf(state, line, column);
    const word = /^("[^"]*"|'[^']*'|[^\s,:{}[\]]+|\S)/.exec(state.sliceDoc(from, state.doc.lineAt(from).to))?.[0] ?? '';
    return [{ from, to: from + word.length, message, severity }];
  });
  // One mark a line. Errors come first among remarks, so they are set last.
  const lines = new Map(diagnostics.toReversed().map(({ from, severity }) => [state.doc.lineAt(from).from, severity]));
  const marks = [...lines].map(([from, severity]) => new LineMark(severity).range(from));
  return [setDiagnostics(state, diagnostics), { effects: setLineMarks.of(RangeSet.of(marks, true)) }];
}
