import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LeftStore } from '../../adapters/store/left/left-store.js';
import { isOn } from '../../device/output.js';
import type { SavedLevel } from '../../runtime/effects/outputs/machine-output.js';
import { RETIRED, type SavedRetirement } from '../../runtime/effects/outputs/retired.js';
import type { SafeOrder } from '../../runtime/effects/outputs/safe-order.js';
import type { MachineRecord } from '../../runtime/machines/machine.js';
import { LOADS, RUNNING } from '../../runtime/machines/stored-loads.js';
import type { HistoryEntry } from '../../runtime/observe/history.js';
import type { Address } from '../../runtime/observe/view.js';
import { type Change, type Store, storedKey } from '../../runtime/ports/store.js';

/** A data folder's store, or a shard's, that no daemon has. It gives names in order. */
export type SafeStore = Pick<LeftStore, 'backup' | 'writable'> & Pick<Store, 'read' | 'commit'>;

/** Outputs that are under way go on between two such parts of the reading. */
const MACHINES_A_TURN = 500;

/** A load that the store knows how to make safe. */
export interface StoredOutput {
  readonly from: Address;
  readonly order: SafeOrder;
  /** What its machine knew of it. Absent if it is no output of a machine, but has yet to confirm that it is off. */
  readonly saved?: SavedLevel | undefined;
  /** Its device was stopped in good order. */
  readonly stopped: boolean;
}

/** Whether the store has reason to think that it is not at its safe level. */
export function isInDoubt({ order, saved }: StoredOutput): boolean {
  if (saved === undefined || saved.level !== order.safe) return true;
  return order.safe !== true && saved.onSince !== undefined && saved.paused === undefined;
}

function* machinesWithLoads(
  store: SafeStore,
  notes: ReadonlyMap<string, string>,
  withKeys = true,
): Iterable<[Address, string, string]> {
  for (const note of notes.keys()) {
    if (!note.startsWith(LOADS)) continue;
    const machine = note.slice(LOADS.length);
    for (const [name, text] of store.read('machines', machine)) {
      // A machine with no key has the empty name, which comes first.
      if (name !== '' && !withKeys) break;
      yield [{ machine, key: storedKey(name) }, name, text];
    }
  }
}

/** One for each target. `notes` are the daemon's. */
export async function storedOutputs(
  store: SafeStore,
  notes: ReadonlyMap<string, string>,
  withKeys: boolean,
): Promise<StoredOutput[]> {
  const found = new Map<string, StoredOutput>();
  const crashed = store.backup !== undefined || [...notes.keys()].some((name) => name.startsWith(RUNNING));
  for (const [target, text] of store.read('notes', RETIRED)) {
    const { from, order }: SavedRetirement = JSON.parse(text);
    found.set(target, { from, order, stopped: !crashed });
  }
  let count = 0;
  for (const [from, , text] of machinesWithLoads(store, notes, withKeys)) {
    if (++count % MACHINES_A_TURN === 0) await nextTurn();
    const { shutdown, levels }: MachineRecord = JSON.parse(text);
    const stopped = store.backup === undefined && !notes.has(RUNNING + from.machine);
    for (const order of shutdown?.unconfirmed ?? [])
      if (!found.has(order.target)) found.set(order.target, { from, order, stopped });
    for (const order of shutdown?.outputs ?? [])
      found.set(order.target, { from, order, saved: levels?.[order.name], stopped });
  }
  return [...found.values()];
}

/**
 * An output as a clean stop would have stored it. So `minOff` counts from now, `maxOn` goes on from where it was, and
 * a report of the safe level is not taken for someone's hand on the switch.
 */
function madeSafe(saved: SavedLevel, order: SafeOrder, reached: boolean, date: number): SavedLevel {
  return {
    ...saved,
    level: order.safe,
    since: isOn(saved.level, order) === isOn(order.safe, order) ? saved.since : date,
    paused: saved.paused ?? (reached && saved.onSince !== undefined ? date : undefined),
    reported: reached && order.report !== undefined ? order.expected : saved.reported,
  };
}

/** What the next daemon must know of the outputs that were given their safe levels. `reached` is by target. */
export function changesFor(
  store: SafeStore,
  notes: ReadonlyMap<string, string>,
  reached: ReadonlyMap<string, boolean>,
  time: number,
): [Change[], HistoryEntry[]] {
  const [changes, history]: [Change[], HistoryEntry[]] = [[], []];
  for (const [address, name, text] of machinesWithLoads(store, notes)) {
    const record: MachineRecord = JSON.parse(text);
    const levels = { ...record.levels };
    for (const order of record.shutdown?.outputs ?? []) {
      const [saved, done] = [levels[order.name], reached.get(order.target)];
      if (saved === undefined || done === undefined) continue;
      levels[order.name] = madeSafe(saved, order, done, time);
      if (saved.level === order.safe) continue;
      const output = { name: order.name, wanted: order.safe };
      history.push({ time, ...address, cause: 'ufsm safe', result: 'output', output });
    }
    if (JSON.stringify(levels) !== JSON.stringify(record.levels ?? {}))
      changes.push({ shelf: 'machines', group: address.machine, name, value: JSON.stringify({ ...record, levels }) });
  }
  return [changes, history];
}
