import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { Field } from '../../../../device/shape.js';
import type { Fields } from '../../../../device/step.js';
import { parseJson } from '../../../../expression/json.js';
import type { TrialInput } from '../../../api/edit/trial/inputs.js';
import type { TrialRun } from '../../../api/edit/trial/run.js';
import { submitting } from '../../client/send.js';
import { FieldInputs, readFields } from '../../widgets/field.js';

const WAITS = ['10s', '1m', '10m', '1h'];

/** What was typed: JSON if it is that, and else text. */
function typed(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

/** A value with another put in at `path`. A level of digits is an index of a list. */
function withPart(whole: unknown, [key, ...rest]: readonly string[], part: unknown): unknown {
  if (key === undefined) return part;
  const inner = withPart(Object(whole)[key], rest, part);
  if (!/^\d{1,3}$/.test(key) || (whole !== undefined && !Array.isArray(whole)))
    return { ...Object(whole), [key]: inner };
  const list: readonly unknown[] = whole ?? [];
  return Array.from({ length: Math.max(list.length, Number(key) + 1) }, (_, at) =>
    at === Number(key) ? inner : (list[at] ?? null),
  );
}

const isPattern = ({ step, address }: TrialInput): boolean => step !== 'reading' && /[+#*]/.test(address);

/** A field that is left empty is left out of the message. */
function stepFor(input: TrialInput, form: FormData, machine: string | undefined): Fields {
  const address = isPattern(input) ? `${form.get('address')}` : input.address;
  const value = input.paths.reduce<unknown>((whole, path, at) => {
    const text = `${form.get(`part.${at}`) ?? ''}`;
    return text === '' ? whole : withPart(whole, path, typed(text));
  }, undefined);
  if (input.step === 'mqtt') return { mqtt: address, payload: value };
  return input.step === 'reading'
    ? { reading: value, input: address, machine }
    : { homeassistant: address, ...Object(value) };
}

function InputForm({ input, send }: { input: TrialInput; send(form: FormData): void }): ComponentChildren {
  const { step, label, address, paths } = input;
  const text = { type: 'text', autoCapitalize: 'off', autoComplete: 'off', spellcheck: false } as const;
  return (
    <form class="event" aria-label={label} onSubmit={submitting(send)}>
      <code class="source">{label}</code>
      {isPattern(input) && (
        <label>
          <span>{step === 'mqtt' ? 'topic' : 'entity'}</span>
          <input {...text} name="address" required defaultValue={address.replace(/[+#*]/g, 'test')} />
        </label>
      )}
      {paths.map((path, at) => (
        <label key={path.join('.')}>
          <span>{path.join('.') || (step === 'mqtt' ? 'payload' : 'value')}</span>
          <input {...text} name={`part.${at}`} required={step === 'reading' && paths.length === 1} />
        </label>
      ))}
      <button type="submit" class="primary">
        Send
      </button>
    </form>
  );
}

function EventForm({
  name,
  fields,
  send,
}: {
  name: string;
  fields: readonly Field[];
  send(data?: Fields): void;
}): ComponentChildren {
  const submit = submitting((form) => send(fields.length === 0 ? undefined : readFields(fields, form)));
  return (
    <form class={fields.length > 0 ? 'event' : 'event bare'} aria-label={name} onSubmit={submit}>
      <FieldInputs fields={fields} />
      <button type="submit" class="primary">
        {name}
      </button>
    </form>
  );
}

/** Each form gives one step, as a scenario writes it. */
export function Controls({
  devices,
  take,
}: {
  devices: TrialRun['devices'];
  take(step: Fields): void;
}): ComponentChildren {
  const [chosen, choose] = useState('');
  const [key, setKey] = useState('test');
  const device = devices.find(({ outline }) => outline.name === chosen) ?? devices[0];
  if (device === undefined) return null;
  const { outline, inputs } = device;
  const machine = device === devices[0] ? undefined : outline.name;
  const setters = outline.data
    .filter(({ settable }) => settable)
    .map((field) => ({
      name: `set_${field.name}`,
      fields: [{ ...field, name: 'value', required: true, default: undefined }],
    }));
  const events = [...outline.events, ...setters].sort(
    (a, b) => Math.sign(a.fields.length) - Math.sign(b.fields.length),
  );
  const eventForms = (
    <div class="events">
      {outline.keyed && (
        <label class="key">
          <span>key</span>
          <input type="text" autoCapitalize="off" value={key} onInput={(event) => setKey(event.currentTarget.value)} />
        </label>
      )}
      {events.map(({ name, fields }) => (
        <EventForm
          key={name}
          name={name}
          fields={fields}
          send={(data) => take({ send: name, data, machine, key: outline.keyed ? key : undefined })}
        />
      ))}
    </div>
  );
  return (
    <>
      {devices.length > 1 && (
        <label>
          <span>Device</span>
          <select value={outline.name} onChange={(event) => choose(event.currentTarget.value)}>
            {devices.map((one) => (
              <option key={one.outline.name}>{one.outline.name}</option>
            ))}
          </select>
        </label>
      )}
      {inputs.length > 0 && (
        <section aria-label="Inputs">
          <h3>Send a message or a reading</h3>
          <div class="events">
            {inputs.map((input) => (
              <InputForm key={input.label} input={input} send={(form) => take(stepFor(input, form, machine))} />
            ))}
          </div>
        </section>
      )}
      {events.length > 0 && (
        <details open={inputs.length === 0} aria-label="Events">
          <summary>Send an event by name</summary>
          {eventForms}
        </details>
      )}
      <section aria-label="Time">
        <h3>Let time pass</h3>
        <form class="waits" onSubmit={submitting((form) => take({ wait: `${form.get('wait')}`.trim() }))}>
          {WAITS.map((wait) => (
            <button key={wait} type="button" aria-label={`Wait ${wait}`} onClick={() => take({ wait })}>
              +{wait}
            </button>
          ))}
          <span>
            <input
              type="text"
              name="wait"
              aria-label="Time to wait"
              placeholder="2h30m"
              required
              autoCapitalize="off"
              autoComplete="off"
            />
            <button type="submit">Wait</button>
          </span>
        </form>
      </section>
    </>
  );
}
