import { setImmediate as yieldToMachines } from 'node:timers/promises';
import type { Device } from '../../device/device.js';
import { isWithin } from '../../device/state-path.js';
import type { MachineView } from '../../runtime/observe/view.js';
import type { Runtime } from '../../runtime/runtime.js';

export interface ListQuery {
  /** Part of the key, or of the name of a machine without one, in any letter case. */
  readonly search?: string;
  /** Only machines in this state or one inside it. */
  readonly state?: string;
  readonly offset: number;
  readonly limit: number;
}

export interface PlaceListQuery extends ListQuery {
  readonly devices: readonly string[];
}

export interface Listing {
  readonly machines: readonly MachineView[];
  /** How many match, on all pages. */
  readonly total: number;
}

/** How many machines are looked at before waiting events get their turn. */
export const SLICE = 1000;
export const byKey = new Intl.Collator('en', { numeric: true }).compare;

/** Sorting cannot be done in slices, so a large device keeps the order in which the runtime holds it. */
function keysOf(runtime: Runtime, { name, keyed }: Device): Iterable<string | undefined> {
  if (keyed === undefined) return [undefined];
  return runtime.size(name) > SLICE ? runtime.keys(name) : [...runtime.keys(name)].sort(byKey);
}

/** One page of the machines that a runtime has of some devices. */
export async function listMachines(runtime: Runtime, query: PlaceListQuery): Promise<Listing> {
  const { state, offset, limit } = query;
  const search = query.search?.toLowerCase();
  const filtered = search !== undefined || state !== undefined;
  const matches = (machine: string, key: string | undefined): boolean =>
    (search === undefined || (key ?? machine).toLowerCase().includes(search)) &&
    (state === undefined || isWithin(runtime.stateOf({ machine, key }), state));

  const machines: MachineView[] = [];
  let total = 0;
  let seen = 0;
  for (const device of query.devices.flatMap((name) => runtime.devices.get(name) ?? [])) {
    const before = total;
    for (const key of keysOf(runtime, device)) {
      if (!filtered && total >= offset + limit) {
        total = before + runtime.size(device.name);
        break;
      }
      if (matches(device.name, key) && total++ >= offset && machines.length < limit) {
        const view = runtime.view({ machine: device.name, key });
        if (view !== undefined) machines.push(view);
      }
      if (++seen % SLICE === 0) await yieldToMachines();
    }
  }
  return { machines, total };
}
