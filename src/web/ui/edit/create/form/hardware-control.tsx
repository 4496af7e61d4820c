import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { FormField } from '../../../../../device/blueprints/form.js';
import type { YamlValue } from '../../yaml/source.js';
import { HardwarePicker, type PickedHardware } from '../picker/picker.js';
import { plainValue } from './device-text.js';
import { describeHardware, fromItems, hasTimer, itemsOf, keysOf, pickedValue, takesLevels } from './hardware-value.js';
import { type ControlProps, DurationControl, heldValue } from './plain-controls.js';
import { YamlLine } from './typed-text.js';

const CUTOFF: FormField = { name: 'cutoff', type: 'duration', required: false, example: '5m' };

/** Inputs, of which there may be several, or one output. */
export function HardwareControl(props: ControlProps): ComponentChildren {
  const { field, label, change } = props;
  const role = field.type === 'input' ? 'input' : 'output';
  const items = itemsOf(heldValue(props));
  /** The index of the item that is being picked, and of the one that is written by hand. One past the end adds an item. */
  const [picking, setPicking] = useState<number>();
  const [writing, setWriting] = useState<number>();
  const root = useRef<HTMLDivElement>(null);
  const [focused, setFocused] = useState<{ at: number }>();
  // The button that opened the picker may be gone by now.
  useEffect(() => {
    const buttons = focused && root.current?.querySelectorAll<HTMLElement>('.choose');
    (buttons?.[focused?.at ?? 0] ?? buttons?.[0])?.focus();
  }, [focused]);
  const put = (at: number, value: YamlValue | undefined): void =>
    change(fromItems(items.toSpliced(at, 1, ...itemsOf(value))));
  const nameAt = (at: number): string => (at === 0 ? label : `${label} ${at + 1}`);
  function remove(at: number): void {
    setWriting(undefined);
    put(at, undefined);
    setFocused({ at });
  }
  function pick(at: number, { keys }: PickedHardware): void {
    setWriting(undefined);
    put(at, pickedValue(field, keys, items[at]));
    setFocused({ at });
  }
  const rows: readonly (YamlValue | undefined)[] = writing === items.length ? [...items, undefined] : items;
  const example = itemsOf(plainValue(field.example))[0];
  const output = role === 'output' ? keysOf(items[0]) : {};
  const showsTimer = hasTimer(output) && (output.cutoff ?? keysOf(example).cutoff) !== undefined;

  return (
    <div class="rows" ref={root}>
      {rows.map((item, at) => (
        <div key={at} class="form-row chosen">
          {writing === at || item === undefined ? (
            <YamlLine
              focus
              label={`${nameAt(at)}, as YAML`}
              value={item}
              example={example}
              change={(value) => value !== undefined && put(at, value)}
            />
          ) : (
            <button
              type="button"
              class="choose"
              aria-label={`Change ${nameAt(at)}`}
              aria-description={describeHardware(item).name}
              onClick={() => setPicking(at)}
            >
              <strong>{describeHardware(item).name}</strong>
              <span class="about">{describeHardware(item).detail}</span>
            </button>
          )}
          <button
            type="button"
            class="link"
            aria-label={`${writing === at ? 'Done with' : 'Edit'} ${nameAt(at)}`}
            onClick={() => setWriting(writing === at ? undefined : at)}
          >
            {writing === at ? 'Done' : 'Edit'}
          </button>
          <button type="button" class="link" aria-label={`Remove ${nameAt(at)}`} onClick={() => remove(at)}>
            Remove
          </button>
        </div>
      ))}
      {showsTimer && (
        <div class="subfield">
          <span>
            If it stops hearing from ufsm, it switches itself off after this long.
            {'zigbee2mqtt' in output && ' Some Zigbee devices do not: try yours.'}
          </span>
          <DurationControl
            field={CUTOFF}
            label={`${label}, cutoff`}
            value={output.cutoff}
            change={(cutoff) => change({ ...output, cutoff })}
          />
        </div>
      )}
      {rows.length === 0 && (
        <button
          type="button"
          class={field.required ? 'primary choose' : 'quiet choose'}
          aria-label={`Choose ${label}`}
          onClick={() => setPicking(0)}
        >
          Choose…
        </button>
      )}
      {role === 'input' && items.length > 0 && rows.length === items.length && (
        <button
          type="button"
          class="link"
          aria-label={`Add another to ${label}`}
          onClick={() => setPicking(items.length)}
        >
          Add another
        </button>
      )}
      {picking !== undefined && (
        <HardwarePicker
          title={`Choose ${label}`}
          about={field.description}
          need={{ role, hints: [field.name, field.description], unit: field.unit, levels: takesLevels(field) }}
          onPick={(picked) => pick(picking, picked)}
          onWrite={() => setWriting(picking)}
          onClose={() => setPicking(undefined)}
        />
      )}
    </div>
  );
}
