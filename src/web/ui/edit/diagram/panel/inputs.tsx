import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { PickedHardware } from '../../create/picker/picker.js';
import { EditRefused, type YamlRecord } from '../../yaml/source.js';
import { addInput, setStale } from '../edits/hardware.js';
import { setKey } from '../edits/keys.js';
import { namesOf, recordOf, textOf } from '../edits/sketch.js';
import type { TextEdit } from '../refusal.js';
import { useSession } from '../session.js';
import { AddHardware, FormText } from './add-hardware.js';
import { Card } from './card.js';
import { duration, KeyField, OtherKeys, Section, TextField } from './controls.js';
import { FIELD_TYPE_OPTIONS } from './events.js';

const MAPPED = ['event', 'data', 'when', 'stale'];
const UNIT_FIELDS: Readonly<Record<string, string>> = { '°C': 'celsius', '°F': 'fahrenheit', W: 'watts', lx: 'lux' };

/** The picked keys without `value`, where nothing else reads that, and the expression for the reading. */
function readingOf({ keys, offer }: PickedHardware): { source: YamlRecord; reading: string } {
  const { value, ...others } = keys;
  const inlined =
    keys.mqtt !== undefined &&
    !Object.entries(others).some(([key, given]) => key !== 'mqtt' && /\bvalue\b/.test(textOf(given)));
  const reading = inlined ? textOf(value) || 'payload' : 'value';
  const isTest = offer?.type === 'switch' || offer?.type === 'press';
  return {
    source: inlined ? others : keys,
    reading: isTest && !/^!|[=!]=/.test(reading) ? `bool(${reading})` : reading,
  };
}

function newInputFields(picked: PickedHardware): ComponentChildren {
  const { keys, offer } = picked;
  const bare = offer?.type === 'press' || offer?.type === 'message';
  const type = offer?.type === 'switch' ? 'boolean' : offer?.type === 'text' ? 'string' : 'number';
  const field = UNIT_FIELDS[offer?.unit ?? ''] ?? offer?.meaning ?? (type === 'boolean' ? 'on' : 'value');
  return (
    <>
      {offer === undefined && (
        <FormText name="topic" label="MQTT topic" initial={textOf(keys.mqtt)} placeholder="tele/cellar/SENSOR" />
      )}
      <FormText
        name="event"
        label="Event that it raises"
        initial={bare ? offer.type : type === 'number' ? 'reading' : 'changed'}
      />
      {!bare && (
        <>
          <div class="pair">
            <FormText
              name="field"
              label="Field of the event"
              initial={offer && field}
              placeholder="such as celsius"
              optional
            />
            <label>
              <span>Type</span>
              <select name="type">
                {FIELD_TYPE_OPTIONS.map(([value, label]) => (
                  <option
                    key={value}
                    value={value}
                    ref={(option) => void option?.toggleAttribute('selected', value === type)}
                  >
                    {label}
                  </option>
                ))}
              </select>
            </label>
          </div>
          <FormText
            name="reading"
            label="Its value"
            initial={offer && readingOf(picked).reading}
            placeholder="such as payload.temperature"
            optional
          />
        </>
      )}
    </>
  );
}

function newInput(picked: PickedHardware, typed: (name: string) => string): TextEdit {
  const { source, reading } = readingOf(picked);
  return (text) => {
    const [name, expression] = [typed('field'), typed('reading')];
    if (name === '' && expression !== '') throw new EditRefused('Name the field that gets this value.');
    const field = name === '' ? undefined : { name, expression: expression || 'payload', type: typed('type') };
    const pressed = source.when === undefined ? reading : `(${textOf(source.when)}) && (${reading})`;
    const when = picked.offer?.type === 'press' ? pressed : source.when;
    return addInput(text, { ...(picked.offer ? source : { mqtt: typed('topic') }), when }, typed('event'), field);
  };
}

function InputCard({ index, input, open }: { index: number; input: YamlRecord; open: boolean }): ComponentChildren {
  const { sketch } = useSession();
  const at = ['inputs', index];
  const [kind = '', source] = Object.entries(input).find(([key]) => !MAPPED.includes(key) && key !== 'name') ?? [];
  const stale = recordOf(input.stale);
  const fields = new Set([
    ...Object.keys(sketch.events.get(textOf(input.event)) ?? {}),
    ...Object.keys(recordOf(input.data)),
  ]);
  const isText = typeof source === 'string';
  return (
    <Card
      noun="Input"
      title={kind === 'mqtt' && isText ? source : `${kind} ${namesOf(source).join(', ')}`.trim()}
      summary={input.event === undefined ? '' : `→ ${textOf(input.event)}`}
      at={at}
      open={open}
      remove={(text) => setKey(text, at, undefined)}
    >
      {isText && (
        <TextField
          label={kind === 'mqtt' ? 'MQTT topic' : kind}
          value={source}
          change={(typed) => (text) => setKey(text, [...at, kind], typed ?? '')}
        />
      )}
      <KeyField label="Event that it raises" at={[...at, 'event']} kind="event" />
      {[...fields].map((field) => (
        <KeyField
          key={field}
          label={`Value of ${field}`}
          at={[...at, 'data', field]}
          placeholder={`the message's own "${field}"`}
          code
        />
      ))}
      <KeyField label="Only when" at={[...at, 'when']} placeholder="always" code />
      <div class="pair">
        <TextField
          label="If silent for"
          value={textOf(stale.after)}
          placeholder="such as 10m"
          change={(typed) => (text) => setStale(text, index, duration(typed))}
        />
        {input.stale !== undefined && <KeyField label="Then raise" at={[...at, 'stale', 'event']} kind="event" />}
      </div>
      <OtherKeys at={at} shown={[...MAPPED, ...(isText ? [kind] : [])]} />
    </Card>
  );
}

export function InputsSection(): ComponentChildren {
  const { inputs } = useSession().sketch;
  const [added, setAdded] = useState<number>();
  return (
    <Section title="Inputs">
      {inputs.map((input, index) => (
        // What was typed into one card must not pass to the next when an input is deleted.
        <InputCard key={`${index} of ${inputs.length}`} index={index} input={input} open={index === added} />
      ))}
      <AddHardware kind="input" fields={newInputFields} change={newInput} done={() => setAdded(inputs.length)} />
    </Section>
  );
}
