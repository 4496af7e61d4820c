import type { Address } from '../runtime/view.js';

/** `heater`, or `room/kitchen` for a keyed machine. */
export function machineName({ machine, key }: Address): string {
  return key === undefined ? machine : `${machine}/${key}`;
}

/** `level=40 mode="eco"`: the way that `ufsm send` takes fields. */
export function formatFields(fields: unknown): string {
  return Object.entries(Object(fields))
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
    .join(' ');
}
