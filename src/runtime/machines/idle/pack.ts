import { encodeLevel } from '../../../device/topic.js';
import type { Change, Store } from '../../ports/store.js';
import type { MachineRecord } from '../machine.js';
import { KeyList, Pieces } from './pieces.js';

/** The most machines in one pack. */
export const PACK_SIZE = 256;

/** What a pack is on the `packs` shelf. It is written once. */
interface StoredPack {
  /** Stands for the definition under which its machines were idle. */
  readonly definition: string;
  /** When it was made, in milliseconds since 1970. */
  readonly date: number;
  /** Each as in a topic, and followed by `/`. */
  readonly keys: string;
  /** For each key, the milliseconds from `date` until its first timer. */
  readonly waits: readonly (number | null)[];
  /** One record for all that differ only in their runs of digits. */
  readonly templates: readonly string[];
  /** For each key, followed by `;`: the index of its template, and then what `differenceOf` gives for each run. */
  readonly rows: string;
}

/** What has become of a pack since. It has a small entry of its own. */
interface Amendment {
  /** In hex, a bit for each machine that has been stored elsewhere or removed. */
  readonly left: string;
  /** By how many milliseconds the wall clock has been set. */
  readonly shift: number;
}

export interface PackedMachine {
  readonly key: string;
  readonly text: string;
  /** Milliseconds until its first timer, or infinity. */
  readonly wait: number;
}

const amendmentsOf = (device: string): string => `${device}/amendments`;
const DIGITS = /\d+/g;

/** The digits from the first that differs, or `=` and all of them if the length does. */
function differenceOf(run: string, model = ''): string {
  if (run.length !== model.length) return `=${run}`;
  let same = 0;
  while (same < run.length && run[same] === model[same]) same++;
  return run.slice(same);
}

const withDifference = (model: string, difference = ''): string =>
  difference.startsWith('=') ? difference.slice(1) : model.slice(0, model.length - difference.length) + difference;

/** The records of some idle machines, in a fraction of their size. Any one of them can be read by itself. */
export class Pack {
  readonly definition: string;
  readonly keys: KeyList;
  /** How many of its machines have not left. */
  size: number;
  private readonly made: number;
  private readonly templates: Pieces;
  private readonly rows: Pieces;
  private readonly left = Buffer.alloc(PACK_SIZE / 8);
  private shift = 0;

  private constructor(
    private readonly device: string,
    readonly number: number,
    { definition, date, keys, templates, rows }: StoredPack,
  ) {
    this.definition = definition;
    this.made = date;
    this.keys = new KeyList(keys);
    this.size = this.keys.length;
    this.templates = new Pieces(`${templates.join('\n')}\n`, '\n');
    this.rows = new Pieces(rows, ';');
  }

  /** Gives the pack, and what stores it. */
  static make(
    device: string,
    number: number,
    { definition, date }: Pick<StoredPack, 'definition' | 'date'>,
    machines: readonly PackedMachine[],
  ): [Pack, Change] {
    const templates: string[] = [];
    const byOutline = new Map<string, { readonly index: number; readonly runs: readonly string[] }>();
    const rows = machines.map(({ text }) => {
      const [outline, runs] = [text.replace(DIGITS, '0'), text.match(DIGITS) ?? []];
      const model = byOutline.get(outline) ?? { index: templates.push(text) - 1, runs };
      byOutline.set(outline, model);
      return `${model.index} ${runs.map((run, at) => differenceOf(run, model.runs[at])).join(' ')};`;
    });
    const stored: StoredPack = {
      definition,
      date,
      keys: machines.map(({ key }) => `${encodeLevel(key)}/`).join(''),
      waits: machines.map(({ wait }) => (wait === Infinity ? null : wait)),
      templates,
      rows: rows.join(''),
    };
    const value = JSON.stringify(stored);
    return [new Pack(device, number, stored), { shelf: 'packs', group: device, name: String(number), value }];
  }

  /** The device's stored packs. `damaged` is told of each that cannot be read, with what would remove it. */
  static *read(
    store: Pick<Store, 'read'>,
    device: string,
    damaged: (removals: Change[]) => void = () => {},
  ): Iterable<readonly [Pack, StoredPack['waits']]> {
    const amendments = new Map(store.read('packs', amendmentsOf(device)));
    for (const [name, text] of store.read('packs', device)) {
      let found: [Pack, StoredPack['waits']];
      try {
        const stored: StoredPack = JSON.parse(text);
        found = [new Pack(device, Number(name), stored), stored.waits];
        found[0].amend(amendments.get(name));
      } catch {
        damaged(removalsOf(device, name));
        continue;
      }
      yield found;
    }
  }

  /** When it was made, by the wall clock as that was last set. */
  get date(): number {
    return this.made + this.shift;
  }

  holds(row: number): boolean {
    return ((this.left[row >> 3] ?? 0) & (1 << (row & 7))) === 0;
  }

  /** The record as it was packed. */
  text(row: number): string {
    const [template, ...differences] = this.rows.at(row).split(' ');
    let next = 0;
    return this.templates.at(Number(template)).replace(DIGITS, (run) => withDifference(run, differences[next++]));
  }

  /** @param drift How much further the wall clock has moved than is stored. */
  record(row: number, drift = 0): MachineRecord {
    const record: MachineRecord = JSON.parse(this.text(row));
    const shift = this.shift + drift;
    if (shift === 0) return record;
    const timers = record.engine.timers?.map((timer) => ({ ...timer, due: timer.due + shift }));
    const seen = record.seen === undefined ? undefined : record.seen + shift;
    return { ...record, engine: { ...record.engine, timers }, seen };
  }

  /** Each machine that has not left, as it would be on the `machines` shelf. */
  *entries(drift = 0): Iterable<readonly [name: string, text: string]> {
    for (let row = 0; row < this.keys.length; row++)
      if (this.holds(row)) yield [this.keys.name(row), JSON.stringify(this.record(row, drift))];
  }

  /** The machine is stored elsewhere from now on, or removed. Gives what stores that. */
  leave(row: number): Change[] {
    this.left.writeUInt8(this.left.readUInt8(row >> 3) | (1 << (row & 7)), row >> 3);
    return --this.size === 0 ? this.removals() : [this.amendment()];
  }

  /** The wall clock has been set. */
  shiftBy(ms: number): Change {
    this.shift += ms;
    return this.amendment();
  }

  removals(): Change[] {
    return removalsOf(this.device, String(this.number));
  }

  private amendment(): Change {
    const value = JSON.stringify({ left: this.left.toString('hex'), shift: this.shift } satisfies Amendment);
    return { shelf: 'packs', group: amendmentsOf(this.device), name: String(this.number), value };
  }

  private amend(text: string | undefined): void {
    if (text === undefined) return;
    const { left, shift }: Amendment = JSON.parse(text);
    this.left.write(left, 'hex');
    this.shift = shift;
    for (let row = 0; row < this.keys.length; row++) if (!this.holds(row)) this.size--;
  }
}

const removalsOf = (device: string, name: string): Change[] =>
  [device, amendmentsOf(device)].map((group) => ({ shelf: 'packs', group, name, value: undefined }));

/** All that a store holds of a device's machines, packed or not, as entries of the `machines` shelf. */
export function* storedRecords(
  store: Pick<Store, 'read'>,
  device: string,
): Iterable<readonly [name: string, text: string]> {
  yield* store.read('machines', device);
  for (const [pack] of Pack.read(store, device)) yield* pack.entries();
}
