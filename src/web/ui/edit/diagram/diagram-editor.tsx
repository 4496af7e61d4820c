import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Panel } from '../../widgets/panel.js';
import { type Draft, useDraft } from '../draft/draft.js';
import { sourceOf } from '../yaml/edit.js';
import { EditRefused, type YamlTree } from '../yaml/source.js';
import { Canvas, SvgImage } from './canvas/canvas.js';
import { type Sketch, sketchOf } from './edits/sketch.js';
import { addState } from './edits/states.js';
import { NameForm } from './panel/controls.js';
import { SidePanel } from './panel/side-panel.js';
import { RefusalNote } from './refusal.js';
import { type DiagramSession, type Selected, SessionContext } from './session.js';

interface ReadDraft {
  readonly sketch: Sketch;
  readonly tree: YamlTree;
}

function read(text: string): ReadDraft | EditRefused {
  try {
    return { sketch: sketchOf(text), tree: sourceOf(text) };
  } catch (error) {
    if (error instanceof EditRefused) return error;
    throw error;
  }
}

/** An undo, or typing in the text, may have taken away what was selected. */
function exists(sketch: Sketch, selected: Selected): boolean {
  if (selected.kind === 'transition') return selected.index < sketch.transitions.length;
  const state = sketch.states.find(({ path }) => path === selected.path);
  return state !== undefined && (selected.kind === 'state' || state.body.timeout !== undefined);
}

interface Picked {
  readonly selected?: Selected;
  readonly focus?: Parameters<DiagramSession['select']>[1];
  /** Counts the panels shown, so that none keeps what was typed into another. */
  readonly turn: number;
}

/** `frozen` is for a text that cannot be read just now: what it was stays in view. */
function Workspace({ draft, sketch, tree, frozen }: ReadDraft & { draft: Draft; frozen: boolean }): ComponentChildren {
  const [picked, setPicked] = useState<Picked>({ turn: 0 });
  const frame = useRef<HTMLDivElement>(null);
  const find = (selector: string): HTMLElement | null | undefined =>
    frame.current?.querySelector<HTMLElement>(selector);
  const problems = [...(draft.check?.problems ?? []), ...(draft.check?.refusals ?? [])].filter(
    ({ file }) => file === draft.name,
  );
  const session: DiagramSession = {
    draft,
    sketch,
    tree,
    selected: picked.selected && exists(sketch, picked.selected) ? picked.selected : undefined,
    select: (selected, focus) =>
      setPicked(({ turn }) => ({ selected, focus, turn: turn + (focus === 'kept' ? 0 : 1) })),
    problemsIn: (at, except = []) =>
      problems
        .filter(
          ({ line = 0, column = 1 }) =>
            tree.covers(at, line, column) && !except.some((part) => tree.covers(part, line, column)),
        )
        .map(({ message }) => message),
  };

  useLayoutEffect(() => {
    // A phone's keyboard would cover the choices.
    const typing = picked.focus === 'field' && !matchMedia('(pointer: coarse)').matches;
    if (picked.focus === 'title' || picked.focus === 'field') find(`.sketch-side ${typing ? 'input' : 'h3'}`)?.focus();
    // On a narrow screen the panel is under the diagram, and may be out of sight.
    else if (picked.selected !== undefined) find('.sketch-side header')?.scrollIntoView({ block: 'nearest' });
  }, [picked.turn]);

  function backToDiagram(): void {
    if (session.selected === undefined) return;
    find('.mark[aria-pressed="true"]')?.focus();
    session.select(undefined);
  }
  /** Safari leaves the focus in a field when a button is tapped, so what was typed there would not be taken. */
  function leaveField(): void {
    if (document.activeElement instanceof HTMLElement && find('.sketch-side')?.contains(document.activeElement))
      document.activeElement.blur();
  }
  return (
    <SessionContext.Provider value={session}>
      <div ref={frame} class="sketch" inert={frozen}>
        <div class="sketch-main" onPointerDownCapture={leaveField}>
          <NameForm
            label="New state"
            action="Add state"
            change={(name) => (text, saved) => addState(text, name, undefined, saved)}
          />
          <Canvas />
        </div>
        <SidePanel key={picked.turn} onEscape={backToDiagram} />
      </div>
    </SessionContext.Provider>
  );
}

/** The draft as a diagram that can be edited, with a side panel for what is selected. */
export function DiagramEditor({ draft }: { draft: Draft }): ComponentChildren {
  useDraft(draft);
  const now = useMemo(() => read(draft.text), [draft.text]);
  const last = useRef<ReadDraft>(undefined);
  const refusal = now instanceof EditRefused ? now : undefined;
  // The daemon draws what has no states of its own, such as a device that is made from a blueprint.
  const drawn = refusal && draft.check?.diagram;
  if (!(now instanceof EditRefused)) last.current = now;
  else if (drawn) last.current = undefined;
  const svg = last.current === undefined && draft.lastGood?.answer.diagram;
  return (
    <Panel title="Diagram">
      {refusal && <RefusalNote draft={draft} refusal={refusal} />}
      {last.current && <Workspace draft={draft} {...last.current} frozen={refusal !== undefined} />}
      {svg && (
        <div class="drawing fit">
          <SvgImage svg={svg} />
        </div>
      )}
    </Panel>
  );
}
