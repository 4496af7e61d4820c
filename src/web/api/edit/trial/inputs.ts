import type { Device } from '../../../../device/device.js';
import type { Input } from '../../../../device/input.js';

/** What the page needs to let an input speak. `step` is the key of the scenario's step that does it. */
export interface TrialInput {
  readonly step: 'mqtt' | 'homeassistant' | 'reading';
  readonly label: string;
  /** The topic or the entity. It is a pattern, to be filled in, if it has a `+`, `#` or `*`. */
  readonly address: string;
  /** The parts of the payload, the value or the entity that are read. An empty path is the whole. */
  readonly paths: readonly (readonly string[])[];
}

function pathsOf({ paths }: Input, step: TrialInput['step']): (readonly string[])[] {
  if (step === 'homeassistant') return [['value'], ...paths.filter(([first, name]) => first === 'attributes' && name)];
  return paths.filter(([first]) => first === (step === 'mqtt' ? 'payload' : 'value')).map((path) => path.slice(1));
}

/** A path that another goes on from says nothing more. */
function leaves(paths: readonly (readonly string[])[]): (readonly string[])[] {
  const distinct = [...new Map(paths.map((path) => [JSON.stringify(path), path])).values()];
  const found = distinct.filter(
    (path) => !distinct.some((other) => other.length > path.length && path.every((key, at) => other[at] === key)),
  );
  return found.length > 0 ? found : [[]];
}

/** Inputs that share a topic are one: a message reaches them all. The clock feeds its own, and a button names its events. */
export function trialInputs(device: Device, company: readonly Device[]): TrialInput[] {
  const found = new Map<string, TrialInput>();
  const add = (input: Input, step: TrialInput['step'], address: string, label = `${step} ${address}`): void => {
    const paths = [...(found.get(label)?.paths ?? []), ...pathsOf(input, step)];
    found.set(label, { step, label, address, paths });
  };
  for (const input of device.inputs) {
    const { source, gives, event, label } = input;
    if (source.kind === 'mqtt') add(input, 'mqtt', source.filter, label);
    else if (source.kind === 'homeassistant') for (const entity of source.entities) add(input, 'homeassistant', entity);
    else if (source.kind === 'machine' && company.some(({ name }) => name === source.name)) continue;
    else if (gives === 'value' && event !== undefined) add(input, 'reading', label, label);
  }
  return [...found.values()].map((input) => ({ ...input, paths: leaves(input.paths) }));
}
