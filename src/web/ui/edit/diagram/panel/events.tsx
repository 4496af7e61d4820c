import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { EditRefused, type YamlValue } from '../../yaml/source.js';
import { declareEvent, deleteEvent, fieldKeys, setField, setFieldKey } from '../edits/events.js';
import { typedValue } from '../edits/keys.js';
import { textOf } from '../edits/sketch.js';
import { useSession } from '../session.js';
import { Card } from './card.js';
import { EditButton, NameForm, Section, SelectField, TextField } from './controls.js';

export const FIELD_TYPE_OPTIONS = [
  ['number', 'number'],
  ['integer', 'whole number'],
  ['string', 'text'],
  ['boolean', 'true or false'],
] as const;

function limit(typed: string | undefined): YamlValue | undefined {
  const value = typed && typedValue(typed);
  if (typeof value === 'number' || value === undefined || typed?.includes('params.')) return value;
  throw new EditRefused(`"${typed}" is no number. Write it like -40 or 19.5.`);
}

function EventField({
  event,
  name,
  written,
}: {
  event: string;
  name: string;
  written: YamlValue | undefined;
}): ComponentChildren {
  const keys = fieldKeys(written);
  const type = textOf(keys.type);
  const bound = (key: 'min' | 'max', label: string): ComponentChildren => (
    <TextField
      label={label}
      value={textOf(keys[key])}
      change={(typed) => (text) => setFieldKey(text, event, name, key, limit(typed))}
    />
  );
  return (
    <fieldset class="event-field">
      <legend>
        <code>event.{name}</code>
      </legend>
      <SelectField
        label="Type"
        value={type}
        options={[...FIELD_TYPE_OPTIONS, ['', keys.default === undefined ? 'anything' : 'as its default']]}
        change={(chosen) => (text) => setFieldKey(text, event, name, 'type', chosen)}
      />
      {(['number', 'integer'].includes(type) || (keys.min ?? keys.max) !== undefined) && (
        <>
          <div class="pair">
            {bound('min', 'Least')}
            {bound('max', 'Greatest')}
          </div>
          <small>A reading outside these is not believed.</small>
        </>
      )}
      <EditButton
        class="link"
        label={`Remove the field ${name}`}
        change={(text) => setField(text, event, name, undefined)}
      >
        Remove the field
      </EditButton>
    </fieldset>
  );
}

export function EventsSection(): ComponentChildren {
  const { sketch } = useSession();
  const [added, setAdded] = useState<string>();
  const isNew = (taken: boolean, name: string): string => {
    if (taken) throw new EditRefused(`There is already one called "${name}".`);
    return name;
  };
  return (
    <Section title="Events">
      {[...sketch.events].map(([event, fields]) => (
        <Card
          key={event}
          noun="Event"
          title={event}
          summary={Object.keys(fields).join(', ')}
          at={['events', event]}
          open={event === added}
          remove={(text) => deleteEvent(text, event)}
        >
          {Object.entries(fields).map(([name, written]) => (
            <EventField key={name} event={event} name={name} written={written} />
          ))}
          <NameForm
            label="New field"
            action="Add"
            change={(name) => (text) => setField(text, event, isNew(Object.hasOwn(fields, name), name), 'number')}
          />
        </Card>
      ))}
      <NameForm
        label="New event"
        action="Add"
        change={(name) => (text) => declareEvent(text, isNew(sketch.events.has(name), name))}
        done={setAdded}
      />
    </Section>
  );
}
