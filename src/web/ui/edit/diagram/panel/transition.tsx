import type { ComponentChildren } from 'preact';
import { ANY_STATE } from '../../../../../device/transition-name.js';
import type { YamlRecord } from '../../yaml/source.js';
import { lacksTrigger, triggerText } from '../canvas/picture.js';
import { impliedEvents } from '../edits/events.js';
import { namesOf, recordOf, resolveState, textOf } from '../edits/sketch.js';
import {
  deleteTransition,
  moveBefore,
  rivalOf,
  setEvents,
  setGuard,
  setSources,
  setTarget,
  sourcesOf,
} from '../edits/transitions.js';
import { useSession } from '../session.js';
import { EditButton, KeyField, OtherKeys, Problems, SelectField, StateChecks, TextField } from './controls.js';
import { stateOptions } from './state.js';

/** More would push the other fields out of sight. */
const MOST_WORDS = 8;

export function TransitionPanel({ index, transition }: { index: number; transition: YamlRecord }): ComponentChildren {
  const { sketch, select } = useSession();
  const at = ['transitions', index];
  const events = namesOf(transition.event);
  const known = [...sketch.events.keys(), ...impliedEvents(sketch)];
  const listed = (typed = ''): string[] =>
    known.includes(typed) ? [typed] : namesOf(typed.split(',').map((name) => name.trim()));
  const readable = [
    ...Object.keys(sketch.events.get(events[0] ?? '') ?? {}).map((field) => `event.${field}`),
    ...Object.keys(recordOf(sketch.top.data)).map((field) => `data.${field}`),
  ];
  const sources = sourcesOf(sketch, transition);
  const to = textOf(transition.to);
  const rival = rivalOf(sketch, index);
  const earlier = rival === undefined ? undefined : sketch.transitions[rival];
  return (
    <>
      <Problems at={at} />
      <TextField
        label="Event"
        value={events.join(', ')}
        placeholder={known.length > 0 ? 'choose one, or name a new one' : 'such as press'}
        suggestions={known}
        change={(typed) => (text) => setEvents(text, index, listed(typed))}
      />
      {lacksTrigger(transition) && (
        <>
          <span class="words">
            {known.slice(0, MOST_WORDS).map((event) => (
              <EditButton key={event} shortcut change={(text) => setEvents(text, index, [event])}>
                {event}
              </EditButton>
            ))}
          </span>
          <p class="sketch-note idle">With no event and no guard, the machine takes this transition at once.</p>
        </>
      )}
      <TextField
        label="Guard"
        value={textOf(transition.when)}
        placeholder={`such as ${readable[0] ?? 'now.hour'} < 20`}
        hint="Optional. It is taken only if this is true."
        words={readable.slice(0, MOST_WORDS)}
        code
        change={(typed) => (text) => setGuard(text, index, typed)}
      />
      {events.length === 0 && !lacksTrigger(transition) && (
        <KeyField
          label="For"
          at={[...at, 'for']}
          kind="duration"
          placeholder="such as 5m"
          hint="Optional. How long the guard must have held."
        />
      )}
      <StateChecks
        label="From"
        chosen={sources.filter((source) => source !== ANY_STATE)}
        hint={sources.includes(ANY_STATE) ? 'With none chosen, it applies in any state.' : undefined}
        change={(chosen) => (text) => setSources(text, index, chosen)}
      />
      <SelectField
        label="To"
        value={resolveState(sketch, to) ?? to}
        options={[...stateOptions(sketch), ['', 'stay where it is']]}
        change={(chosen) => (text) => setTarget(text, index, chosen)}
      />
      {rival !== undefined && earlier !== undefined && (
        <small>
          {triggerText(earlier)} → {textOf(earlier.to) || 'stay'} is tried before this one.{' '}
          <EditButton
            class="link"
            change={(text) => moveBefore(text, index, rival)}
            done={() => select({ kind: 'transition', index: rival }, 'title')}
          >
            Try this one first
          </EditButton>
        </small>
      )}
      <OtherKeys at={at} shown={['from', 'event', 'when', 'for', 'to']} />
      <EditButton
        class="delete bad"
        change={(text) => deleteTransition(text, index)}
        done={() => select(undefined, 'title')}
      >
        Delete the transition
      </EditButton>
    </>
  );
}
