import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { isRecord, valueAt, type YamlRecord, type YamlValue } from '../../yaml/source.js';
import { HardwarePicker } from '../picker/picker.js';
import { plainValue } from './device-text.js';
import { fromItems, itemsOf } from './hardware-value.js';
import { type ControlProps, heldValue } from './plain-controls.js';
import { TypedText, YamlLine } from './typed-text.js';

/** A text of an action: its key, or a key of its `data`, with a name and an example. */
type ActionPart = readonly [path: readonly [string] | readonly ['data', string], name: string, example: string];

/** The kinds that have fields of their own. The first part is the key that names the kind. */
const KINDS: readonly { readonly name: string; readonly parts: readonly [ActionPart, ...ActionPart[]] }[] = [
  {
    name: 'Publish over MQTT',
    parts: [
      [['publish'], 'Topic', 'notify/phone'],
      [['payload'], 'Payload', ''],
    ],
  },
  {
    name: 'Post to a URL',
    parts: [
      [['http'], 'URL', 'https://ntfy.sh/my-topic'],
      [['payload'], 'Payload', ''],
    ],
  },
  { name: 'Write to the log', parts: [[['log'], 'Text', '']] },
  {
    name: 'Home Assistant',
    parts: [
      [['action'], 'Action', 'notify.notify'],
      [['target'], 'Target', 'none'],
      [['data', 'message'], 'Message', 'none'],
    ],
  },
];

const MESSAGE = '{{ event.message }}';

function kindOf(action: YamlValue): (typeof KINDS)[number] | undefined {
  const isText = ([path]: ActionPart): boolean => typeof (valueAt(action, path) ?? '') !== 'object';
  return KINDS.find(({ parts }) => valueAt(action, parts[0][0]) !== undefined && parts.every(isText));
}

function withPart(action: YamlRecord, [key, inner]: ActionPart[0], text: string | undefined): YamlRecord {
  const map = isRecord(action[key]) ? action[key] : {};
  const nested = inner && Object.entries({ ...map, [inner]: text }).filter(([, one]) => one !== undefined);
  return { ...action, [key]: nested ? (nested.length > 0 ? Object.fromEntries(nested) : undefined) : text };
}

interface ActionFieldsProps {
  readonly label: string;
  readonly action: YamlValue;
  readonly example: YamlValue | undefined;
  readonly asYaml: boolean;
  change(action: YamlValue): void;
}

function ActionFields({ label, action, example, asYaml, change }: ActionFieldsProps): ComponentChildren {
  const kind = asYaml ? undefined : kindOf(action);
  if (kind === undefined || !isRecord(action))
    return (
      <YamlLine
        label={`${label}, as YAML`}
        value={action}
        example={example}
        change={(next) => next !== undefined && change(next)}
      />
    );
  return (
    <div class="subfields">
      {kind.parts.map(([path, name, hint], at) => (
        <div key={name} class="subfield">
          <span aria-hidden="true">{name}</span>
          <TypedText
            label={`${label}, ${name.toLowerCase()}`}
            value={String(valueAt(action, path) ?? '')}
            placeholder={at === 0 && hint ? `e.g. ${hint}` : hint}
            commit={(text) => change(withPart(action, path, at > 0 && text === '' ? undefined : text))}
          />
        </div>
      ))}
    </div>
  );
}

/** One action, or several. */
export function ActionControl(props: ControlProps): ComponentChildren {
  const { field, label, change } = props;
  const items = itemsOf(heldValue(props));
  const [picking, setPicking] = useState(false);
  const [writing, setWriting] = useState<number>();
  const example = itemsOf(plainValue(field.example))[0];
  // Only a blueprint that has a message for its action says so.
  const hasMessage = JSON.stringify([field.description, example]).includes('event.message');
  const text = hasMessage ? MESSAGE : field.name;
  const add = (action: YamlValue): void => change(fromItems([...items, action]));
  const starts: Readonly<Record<string, () => void>> = {
    'Home Assistant or a device…': () => setPicking(true),
    'Post to a URL': () => add({ http: '', payload: text }),
    'Publish over MQTT': () =>
      add(valueAt(example, ['publish']) === undefined ? { publish: '', payload: text } : (example ?? null)),
    'Write to the log': () => add({ log: text }),
  };
  const picked = (keys: YamlRecord): YamlRecord =>
    valueAt(keys, ['data', 'message']) === MESSAGE ? withPart(keys, ['data', 'message'], text) : keys;
  const nameAt = (at: number): string => (at === 0 ? label : `${label} ${at + 1}`);

  return (
    <div class="rows">
      {items.map((action, at) => (
        <div key={at} class="action">
          <div class="form-row">
            <strong>{kindOf(action)?.name ?? 'Action'}</strong>
            {kindOf(action) !== undefined && (
              <button
                type="button"
                class="link"
                aria-pressed={writing === at}
                aria-label={`${nameAt(at)} as YAML`}
                onClick={() => setWriting(writing === at ? undefined : at)}
              >
                {writing === at ? 'As fields' : 'As YAML'}
              </button>
            )}
            <button
              type="button"
              class="link"
              aria-label={`Remove ${nameAt(at)}`}
              onClick={() => change(fromItems(items.toSpliced(at, 1)))}
            >
              Remove
            </button>
          </div>
          <ActionFields
            label={nameAt(at)}
            action={action}
            example={example}
            asYaml={writing === at}
            change={(next) => change(fromItems(items.with(at, next)))}
          />
        </div>
      ))}
      <fieldset class="offers" aria-label={`Add to ${label}`}>
        {Object.entries(starts).map(([name, start]) => (
          <button
            key={name}
            type="button"
            class={items.length > 0 ? 'link' : field.required ? 'primary' : 'quiet'}
            onClick={start}
          >
            {items.length > 0 ? `+ ${name}` : name}
          </button>
        ))}
      </fieldset>
      {picking && (
        <HardwarePicker
          title={`Choose ${label}`}
          need={{ role: 'action', hints: [field.name, field.description] }}
          onPick={({ keys }) => add(picked(keys))}
          onWrite={() => add(picked({ action: 'notify.notify', data: { message: MESSAGE } }))}
          onClose={() => setPicking(false)}
        />
      )}
    </div>
  );
}
