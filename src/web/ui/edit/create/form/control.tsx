import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { capitalised, wordsOf } from '../../../../../adapters/hardware/meaning.js';
import type { FormField } from '../../../../../device/blueprints/form.js';
import { isList, isRecord, type YamlValue } from '../../yaml/source.js';
import { HardwarePicker } from '../picker/picker.js';
import { ActionControl } from './action-control.js';
import { plainValue, unlessDefault } from './device-text.js';
import { HardwareControl } from './hardware-control.js';
import {
  ChoiceControl,
  type ControlProps,
  DurationControl,
  heldValue,
  NumberControl,
  TextControl,
  TogglesControl,
  togglesOf,
} from './plain-controls.js';
import { TypedText, YamlLine } from './typed-text.js';

export const titleOf = (name: string): string => capitalised(wordsOf(name));

const COORDINATES: readonly FormField[] = [
  { name: 'latitude', type: 'number', required: true, example: 48.1, unit: '°' },
  { name: 'longitude', type: 'number', required: true, example: 11.5, unit: '°' },
];

/** The least that a value of this kind can be, as a new row of a list starts. */
function startOf(field: FormField): YamlValue {
  const needed = field.fields?.filter(({ required }) => required);
  return needed ? Object.fromEntries(needed.map((one) => [one.name, startOf(one)])) : (plainValue(field.example) ?? '');
}

function FieldsControl(props: ControlProps & { fields: readonly FormField[] }): ComponentChildren {
  const held = heldValue(props);
  const map = isRecord(held) ? held : {};
  function set(field: FormField, value: YamlValue | undefined): void {
    const entries = Object.entries({ ...map, [field.name]: unlessDefault(field, value) });
    const given = entries.filter(([, one]) => one !== undefined);
    props.change(given.length === 0 && props.field.default === undefined ? undefined : Object.fromEntries(given));
  }
  return (
    <div class="subfields">
      {props.fields.map((field) => (
        <div key={field.name} class={`subfield subfield-${field.type}`} title={field.description}>
          <span aria-hidden="true">{titleOf(field.name)}</span>
          <Control
            field={field}
            label={`${props.label}, ${wordsOf(field.name)}`}
            value={map[field.name]}
            change={(value) => set(field, value)}
          />
        </div>
      ))}
    </div>
  );
}

function ListControl(props: ControlProps & { of: FormField }): ComponentChildren {
  const { field, label, change, of } = props;
  const held = heldValue(props) ?? [];
  const items = isList(held) ? held : [held];
  const write = (next: readonly YamlValue[]): void =>
    change(next.length === 0 && field.default === undefined ? undefined : next);
  const example = plainValue(field.example);
  const fresh = (isList(example) ? example[items.length] : undefined) ?? startOf(of);
  return (
    <div class="rows">
      {items.map((item, at) => (
        <div key={at} class="form-row">
          <Control
            field={of}
            label={`${label} ${at + 1}`}
            value={item}
            change={(value) => write(items.with(at, value ?? (of.fields ? {} : '')))}
          />
          <button
            type="button"
            class="link"
            aria-label={`Remove ${label} ${at + 1}`}
            onClick={() => write(items.toSpliced(at, 1))}
          >
            Remove
          </button>
        </div>
      ))}
      {items.length < Number(field.max ?? Infinity) && (
        <button type="button" class="quiet" aria-label={`Add to ${label}`} onClick={() => write([...items, fresh])}>
          Add
        </button>
      )}
    </div>
  );
}

function MapControl(props: ControlProps & { of: FormField }): ComponentChildren {
  const { field, label, change, of } = props;
  const held = heldValue(props);
  const entries = Object.entries(isRecord(held) ? held : {});
  const write = (next: typeof entries): void =>
    change(next.length === 0 && field.default === undefined ? undefined : Object.fromEntries(next));
  const isFree = (key: string): boolean => key !== '' && !entries.some(([other]) => other === key);
  const fresh = [...entries, 0].map((_, at) => `name${at + 1}`).find(isFree) ?? '';
  return (
    <div class="rows">
      {entries.map(([key, item], at) => (
        <div key={at} class="form-row">
          <TypedText
            label={`${label} ${at + 1}, name`}
            value={key}
            commit={(next) => isFree(next) && write(entries.with(at, [next, item]))}
          />
          <Control
            field={of}
            label={`${label} ${at + 1}`}
            value={item}
            change={(value) => write(entries.with(at, [key, value ?? '']))}
          />
          <button
            type="button"
            class="link"
            aria-label={`Remove ${label} ${at + 1}`}
            onClick={() => write(entries.toSpliced(at, 1))}
          >
            Remove
          </button>
        </div>
      ))}
      <button
        type="button"
        class="quiet"
        aria-label={`Add to ${label}`}
        onClick={() => write([...entries, [fresh, startOf(of)]])}
      >
        Add
      </button>
    </div>
  );
}

function TopicControl(props: ControlProps): ComponentChildren {
  const [picking, setPicking] = useState(false);
  const { field, label, change } = props;
  return (
    <div class="form-row">
      <TextControl {...props} />
      <button type="button" aria-label={`Choose ${label}`} onClick={() => setPicking(true)}>
        Choose…
      </button>
      {picking && (
        <HardwarePicker
          title={`Choose ${label}`}
          need={{ role: 'input', hints: [field.name, field.description], mqttOnly: true }}
          onPick={({ keys }) => change(keys.mqtt)}
          onClose={() => setPicking(false)}
        />
      )}
    </div>
  );
}

function LocationControl(props: ControlProps): ComponentChildren {
  const [failed, setFailed] = useState(false);
  // A kilometre is near enough for the sun.
  const near = (degrees: number): number => Number(degrees.toFixed(2));
  const locate = (): void =>
    navigator.geolocation.getCurrentPosition(
      ({ coords }) => props.change({ latitude: near(coords.latitude), longitude: near(coords.longitude) }),
      () => setFailed(true),
    );
  return (
    <div class="rows">
      <FieldsControl {...props} fields={COORDINATES} />
      {isSecureContext && (
        <button type="button" class="link" disabled={failed} onClick={locate}>
          {failed ? 'This browser does not say where it is' : 'Use where I am'}
        </button>
      )}
    </div>
  );
}

/** The control for a parameter of any type. */
export function Control(props: ControlProps): ComponentChildren {
  const { field, label, change } = props;
  const held = heldValue(props);
  const asYaml = <YamlLine label={label} value={held} example={plainValue(field.example)} change={change} />;
  // A file that was written by hand may hold anything.
  if (typeof held === 'object' && !/^(list|map|location|input|output|action)$/.test(field.type)) return asYaml;
  switch (field.type) {
    case 'string':
    case 'time':
      return <TextControl {...props} />;
    case 'topic':
      return <TopicControl {...props} />;
    case 'number':
    case 'integer':
      return <NumberControl {...props} />;
    case 'duration':
      return <DurationControl {...props} />;
    case 'boolean':
    case 'enum':
      return <ChoiceControl {...props} />;
    case 'location':
      return <LocationControl {...props} />;
    case 'list':
      return togglesOf(field) ? (
        <TogglesControl {...props} />
      ) : field.of ? (
        <ListControl {...props} of={field.of} />
      ) : (
        asYaml
      );
    case 'map':
      if (field.fields !== undefined) return <FieldsControl {...props} fields={field.fields} />;
      return field.of ? <MapControl {...props} of={field.of} /> : asYaml;
    case 'input':
    case 'output':
      return <HardwareControl {...props} />;
    case 'action':
      return <ActionControl {...props} />;
  }
}
