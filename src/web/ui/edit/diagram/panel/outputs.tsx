import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { PickedHardware } from '../../create/picker/picker.js';
import { isRecord, type YamlValue } from '../../yaml/source.js';
import { addOutput, deleteOutput } from '../edits/hardware.js';
import { setKey } from '../edits/keys.js';
import { recordOf, textOf } from '../edits/sketch.js';
import { useSession } from '../session.js';
import { AddHardware, FormText } from './add-hardware.js';
import { Card } from './card.js';
import { KeyField, OtherKeys, Section, TextField } from './controls.js';

/** The keys that name an output's hardware by themselves, each with what its value is. */
const TARGETS: Readonly<Record<string, string>> = {
  tasmota: 'Tasmota topic',
  shelly: 'Shelly id',
  zigbee2mqtt: 'Zigbee2MQTT name',
  esphome: 'ESPHome prefix',
  homeassistant: 'Home Assistant entity',
  publish: 'MQTT topic',
  gpio: 'GPIO line',
};
/** Those that may have an off timer of their own. The daemon says if one has not. */
const TIMED = ['tasmota', 'shelly', 'zigbee2mqtt', 'cutoff'];

function OutputCard({
  name,
  written,
  open,
}: {
  name: string;
  written: YamlValue | undefined;
  open: boolean;
}): ComponentChildren {
  const at = ['outputs', name];
  const keys = recordOf(written);
  const target = Object.keys(keys).find((key) => Object.hasOwn(TARGETS, key));
  const limit = (key: string, label: string): ComponentChildren => (
    <KeyField label={label} at={[...at, key]} kind="duration" placeholder="no limit" />
  );
  return (
    <Card
      noun="Output"
      title={name}
      summary={target === undefined ? textOf(written) : textOf(keys[target])}
      at={at}
      open={open}
      remove={(text) => deleteOutput(text, name)}
    >
      {target !== undefined && (
        <TextField
          label={TARGETS[target] ?? target}
          value={textOf(keys[target])}
          change={(typed) => (text) => setKey(text, [...at, target], typed ?? '')}
        />
      )}
      {isRecord(written) && (
        <>
          {limit('maxOn', 'Longest time on')}
          <div class="pair">
            {limit('minOn', 'Least time on')}
            {limit('minOff', 'Least time off')}
          </div>
          {TIMED.some((key) => key in keys) && (
            <KeyField
              label="Cutoff"
              at={[...at, 'cutoff']}
              kind="duration"
              placeholder="such as 5m"
              hint="If ufsm or the network dies, the relay's own timer switches it off within this time."
            />
          )}
          <KeyField label="Event on a fault" at={[...at, 'fault']} kind="event" placeholder="none" />
        </>
      )}
      <OtherKeys at={at} shown={[target ?? '', 'maxOn', 'minOn', 'minOff', 'cutoff', 'fault']} />
    </Card>
  );
}

export function OutputsSection(): ComponentChildren {
  const { outputs } = useSession().sketch;
  const [added, setAdded] = useState<number>();
  function fields({ offer }: PickedHardware): ComponentChildren {
    const usual = offer?.meaning ?? 'relay';
    return (
      <>
        <FormText
          name="name"
          label="Name of the output"
          initial={outputs.has(usual) ? `${usual}${outputs.size + 1}` : usual}
        />
        {offer === undefined && (
          <>
            <label>
              <span>Hardware</span>
              <select name="target">
                {Object.entries(TARGETS).map(([key, label]) => (
                  <option key={key} value={key}>
                    {label}
                  </option>
                ))}
              </select>
            </label>
            <FormText name="address" label="Which one" placeholder="such as cellar-heater" />
          </>
        )}
      </>
    );
  }
  return (
    <Section title="Outputs">
      {[...outputs].map(([name, written], index) => (
        <OutputCard key={name} name={name} written={written} open={index === added} />
      ))}
      <AddHardware
        kind="output"
        fields={fields}
        change={({ keys, offer }, typed) =>
          (text) =>
            addOutput(text, typed('name'), offer ? keys : { [typed('target')]: typed('address') })
          }
        done={() => setAdded(outputs.size)}
      />
    </Section>
  );
}
