import { history, isolateHistory, redo, redoDepth, undo, undoDepth } from '@codemirror/commands';
import { Compartment, EditorState, type Transaction } from '@codemirror/state';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { DraftCheck } from '../../../api/edit/drafts/check.js';
import { type CheckedText, DraftChecker } from './checker.js';
import type { DiskCopy } from './files.js';

/** Holds what a text editor adds to a draft's state, while one shows it. */
export const EDITOR_PART = new Compartment();

const withNewlines = (text: string): string => text.replace(/\r\n?/g, '\n');

/** The one change that turns `old` into `next`, as short as can be, so that the cursor and the scroll position stay. */
function changeBetween(old: string, next: string): { from: number; to: number; insert: string } {
  const shorter = Math.min(old.length, next.length);
  let from = 0;
  while (from < shorter && old[from] === next[from]) from++;
  let tail = 0;
  while (tail < shorter - from && old.at(-1 - tail) === next.at(-1 - tail)) tail++;
  return { from, to: old.length - tail, insert: next.slice(from, next.length - tail) };
}

/** The text of a file that is being edited. The text editor, the diagram and the forms all change it through here. */
export class Draft {
  state: EditorState;
  /** Set by the text editor that shows the draft, which must see each change to the state. */
  view: { update(changes: readonly Transaction[]): void } | undefined;
  /** Set by the page. */
  onReveal: ((line: number, column?: number) => void) | undefined;
  /** The last text that loaded, with its check. It stands in for a text that is half typed. */
  lastGood: CheckedText | undefined;
  /** Called when the text or `base` has changed, whether or not anyone listens. */
  onChange: (() => void) | undefined;
  /** Present once the file on disk is known to be another than `base`. It has no `disk` if it was deleted. */
  conflict: { readonly disk: DiskCopy | undefined } | undefined;
  private current: string;
  private readonly checker: DraftChecker;
  private readonly listeners = new Set<() => void>();

  /** `base` is the file on disk that saving replaces. A new file has none. */
  constructor(
    readonly name: string,
    text: string,
    public base?: DiskCopy,
  ) {
    this.current = withNewlines(text);
    this.state = EditorState.create({ doc: text, extensions: [history(), EDITOR_PART.of([])] });
    this.checker = new DraftChecker(name, () => {
      if (this.checker.latest?.answer.outline) this.lastGood = this.checker.latest;
      this.notify();
    });
  }

  /** Each line ends in `\n`. The daemon gives the file its own line ends back. */
  get text(): string {
    return this.current;
  }

  get unsaved(): boolean {
    return this.current !== (this.base?.text ?? '');
  }

  /** The newest check, which may be of an earlier text. */
  get latest(): CheckedText | undefined {
    return this.checker.latest;
  }

  /** The check of the present text, once it has come. */
  get check(): DraftCheck | undefined {
    return this.latest?.text === this.current ? this.latest.answer : undefined;
  }

  get checkFailure(): string | undefined {
    return this.checker.failure;
  }

  get canUndo(): boolean {
    return undoDepth(this.state) > 0;
  }

  get canRedo(): boolean {
    return redoDepth(this.state) > 0;
  }

  /** One step of the undo history. */
  setText(text: string): void {
    const [old, next] = [this.current, withNewlines(text)];
    if (old === next) return;
    this.apply([this.state.update({ changes: changeBetween(old, next), annotations: isolateHistory.of('full') })]);
  }

  undo(): void {
    undo({ state: this.state, dispatch: (change) => this.apply([change]) });
  }

  redo(): void {
    redo({ state: this.state, dispatch: (change) => this.apply([change]) });
  }

  /** Shows a line in the text editor. Both count from 1. */
  reveal(line: number, column?: number): void {
    this.onReveal?.(line, column);
  }

  /** Asks again: what saving would do depends on the running machines too. */
  recheck(): void {
    if (this.listeners.size > 0) this.checker.want(this.current, true);
  }

  /** Notes what is on disk now. The text stays as it is. */
  rebase(base: DiskCopy | undefined): void {
    this.base = base;
    this.conflict = undefined;
    this.onChange?.();
    this.recheck();
    this.notify();
  }

  /** Takes what was found on disk. With unsaved changes, a file that has changed too is a conflict. */
  follow(disk: DiskCopy | undefined): void {
    if (disk?.etag === this.base?.etag) {
      if (this.conflict !== undefined) this.rebase(disk);
      return;
    }
    if (!this.unsaved && disk !== undefined) this.setText(disk.text);
    if (disk !== undefined && (disk.text === this.current || disk.text === this.base?.text)) this.rebase(disk);
    else if (this.conflict === undefined || this.conflict.disk?.etag !== disk?.etag) {
      this.conflict = { disk };
      this.notify();
    }
  }

  /** A draft is checked only while someone listens. */
  listen(listener: () => void): () => void {
    if (this.listeners.add(listener).size === 1) this.recheck();
    return () => {
      this.listeners.delete(listener);
      if (this.listeners.size === 0) this.checker.stop();
    };
  }

  apply(changes: readonly Transaction[]): void {
    this.state = changes.at(-1)?.state ?? this.state;
    this.view?.update(changes);
    if (!changes.some(({ docChanged }) => docChanged)) return;
    this.current = this.state.doc.toString();
    this.onChange?.();
    const typed = changes.some((change) => change.isUserEvent('input') || change.isUserEvent('delete'));
    if (this.listeners.size > 0) this.checker.want(this.current, !typed);
    this.notify();
  }

  private notify(): void {
    for (const listener of [...this.listeners]) listener();
  }
}

/** Draws the component again when the draft's text or check changes. */
export function useDraft(draft: Draft): void {
  const [, redraw] = useState(0);
  useLayoutEffect(() => draft.listen(() => redraw((count) => count + 1)), [draft]);
}
