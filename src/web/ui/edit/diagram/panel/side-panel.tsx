import type { ComponentChildren } from 'preact';
import { setStateTimeout } from '../edits/states.js';
import { useSession } from '../session.js';
import { EditButton } from './controls.js';
import { MachinePanel } from './machine.js';
import { StatePanel, TimeoutFields } from './state.js';
import { TransitionPanel } from './transition.js';

/** The title and the fields of what is selected. */
function useContent(): [title: string, fields: ComponentChildren] {
  const { sketch, selected, select } = useSession();
  if (selected?.kind === 'transition') {
    const transition = sketch.transitions[selected.index] ?? {};
    return ['Transition', <TransitionPanel key="transition" index={selected.index} transition={transition} />];
  }
  const state = sketch.states.find(({ path }) => path === selected?.path);
  if (state === undefined) return ['Machine', <MachinePanel key="machine" />];
  if (selected?.kind === 'state') return [`State ${state.path}`, <StatePanel key="state" state={state} />];
  return [
    `Timeout of ${state.path}`,
    <>
      <TimeoutFields state={state} />
      <EditButton
        class="delete bad"
        change={(text) => setStateTimeout(text, state.path)}
        done={() => select(undefined, 'title')}
      >
        Delete the timeout
      </EditButton>
    </>,
  ];
}

export function SidePanel({ onEscape }: { onEscape(): void }): ComponentChildren {
  const { selected, select } = useSession();
  const [title, fields] = useContent();
  return (
    <aside class="sketch-side" aria-label={title} tabIndex={-1} onKeyDown={({ key }) => key === 'Escape' && onEscape()}>
      <header>
        <h3 tabIndex={-1}>{title}</h3>
        {selected && (
          <button type="button" class="link" onClick={() => select(undefined, 'title')}>
            Whole machine
          </button>
        )}
      </header>
      {fields}
    </aside>
  );
}
