import type { ComponentChildren } from 'preact';
import { setKey, setNames } from '../edits/keys.js';
import { initialOf, namesOf, recordOf, resolveState, textOf } from '../edits/sketch.js';
import { spellLike } from '../edits/transitions.js';
import { useSession } from '../session.js';
import { KeyField, OtherKeys, Problems, Section, SelectField, StateChecks } from './controls.js';
import { EventsSection } from './events.js';
import { InputsSection } from './inputs.js';
import { OutputsSection } from './outputs.js';
import { stateOptions } from './state.js';

function FailsafeSection(): ComponentChildren {
  const { sketch, draft } = useSession();
  const proof = draft.check?.proof;
  const claim = recordOf(sketch.top.failsafe);
  const written = namesOf(claim.states);
  const at = ['failsafe', 'states'];
  function change(chosen: readonly string[]) {
    const names = spellLike(sketch, written, chosen);
    return (text: string): string => (claim.states === undefined ? setKey(text, at, names) : setNames(text, at, names));
  }
  return (
    <Section title="Failsafe">
      <small>
        Claim that it gets to a safe state when its inputs fall silent. ufsm proves that, or shows how it fails.
      </small>
      <Problems at={['failsafe']} />
      <StateChecks
        label="Safe states"
        chosen={written.map((name) => resolveState(sketch, name) ?? name)}
        change={change}
      />
      <KeyField label="Within" at={['failsafe', 'within']} kind="duration" placeholder="such as 10m" />
      {(sketch.inputs.length > 1 || claim.silence !== undefined) && claim.states !== undefined && (
        <SelectField
          label="When"
          value={textOf(claim.silence) === 'all' ? '' : textOf(claim.silence)}
          options={[
            ['', 'all inputs are silent'],
            ['any', 'any one input is silent'],
          ]}
          change={(chosen) => (text) => setKey(text, ['failsafe', 'silence'], chosen)}
        />
      )}
      {proof && (
        <p class={`sketch-note ${proof.ok ? 'good' : 'bad'}`}>
          <b>{proof.ok ? 'Proved' : 'Not proved'}:</b> {proof.message}
        </p>
      )}
      {claim.longest !== undefined && <OtherKeys at={['failsafe']} shown={['states', 'within', 'silence']} />}
    </Section>
  );
}

export function MachinePanel(): ComponentChildren {
  const { sketch } = useSession();
  const isBlueprint = sketch.top.name === undefined && sketch.top.params !== undefined;
  return (
    <>
      <Problems at={['name']} />
      <Problems at={['initial']} />
      <div class="pair">
        {!isBlueprint && <KeyField label="Name" at={['name']} placeholder="such as heater" />}
        {sketch.states.length > 0 && (
          <SelectField
            label="Starts in"
            value={initialOf(sketch, undefined) ?? textOf(sketch.top.initial)}
            options={stateOptions(sketch)}
            change={(chosen) => (text) => setKey(text, ['initial'], chosen)}
          />
        )}
      </div>
      <InputsSection />
      <EventsSection />
      <OutputsSection />
      {sketch.states.length > 0 && <FailsafeSection />}
    </>
  );
}
