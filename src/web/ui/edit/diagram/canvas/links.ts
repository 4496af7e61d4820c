import { ANY_STATE } from '../../../../../device/transition-name.js';
import type { Point } from '../../../../../tools/diagram/layout.js';
import { EditRefused } from '../../yaml/source.js';
import { sketchOf } from '../edits/sketch.js';
import { setStateTimeout } from '../edits/states.js';
import { addTransition, moveSource, setTarget } from '../edits/transitions.js';
import type { Selected } from '../session.js';

/** An arrow with one loose end, which is dropped on a state or given one by a click. */
export interface LooseEnd {
  /** Where its other end is, in the layout. */
  readonly anchor: Point;
  readonly prompt: string;
  /** The text with the end on this state, and what is selected then. */
  attach(text: string, state: string): { text: string; selected: Selected; isNew?: boolean };
}

function realState(state: string): string {
  if (state === ANY_STATE) throw new EditRefused('An arrow can start at "any state", but it ends at a real one.');
  return state;
}

export const newTransition = (from: string, anchor: Point): LooseEnd => ({
  anchor,
  prompt: 'Choose the state that the new transition leads to.',
  attach: (text, state) => ({
    text: addTransition(text, from, realState(state)),
    selected: { kind: 'transition', index: sketchOf(text).transitions.length },
    isNew: true,
  }),
});

export const targetOf = (selected: Selected, anchor: Point): LooseEnd => ({
  anchor,
  prompt: 'Choose the state that it leads to.',
  attach: (text, state) => ({
    text:
      selected.kind === 'transition'
        ? setTarget(text, selected.index, realState(state))
        : setStateTimeout(text, selected.path, { to: realState(state) }),
    selected,
  }),
});

export const sourceOfArrow = (index: number, from: string, anchor: Point): LooseEnd => ({
  anchor,
  prompt: 'Choose the state that it leaves.',
  attach: (text, state) => ({
    text: moveSource(text, index, from, state),
    selected: { kind: 'transition', index },
  }),
});
