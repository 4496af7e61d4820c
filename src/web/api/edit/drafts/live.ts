import { isNodePlace } from '../../../../adapters/cluster/places.js';
import type { Device } from '../../../../device/device.js';
import { mapTexts, maskValues } from '../../../../device/secrets/hide.js';
import type { MachineRecord } from '../../../../runtime/machines/machine.js';
import type { MachineView } from '../../../../runtime/observe/view.js';
import type { Runtime } from '../../../../runtime/runtime.js';
import { askAll, type Gateway, placesAt } from '../../gateway/gateway.js';

/** A machine as it is now, with no secret in it. */
export interface LiveMachine {
  readonly key?: string;
  readonly view: MachineView;
  readonly record: MachineRecord;
}

export interface LiveDevice {
  readonly size: number;
  /** All of them, or else some from each state. */
  readonly machines: readonly LiveMachine[];
}

/** What runs of the devices that a change is about. It is plain data. */
export interface LiveDevices {
  /** In milliseconds since 1970. */
  readonly now: number;
  readonly running: ReadonlyMap<string, LiveDevice>;
  /** For a device that does not run: the state that is stored of its one machine from earlier. */
  readonly stored: ReadonlyMap<string, string>;
  /** How many the cluster has, if there is one. */
  readonly shards?: number | undefined;
}

const MOST = { looked: 5000, ofOneState: 5, inAll: 40 };

function withoutSecrets(record: MachineRecord, device: Device): MachineRecord {
  const hidden = device.data.fields.filter(({ secret }) => secret).map(({ name }) => name);
  const hasSecrets =
    device.secrets !== undefined ||
    hidden.length > 0 ||
    [...device.events.values()].some(({ shape }) => shape.fields.some(({ secret }) => secret));
  if (!hasSecrets) return record;
  const { engine, data, seq, previous, event, since, seen, stale, spent, outputs, levels } = record;
  const timers = engine.timers?.map((timer) => ({ ...timer, params: undefined }));
  const kept: MachineRecord = {
    engine: { ...engine, timers, postponed: undefined, generated: undefined },
    data: Object.fromEntries(Object.entries(data).filter(([name]) => !hidden.includes(name))),
    ...{ seq, previous, event, since, seen, stale, spent, outputs, levels },
  };
  return mapTexts(kept, (text) => maskValues(text, device.secrets?.values));
}

function liveMachine(runtime: Runtime, device: Device, key: string | undefined): LiveMachine | undefined {
  const address = { machine: device.name, key };
  const [view, record] = [runtime.view(address), runtime.record(address)];
  return view && record && { key, view, record: withoutSecrets(JSON.parse(JSON.stringify(record)), device) };
}

function sampleKeys(runtime: Runtime, machine: string): string[] {
  const byState = new Map<string | undefined, string[]>();
  let looked = 0;
  for (const key of runtime.keys(machine)) {
    if (++looked > MOST.looked) break;
    const state = runtime.stateOf({ machine, key });
    if (byState.get(state)?.push(key) === undefined) byState.set(state, [key]);
  }
  const most = looked <= MOST.inAll ? MOST.inAll : MOST.ofOneState;
  return [...byState.values()].flatMap((keys) => keys.slice(0, most)).slice(0, MOST.inAll);
}

/** What one runtime has of each device: machines, or only the one of `key`, or else a stored state. */
export function liveHere(runtime: Runtime, names: readonly string[], key?: string): (LiveDevice | string | null)[] {
  return names.map((name) => {
    const device = runtime.devices.get(name);
    if (device === undefined) return runtime.storedState(name) ?? null;
    const keys = device.keyed && key === undefined ? sampleKeys(runtime, name) : [key];
    return { size: runtime.size(name), machines: keys.flatMap((each) => liveMachine(runtime, device, each) ?? []) };
  });
}

/**
 * Throws if a place does not answer: what a change would do to its loads cannot be told then. But a node that is not
 * up runs nothing, and its devices must stay open to a change that gives them another.
 */
export async function liveDevices(gateway: Gateway, names: readonly string[], key?: string): Promise<LiveDevices> {
  const running = new Map<string, LiveDevice>();
  const stored = new Map<string, string>();
  const known = names.filter((name) => gateway.devices.has(name));
  const places = new Set([
    gateway.placeOf({ machine: '' }),
    ...known.flatMap((machine) => placesAt(gateway, { machine, key })),
  ]);
  const { answers, silent } = await askAll(gateway, [...places], 'live', { names, key });
  const unknown = silent.find(({ place, maybeDone }) => maybeDone || !isNodePlace(place));
  if (unknown !== undefined) throw unknown;
  for (const [, answer] of answers) {
    for (const [at, name] of names.entries()) {
      const [found, { size = 0, machines = [] } = {}] = [answer[at], running.get(name)];
      if (typeof found === 'string' && !known.includes(name)) stored.set(name, found);
      else if (found instanceof Object)
        running.set(name, { size: size + found.size, machines: [...machines, ...found.machines].slice(0, MOST.inAll) });
    }
  }
  return { now: Date.now(), running, stored, shards: gateway.cluster?.shards.length };
}
