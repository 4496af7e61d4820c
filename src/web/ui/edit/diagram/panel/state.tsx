import type { ComponentChildren } from 'preact';
import { EditRefused, valueAt } from '../../yaml/source.js';
import { triggerText } from '../canvas/picture.js';
import { unsureReader } from '../edits/expressions.js';
import { typedValue } from '../edits/keys.js';
import {
  childrenOf,
  initialOf,
  recordOf,
  resolveState,
  type Sketch,
  type SketchState,
  textOf,
} from '../edits/sketch.js';
import { addState, deleteState, renameState, setInitial, setLevel, setStateTimeout } from '../edits/states.js';
import { addTransition, sourcesOf } from '../edits/transitions.js';
import { RefusalNote } from '../refusal.js';
import { useSession } from '../session.js';
import {
  duration,
  EditButton,
  KeyField,
  NameForm,
  OtherKeys,
  Problems,
  Section,
  SelectField,
  TextField,
} from './controls.js';

export const stateOptions = ({ states }: Sketch): [string, string][] => states.map(({ path }) => [path, path]);

const UNSURE = 'An expression may mean this state, in a way that a rename does not follow.';
const SWITCH_LEVELS = ['on', 'off'];

function Level({ state: { path, parent, body }, output }: { state: SketchState; output: string }): ComponentChildren {
  const { sketch } = useSession();
  const level = textOf(valueAt(body, ['outputs', output]));
  const { safe = 'off', payload, pwm, holding } = recordOf(sketch.outputs.get(output));
  const unset = parent === undefined ? `not set, so ${textOf(safe)}` : `as in ${parent}`;
  const change = (typed: string | undefined) => (text: string) =>
    setLevel(text, path, output, typed && typedValue(typed));
  const isSwitch =
    (payload ?? pwm ?? holding) === undefined && [...SWITCH_LEVELS, 'true', 'false'].includes(textOf(safe));
  if (isSwitch && ['', ...SWITCH_LEVELS].includes(level)) {
    const options = [['', unset] as const, ...SWITCH_LEVELS.map((name) => [name, name] as const)];
    return <SelectField label={output} value={level} options={options} change={change} />;
  }
  return <TextField label={output} value={level} placeholder={unset} code change={change} />;
}

export function TimeoutFields({ state: { path, at, body } }: { state: SketchState }): ComponentChildren {
  const { sketch } = useSession();
  const timeout = recordOf(body.timeout);
  const to = textOf(timeout.to);
  const rest = timeout.do ?? timeout.event;
  return (
    <>
      <Problems at={[...at, 'timeout']} />
      <div class="pair">
        <TextField
          label="After"
          value={textOf(timeout.after)}
          placeholder="such as 5m"
          change={(typed) => (text) =>
            setStateTimeout(
              text,
              path,
              typed === undefined && rest === undefined ? undefined : { after: duration(typed) },
            )
          }
        />
        <SelectField
          label="Go to"
          value={resolveState(sketch, to) ?? to}
          options={[['', rest === undefined ? '–' : 'stay'], ...stateOptions(sketch)]}
          change={(chosen) => (text) => setStateTimeout(text, path, { to: chosen })}
        />
      </div>
      {timeout.event !== undefined && <KeyField label="Raise" at={[...at, 'timeout', 'event']} kind="event" />}
      {timeout.do !== undefined && <OtherKeys at={[...at, 'timeout']} shown={['after', 'to', 'event']} />}
    </>
  );
}

function Leaving({ state: { path, parent } }: { state: SketchState }): ComponentChildren {
  const { sketch, select } = useSession();
  const rows = [...sketch.transitions.entries()].filter(([, row]) => sourcesOf(sketch, row).includes(path));
  const sibling = childrenOf(sketch, parent).find((other) => other.path !== path);
  const added = { kind: 'transition', index: sketch.transitions.length } as const;
  return (
    <Section title="Transitions">
      {rows.map(([index, row]) => (
        <button key={index} type="button" class="row" onClick={() => select({ ...added, index }, 'title')}>
          {triggerText(row)} → {textOf(row.to) || 'stay'}
          {row.when !== undefined && <code>{textOf(row.when)}</code>}
        </button>
      ))}
      <EditButton
        class="quiet"
        change={(text) => addTransition(text, path, sibling?.path)}
        done={() => select(added, 'field')}
      >
        Add a transition
      </EditButton>
    </Section>
  );
}

export function StatePanel({ state }: { state: SketchState }): ComponentChildren {
  const { draft, sketch, tree, select } = useSession();
  const { path, name, parent, at, body } = state;
  const unsure = unsureReader(sketch, state);
  const outputs = [...new Set([...sketch.outputs.keys(), ...Object.keys(recordOf(body.outputs))])];
  const inside = parent === undefined ? 'The machine' : parent;
  function rename(typed = '') {
    return (text: string, saved: string | undefined): string => {
      const edited = renameState(text, path, typed, saved);
      select({ kind: 'state', path: path.slice(0, -name.length) + typed }, 'kept');
      return edited;
    };
  }
  return (
    <>
      <Problems
        at={at}
        except={[
          [...at, 'states'],
          [...at, 'timeout'],
        ]}
      />
      <TextField label="Name" value={name} change={rename} />
      {unsure && <RefusalNote draft={draft} refusal={new EditRefused(UNSURE, tree.lineOf(unsure))} />}
      {initialOf(sketch, parent) === path ? (
        <small>{inside} starts here.</small>
      ) : (
        <EditButton change={(text) => setInitial(text, path)}>Start here</EditButton>
      )}
      <Section title="Outputs">
        {outputs.map((output) => (
          <Level key={output} state={state} output={output} />
        ))}
        {outputs.length === 0 && (
          <small>
            It has nothing to switch yet.{' '}
            <button type="button" class="link" onClick={() => select(undefined, 'title')}>
              Add an output to the machine
            </button>
          </small>
        )}
      </Section>
      <Section title="Timeout">
        <TimeoutFields state={state} />
      </Section>
      <Leaving state={state} />
      <Section title="States inside">
        {childrenOf(sketch, path).map((child) => (
          <button
            key={child.name}
            type="button"
            class="row"
            onClick={() => select({ kind: 'state', path: child.path }, 'title')}
          >
            {child.name}
          </button>
        ))}
        <NameForm
          label="New state inside"
          action="Add"
          change={(child) => (text, saved) => addState(text, child, path, saved)}
        />
      </Section>
      <OtherKeys at={at} shown={['outputs', 'timeout', 'initial', 'states']} />
      <EditButton class="delete bad" change={(text) => deleteState(text, path)} done={() => select(undefined, 'title')}>
        Delete the state
      </EditButton>
      <small>The transitions and timeouts that lead to it go too. Undo brings all back.</small>
    </>
  );
}
