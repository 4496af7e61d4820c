import { encodeLevel } from '../../../device/topic.js';
import type { Machine } from '../machine.js';
import type { MachineEntries } from './machine-map.js';
import { PACK_SIZE, type Pack } from './pack.js';
import type { Slot } from './packs.js';
import type { KeyList } from './pieces.js';

const ABSENT = -1;
const AWAKE = -2;

/** FNV-1a, with its high bits folded into the low ones. */
function hashOf(text: string, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash ^ (hash >>> 15);
}

/**
 * A map that starts with the keys of stored packs. It leaves them in the packs' own text: as strings in a `Map`, a million
 * would take longer than all the rest of a start, and twice the memory. Keys that come later are in an ordinary one.
 */
export class StoredKeys implements MachineEntries {
  private readonly lists: readonly KeyList[];
  /** By a key's position, which is its list's index times `PACK_SIZE` plus its row: its slot, `ABSENT` or `AWAKE`. */
  private readonly slots: Int32Array;
  /** Positions by hash, with linear probing. */
  private readonly table: Int32Array;
  private readonly awake = new Map<number, Machine>();
  private readonly later = new Map<string | undefined, Machine | Slot>();
  private count = 0;

  constructor(packs: readonly Pack[]) {
    this.lists = packs.map(({ keys }) => keys);
    for (const { size } of packs) this.count += size;
    this.slots = new Int32Array(packs.length * PACK_SIZE).fill(ABSENT);
    this.table = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * this.count + 1))).fill(ABSENT);
    for (const [index, pack] of packs.entries()) this.enter(pack, index * PACK_SIZE);
  }

  get size(): number {
    return this.count + this.later.size;
  }

  has(key: string | undefined): boolean {
    return this.get(key) !== undefined;
  }

  get(key: string | undefined): Machine | Slot | undefined {
    const position = this.find(key);
    if (position === undefined) return this.later.get(key);
    return this.awake.get(position) ?? this.slots[position];
  }

  set(key: string | undefined, entry: Machine | Slot): void {
    const position = this.find(key);
    if (position === undefined) this.later.set(key, entry);
    else if (typeof entry === 'number') {
      this.slots[position] = entry;
      this.awake.delete(position);
    } else {
      this.slots[position] = AWAKE;
      this.awake.set(position, entry);
    }
  }

  delete(key: string | undefined): void {
    const position = this.find(key);
    if (position === undefined) this.later.delete(key);
    else {
      this.slots[position] = ABSENT;
      this.awake.delete(position);
      this.count--;
    }
  }

  *keys(): Iterable<string | undefined> {
    for (const [index, list] of this.lists.entries()) {
      for (let row = 0; row < list.length; row++)
        if (this.slots[index * PACK_SIZE + row] !== ABSENT) yield list.key(row);
    }
    yield* this.later.keys();
  }

  *values(): Iterable<Machine | Slot> {
    yield* this.awake.values();
    yield* this.later.values();
  }

  private enter(pack: Pack, first: number): void {
    const { table, slots } = this;
    const { keys } = pack;
    const mask = table.length - 1;
    for (let row = 0; row < keys.length; row++) {
      if (!pack.holds(row)) continue;
      let at = hashOf(keys.text, keys.start(row), keys.start(row + 1) - 1) & mask;
      while (table[at] !== ABSENT) at = (at + 1) & mask;
      table[at] = first + row;
      slots[first + row] = pack.number * PACK_SIZE + row;
    }
  }

  private find(key: string | undefined): number | undefined {
    if (key === undefined) return undefined;
    const name = encodeLevel(key);
    const mask = this.table.length - 1;
    for (let at = hashOf(name, 0, name.length) & mask; ; at = (at + 1) & mask) {
      const position = this.table[at] ?? ABSENT;
      if (position === ABSENT) return undefined;
      if (this.lists[Math.floor(position / PACK_SIZE)]?.name(position % PACK_SIZE) === name)
        return this.slots[position] === ABSENT ? undefined : position;
    }
  }
}
