import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Draft } from '../draft/draft.js';
import type { YamlPath, YamlTree } from '../yaml/source.js';
import type { Sketch } from './edits/sketch.js';

/** What the side panel shows. With none, that is the whole machine. */
export type Selected =
  | { readonly kind: 'state'; readonly path: string }
  | { readonly kind: 'timeout'; readonly path: string }
  | { readonly kind: 'transition'; readonly index: number };

/** What the canvas and the side panel share. */
export interface DiagramSession {
  readonly draft: Draft;
  readonly sketch: Sketch;
  /** The text that `sketch` was read from. */
  readonly tree: YamlTree;
  readonly selected: Selected | undefined;
  /**
   * `focus` moves the keyboard to the panel's title, or to its first field. `kept` leaves the panel as it is, for the
   * same thing under a new name or index.
   */
  select(selected: Selected | undefined, focus?: 'title' | 'field' | 'kept'): void;
  /** What the daemon says is wrong in this part of the text, but not in the parts `except`. */
  problemsIn(at: YamlPath, except?: readonly YamlPath[]): string[];
}

export const SessionContext = createContext<DiagramSession | undefined>(undefined);

export function useSession(): DiagramSession {
  const session = useContext(SessionContext);
  if (session === undefined) throw new Error('this belongs inside the diagram editor');
  return session;
}
