import { Alarm } from '../../../core/clock.js';
import type { Shared } from '../../assemble.js';
import type { MachineRecord } from '../machine.js';
import { PACK_SIZE, Pack, type PackedMachine } from './pack.js';

/** Where a packed machine is: its pack's number times `PACK_SIZE`, plus its row. */
export type Slot = number;

/** A pack is worth making anew once no more than this part of its machines is left. */
const SPARSE = 1 / 3;

/** A pack in a running daemon. It rings for the first timer of the machines that are away in it. */
export class LoadedPack extends Alarm {
  /** For each row, on the clock's `now()` scale. NaN unless its machine is away. */
  readonly dues: Float64Array;
  /** The broker has been given the states of the rows before this one. */
  published = PACK_SIZE;

  constructor(
    readonly pack: Pack,
    /** The wall clock's lead on the monotonic one, for which its dates are right. */
    public offset: number,
    private readonly rung: (loaded: LoadedPack) => void,
  ) {
    super();
    this.dues = new Float64Array(pack.keys.length).fill(Number.NaN);
  }

  get isSparse(): boolean {
    return this.pack.size <= this.dues.length * SPARSE;
  }

  slotOf(row: number): Slot {
    return this.pack.number * PACK_SIZE + row;
  }

  /** Those of the machines that are away, and due by `time`. */
  slots(time = Infinity): Slot[] {
    const slots: Slot[] = [];
    for (let row = 0; row < this.dues.length; row++) if (Number(this.dues[row]) <= time) slots.push(this.slotOf(row));
    return slots;
  }

  ring(): void {
    this.rung(this);
  }
}

/**
 * One device's packs. They are all in memory, so that a timer fires even when the disk cannot be read. A machine that is
 * woken keeps its slot until it is stored elsewhere: at every commit, the store has each machine exactly once.
 */
export class Packs {
  /** How many machines are away. */
  away = 0;
  readonly sparse = new Set<LoadedPack>();
  /** Is given the machines whose time has come. While there is none, no pack rings. */
  private onDue: ((slots: readonly Slot[]) => void) | undefined;
  private readonly loaded = new Map<number, LoadedPack>();
  /** No number below it is free. */
  private free = 0;

  constructor(
    private readonly device: string,
    private readonly shared: Pick<Shared, 'clock' | 'journal'>,
  ) {}

  all(): LoadedPack[] {
    return [...this.loaded.values()];
  }

  /** Takes up what is stored. False if some of it cannot be read. */
  load(): boolean {
    const { clock, journal } = this.shared;
    let whole = true;
    const stored = Pack.read({ read: (shelf, group) => journal.scan(shelf, group) }, this.device, (removals) => {
      whole = false;
      for (const change of removals) journal.put(change);
    });
    const offset = clock.date() - clock.now();
    for (const [pack, waits] of stored) {
      const loaded = this.adopt(pack, offset);
      const made = pack.date - offset;
      for (let row = 0; row < waits.length; row++)
        if (pack.holds(row)) loaded.dues[row] = made + (waits[row] ?? Infinity);
      this.away += pack.size;
    }
    return whole;
  }

  /** Stores the machines as a new pack, in this order. */
  add(definition: string, machines: readonly PackedMachine[]): LoadedPack {
    const { clock, journal } = this.shared;
    const [now, date] = [clock.now(), clock.date()];
    while (this.loaded.has(this.free)) this.free++;
    const [pack, change] = Pack.make(this.device, this.free, { definition, date }, machines);
    journal.put(change);
    const loaded = this.adopt(pack, date - now);
    for (const [row, { wait }] of machines.entries()) loaded.dues[row] = now + wait;
    this.away += pack.size;
    this.arm(loaded);
    return loaded;
  }

  find(slot: Slot): readonly [LoadedPack, row: number] {
    const loaded = this.loaded.get(Math.floor(slot / PACK_SIZE));
    if (loaded === undefined) throw new Error(`${this.device} has no pack for slot ${slot}`);
    return [loaded, slot % PACK_SIZE];
  }

  /** With its deadlines as dates of the present wall clock. */
  record(slot: Slot): MachineRecord {
    const [loaded, row] = this.find(slot);
    return loaded.pack.record(row, this.driftOf(loaded));
  }

  /** The machine is no longer away. If it was its pack's first to be due, that rings in vain once. */
  takeOut(slot: Slot): void {
    const [{ dues }, row] = this.find(slot);
    dues[row] = Number.NaN;
    this.away--;
  }

  putBack(slot: Slot, wait: number): void {
    const [loaded, row] = this.find(slot);
    loaded.dues[row] = this.shared.clock.now() + wait;
    this.away++;
    this.arm(loaded);
  }

  /** A machine that was taken out is stored elsewhere by the next commit, or removed. */
  leave(slot: Slot): void {
    const [loaded, row] = this.find(slot);
    const { pack } = loaded;
    for (const change of pack.leave(row)) this.shared.journal.put(change);
    if (loaded.isSparse) this.sparse.add(loaded);
    if (pack.size > 0) return;
    this.shared.clock.clear(loaded);
    this.sparse.delete(loaded);
    this.loaded.delete(pack.number);
    this.free = Math.min(this.free, pack.number);
  }

  discard(slot: Slot): void {
    this.takeOut(slot);
    this.leave(slot);
  }

  /** Removes all packs from the store, and gives their machines as entries of the `machines` shelf. */
  *dissolve(): Iterable<readonly [name: string, text: string]> {
    for (const loaded of this.loaded.values()) {
      yield* loaded.pack.entries(this.driftOf(loaded));
      for (const change of loaded.pack.removals()) this.shared.journal.put(change);
    }
  }

  /** The wall clock was set. */
  redate(): void {
    for (const loaded of this.loaded.values()) {
      const drift = this.driftOf(loaded);
      loaded.offset += drift;
      this.shared.journal.put(loaded.pack.shiftBy(drift));
    }
  }

  /** Has the packs ring, or with no argument ends that. */
  watch(onDue?: (slots: readonly Slot[]) => void): void {
    this.onDue = onDue;
    for (const loaded of this.loaded.values()) this.arm(loaded);
  }

  private driftOf({ offset }: LoadedPack): number {
    const drift = this.shared.clock.date() - this.shared.clock.now() - offset;
    // Dates are whole milliseconds, so the lead wavers by up to one.
    return Math.abs(drift) < 2 ? 0 : Math.round(drift);
  }

  private adopt(pack: Pack, offset: number): LoadedPack {
    const loaded = new LoadedPack(pack, offset, this.rung);
    this.loaded.set(pack.number, loaded);
    if (loaded.isSparse) this.sparse.add(loaded);
    return loaded;
  }

  /** Only the very first are woken. Their own timers then take their turns among all others, even if all are overdue. */
  private readonly rung = (loaded: LoadedPack): void => {
    this.onDue?.(loaded.slots(loaded.due));
    this.arm(loaded);
  };

  private arm(loaded: LoadedPack): void {
    let first = Infinity;
    for (const due of loaded.dues) if (due < first) first = due;
    if (first === Infinity || this.onDue === undefined) this.shared.clock.clear(loaded);
    else this.shared.clock.set(loaded, first);
  }
}
