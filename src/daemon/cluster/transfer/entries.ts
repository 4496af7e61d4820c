import { RETIRED } from '../../../runtime/effects/outputs/retired.js';
import type { EventLists } from '../../../runtime/ingress/postponed.js';
import { Pack, storedRecords } from '../../../runtime/machines/idle/pack.js';
import type { MachineRecord } from '../../../runtime/machines/machine.js';
import type { Address } from '../../../runtime/observe/view.js';
import { type Change, inSerialOrder, type Shelf, type Store, storedKey } from '../../../runtime/ports/store.js';
import type { TransferTarget } from './destination.js';

/** The notes that belong to one device, whose name is the match. */
const DEVICE_NOTE = /^(?:(?:running|loads|tick|source|ros events) |defaults:)([^ ]+)/;

export interface TransferSource extends Pick<Store, 'read'> {
  /** The devices that it has anything of. */
  readonly devices: readonly string[];
}

export interface TransferRoutes {
  /** Undefined for a machine that stays where it is. */
  of(address: Address): TransferTarget | undefined;
  ofDevice(name: string): readonly TransferTarget[];
}

const addressOf = (machine: string, name = ''): Address => ({ machine, key: storedKey(name) });

/** Hands all that a store holds of its machines to their destinations, in order. Gives what to remove from it. */
export function transferEntries(source: TransferSource, routes: TransferRoutes): Change[] {
  const removals: Change[] = [];
  const remove = (shelf: Shelf, group: string, name: string): void =>
    void removals.push({ shelf, group, name, value: undefined });
  const transferQueue = (
    shelf: Shelf,
    group: string,
    whose: (entry: Record<'from', Address> & Address) => Address,
  ): void => {
    for (const [name, value] of inSerialOrder(source.read(shelf, group))) {
      const to = routes.of(whose(JSON.parse(value)));
      to?.append(shelf, group, value);
      if (to !== undefined) remove(shelf, group, name);
    }
  };

  for (const device of source.devices) {
    const group = `${device}/postponed`;
    const postponed = new Map(source.read('inbox', group));
    for (const [name, value] of [...storedRecords(source, device)]) {
      const to = routes.of(addressOf(device, name));
      if (to === undefined) continue;
      to.putMachine(device, name, postponed.size === 0 ? value : withPostponed(value, postponed, group, to));
      remove('machines', device, name);
    }
    // Only a device with keys has packs, and its machines go all or none.
    for (const [pack] of routes.ofDevice(device).length > 0 ? Pack.read(source, device) : [])
      removals.push(...pack.removals());
    if (routes.ofDevice(device).length > 0) for (const name of postponed.keys()) remove('inbox', group, name);
    transferQueue('inbox', device, ({ key }) => ({ machine: device, key }));
  }
  for (const group of ['', 'requests']) transferQueue('outbox', group, ({ from }) => from);

  for (const [name] of inSerialOrder(source.read('notes', 'event-ids'), 'values')) {
    const [machine = '', key] = name.split('/');
    const to = routes.of(addressOf(machine, key));
    to?.put('notes', 'event-ids', name, String(to.reserve('notes', 'event-ids', 1, true)));
    if (to !== undefined) remove('notes', 'event-ids', name);
  }
  for (const [name, value] of [...source.read('notes', RETIRED)]) {
    const to = routes.of(JSON.parse(value).from);
    to?.put('notes', RETIRED, name, value);
    if (to !== undefined) remove('notes', RETIRED, name);
  }
  for (const [name, value] of [...source.read('notes', 'daemon')]) {
    const device = DEVICE_NOTE.exec(name)?.[1];
    const all = device === undefined ? [] : routes.ofDevice(device);
    for (const to of all) to.put('notes', 'daemon', name, value);
    if (all.length > 0) remove('notes', 'daemon', name);
  }
  return removals;
}

/** A machine's record names its postponed events by their serials, which are new in another store. */
function withPostponed(text: string, stored: ReadonlyMap<string, string>, group: string, to: TransferTarget): string {
  const record: MachineRecord = JSON.parse(text);
  const renumber = (list: EventLists['postponed']): EventLists['postponed'] =>
    list?.map((listed) => {
      if (!('from' in listed)) return listed;
      const count = listed.to - listed.from + 1;
      const from = to.reserve('inbox', group, count);
      for (let at = 0; at < count; at++)
        to.put('inbox', group, String(from + at), stored.get(String(listed.from + at)) ?? '');
      return { from, to: from + count - 1 };
    });
  const { events } = record;
  if (events === undefined) return text;
  return JSON.stringify({
    ...record,
    events: { generated: renumber(events.generated), postponed: renumber(events.postponed) },
  });
}
