import type { Machine } from '../machine.js';
import type { Slot } from './packs.js';

/** A `Map` will do. */
export interface MachineEntries {
  readonly size: number;
  has(key: string | undefined): boolean;
  get(key: string | undefined): Machine | Slot | undefined;
  set(key: string | undefined, entry: Machine | Slot): void;
  delete(key: string | undefined): void;
  keys(): Iterable<string | undefined>;
  /** In no set order. Slots may be left out. */
  values(): Iterable<Machine | Slot>;
}

/** What a `MachineMap` needs for the machines that are away. */
export interface Keeper {
  /** Builds the machine, and enters it in the map. */
  wake(slot: Slot): Machine;
  /** A machine to read, which does not run. */
  copy(slot: Slot): Machine;
  inspect<Result>(slot: Slot, read: (machine: Machine) => Result): Result;
  /** All are about to be woken. */
  allNeeded(): void;
}

/**
 * A device's machines by key. One that is away in a pack is built when it is asked for.
 * It may be put away again at any turn of the event loop, so whoever keeps a machine longer must keep it from being idle.
 */
export class MachineMap {
  entries: MachineEntries = new Map();
  keeper: Keeper | undefined = undefined;

  get size(): number {
    return this.entries.size;
  }

  has(key: string | undefined): boolean {
    return this.entries.has(key);
  }

  keys(): Iterable<string | undefined> {
    return this.entries.keys();
  }

  get(key: string | undefined): Machine | undefined {
    const entry = this.entries.get(key);
    return typeof entry === 'number' ? this.keeper?.wake(entry) : entry;
  }

  /** Wakes them all. */
  *values(): Iterable<Machine> {
    this.keeper?.allNeeded();
    for (const key of this.entries.keys()) {
      const machine = this.get(key);
      if (machine !== undefined) yield machine;
    }
  }

  /** Those that are not away. Only they can have outputs, faults or work under way. */
  *awake(): Iterable<Machine> {
    for (const entry of this.entries.values()) if (typeof entry !== 'number') yield entry;
  }

  ifAwake(key: string | undefined): Machine | undefined {
    const entry = this.entries.get(key);
    return typeof entry === 'number' ? undefined : entry;
  }

  /** The machine, or for one that is away a copy with its state and data but no timers. */
  peek(key: string | undefined): Machine | undefined {
    const entry = this.entries.get(key);
    return typeof entry === 'number' ? this.keeper?.copy(entry) : entry;
  }

  /** Lets `read` see all of a machine, without waking it. */
  inspect<Result>(key: string | undefined, read: (machine: Machine) => Result): Result | undefined {
    const entry = this.entries.get(key);
    return typeof entry === 'number' ? this.keeper?.inspect(entry, read) : entry && read(entry);
  }
}
