import type { Field } from '../../device/shape.js';
import type { Fields } from '../../device/step.js';
import { clip } from '../ingress/refusal.js';
import { nameOf } from '../observe/errors.js';
import type { Deployment } from './deployment.js';
import type { Machine } from './machine.js';

/** With a device's name: the note of the defaults that its stored machines were given. */
const DEFAULTS = 'defaults:';

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

function readNote(note: string | undefined): Fields {
  try {
    return Object(JSON.parse(note ?? '{}'));
  } catch {
    return {};
  }
}

function explain({ name, secret, settable }: Field, value: unknown, machine: Machine, others: number): string {
  const shown = (one: unknown): string => clip(JSON.stringify(one) ?? 'nothing');
  const target = nameOf(machine.address);
  const change = secret ? 'has changed' : `is now ${shown(value)}`;
  const kept = secret ? 'value' : shown(machine.data[name]);
  const reset = `"ufsm override ${target} --reset", which also resets its state and other data`;
  const send = `"ufsm send ${target} set_${name} value=${secret || typeof value === 'object' ? '<value>' : clip(String(value))}"`;
  return (
    `${target}: the default of "${name}" ${change}, but the machine keeps its stored ${kept}` +
    `${others > 0 ? `, and ${others} more keep theirs` : ''}; to apply it, run ` +
    (settable ? send : `${reset}; or give the field "settable: true" and run ${send}`)
  );
}

/** Warns of each default that has changed, since that does nothing to a stored machine. */
export function warnOfChangedDefaults({ device, defaults, registry, shared: { notes, log } }: Deployment): void {
  const before = readNote(notes.get(DEFAULTS + device.name));
  const noted: Fields = {};
  const again = device.data.parse({});
  for (const field of device.data.fields) {
    const { name } = field;
    // A default that code draws anew each time has not been edited.
    if ('value' in again && !same(again.value[name], defaults[name])) continue;
    noted[name] = defaults[name];
    if (!Object.hasOwn(before, name) || same(before[name], defaults[name])) continue;
    let first: Machine | undefined;
    let [behind, inForce] = [0, false];
    for (const key of registry.machines.keys()) {
      const machine = registry.machines.peek(key);
      if (machine === undefined || same(machine.data[name], defaults[name])) continue;
      first ??= machine;
      behind++;
      inForce ||= same(machine.data[name], before[name]);
    }
    if (first !== undefined) log.warn(first.address, explain(field, defaults[name], first, behind - 1));
    // Said again at each load while the old default is in force, unless someone may have chosen that value.
    if (!field.settable && inForce) noted[name] = before[name];
  }
  notes.set(DEFAULTS + device.name, Object.keys(noted).length === 0 ? undefined : JSON.stringify(noted));
}
