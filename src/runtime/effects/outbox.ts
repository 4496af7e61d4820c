import type { Clock } from '../../core/clock.js';
import type { CommandRequest } from '../../device/action.js';
import type { Journal } from '../journal.js';
import type { Address } from '../observe/view.js';
import { inSerialOrder } from '../ports/store.js';
import type { Outbound } from '../ports/transport.js';
import { MOST_BYTES } from '../size.js';
import { slotOf } from './pending-confirmation.js';

export interface StoredCommand extends Omit<Outbound, 'expiresIn'> {
  readonly kind: 'publish';
  readonly from: Address;
  /** It replaces those for the same target that cannot go out now. */
  readonly latest?: true;
  /** When it expires, in milliseconds since 1970, and how long it had at first. */
  readonly expires?: readonly [date: number, length: number];
  /** It removes the retained state of a machine that is gone. Those are not limited in number. */
  readonly clears?: true;
  /** It may be what switches a load off, so the limit never drops it. */
  readonly safety?: true;
  /** With `latest`, it replaces only those of the same slot. */
  readonly slot?: string;
}

/** Takes commands to the broker. */
export interface CommandSender {
  /** How many more it can take now. */
  readonly room: number;
  /** Whether the command can go `now`, is to be passed over for now, or is to `wait` and hold up those behind it. */
  turnOf(command: StoredCommand, waiting: number): 'now' | 'pass' | 'wait';
  /** `done` is called, never synchronously, with whether to try the command again. `expiresIn` is in milliseconds. */
  carryOut(command: StoredCommand, expiresIn: number | undefined, done: (again: boolean) => void): void;
}

export type OutboxEntry = StoredCommand & {
  readonly serial: number;
  /** When it expires, on the clock's `now()` scale. */
  readonly deadline: number;
};

/** Where an effect goes. */
export const targetOf = (effect: StoredCommand): string => effect.topic;

const sizeOfEffect = (effect: StoredCommand): number => 48 + effect.topic.length + effect.payload.length;

const contentOf = (effect: StoredCommand): string => `${effect.topic}\n${effect.payload}`;

const bySerial = (a: OutboxEntry, b: OutboxEntry): number => a.serial - b.serial;

/** Its time ran out, or too many commands wait, or too many bytes. */
export type DropCause = 'expired' | 'count' | 'bytes';

export interface OutboxOptions {
  readonly journal: Journal;
  readonly clock: Clock;
  readonly capacity: number;
  readonly dropped: (entry: OutboxEntry, why: DropCause) => void;
}

/** The commands that wait, and those on their way. */
class Lane {
  readonly waiting = new Set<OutboxEntry>();
  readonly byTarget = new Map<string, Set<OutboxEntry>>();
  readonly sent = new Set<OutboxEntry>();
  /** Targets for which an effect came back to be tried again, and nothing has left since. */
  readonly returned = new Set<string>();
  /** False once one came back, and waits behind newer ones. */
  inOrder = true;
  /**
   * Those that count against the limits, in the order that they are dropped for them. A `latest` effect is the last word
   * on its target, so any other goes before it. The last are `safety` effects for which there was no other room.
   */
  private readonly limited = [new Set<OutboxEntry>(), new Set<OutboxEntry>(), new Set<OutboxEntry>()] as const;
  limitedCount = 0;
  limitedBytes = 0;
  /** The newest `safety` effect of each content. */
  private readonly kept = new Map<string, OutboxEntry>();
  private keptBytes = 0;

  /** The one to drop first. */
  get victim(): OutboxEntry | undefined {
    return this.limited
      .find(({ size }) => size > 0)
      ?.values()
      .next().value;
  }

  enqueue(entry: OutboxEntry): void {
    const target = targetOf(entry);
    this.waiting.add(entry);
    this.byTarget.set(target, (this.byTarget.get(target) ?? new Set<OutboxEntry>()).add(entry));
    if (entry.safety) this.keep(entry);
    else if (!entry.clears) this.limit(entry, entry.latest ? 1 : 0);
  }

  dequeue(entry: OutboxEntry): void {
    const sameTarget = this.byTarget.get(targetOf(entry));
    sameTarget?.delete(entry);
    if (sameTarget?.size === 0) this.byTarget.delete(targetOf(entry));
    this.waiting.delete(entry);
    if (this.limited.some((rank) => rank.delete(entry))) {
      this.limitedCount--;
      this.limitedBytes -= sizeOfEffect(entry);
    } else if (entry.safety && this.kept.delete(contentOf(entry))) this.keptBytes -= sizeOfEffect(entry);
  }

  private keep(entry: OutboxEntry): void {
    const older = this.kept.get(contentOf(entry));
    if (older === undefined && this.keptBytes >= MOST_BYTES.safetyCommands) {
      this.limit(entry, 2);
      return;
    }
    if (older === undefined) this.keptBytes += sizeOfEffect(entry);
    else this.limit(older, older.latest ? 1 : 0);
    this.kept.set(contentOf(entry), entry);
  }

  private limit(entry: OutboxEntry, rank: 0 | 1 | 2): void {
    this.limited[rank].add(entry);
    this.limitedCount++;
    this.limitedBytes += sizeOfEffect(entry);
  }
}

/** Commands, stored from their step until the broker has them, and handed out in order. */
export class Outbox {
  /** Of the newest effect. */
  serial = 0;
  /** The state topics of machines that began while the broker was away. Keys that come and go leave nothing to clear. */
  readonly unpublished = new Set<string>();
  private lane = new Lane();
  /** Effects up to this serial have been through a commit, and may leave. */
  private released = 0;

  constructor(private readonly options: OutboxOptions) {}

  get size(): number {
    return this.lane.waiting.size + this.lane.sent.size;
  }

  restore(): void {
    const stored = inSerialOrder(this.options.journal.read('outbox', ''));
    for (const [serial, text] of stored) {
      this.serial = Number(serial);
      // An entry without a kind is a publish.
      this.enqueue(this.live({ kind: 'publish', ...JSON.parse(text) }), true);
    }
  }

  /** `stalled` says that earlier commands cannot go out now, which is when `latest` replaces them. */
  publish(from: Address, command: CommandRequest, safety: boolean, stalled: boolean): void {
    const { topic, payload, qos, retain, latest, expires, shown } = command;
    const until = expires === undefined ? undefined : ([this.options.clock.date() + expires, expires] as const);
    const slot = command.confirm && slotOf(command);
    const terms = {
      from,
      safety: safety || undefined,
      slot,
      latest: latest || undefined,
      expires: until,
      shown: shown?.topic,
    };
    this.add({ kind: 'publish', topic, payload, qos, retain, ...terms }, stalled);
  }

  clearRetained(from: Address, topic: string): void {
    if (this.unpublished.delete(topic)) return;
    this.add({ kind: 'publish', from, topic, payload: '', qos: 1, retain: true, latest: true, clears: true }, true);
  }

  release(serial: number): void {
    this.released = serial;
  }

  isReleased(serial: number): boolean {
    return serial <= this.released;
  }

  /** Hands the sender as many released effects as it has room for. Each stays stored until it is done. */
  dispatch(sender: CommandSender): void {
    const { lane } = this;
    if (!lane.inOrder) this.sort(lane);
    for (const entry of lane.waiting) {
      if (entry.serial > this.released || sender.room <= 0) return;
      const expiresIn = entry.deadline - this.options.clock.now();
      if (expiresIn < 0) {
        this.discard(entry);
        this.options.dropped(entry, 'expired');
        continue;
      }
      const turn = sender.turnOf(entry, lane.waiting.size);
      if (turn === 'wait') return;
      if (turn === 'pass') continue;
      lane.dequeue(entry);
      lane.sent.add(entry);
      lane.returned.delete(targetOf(entry));
      sender.carryOut(entry, entry.expires && expiresIn, (again) => this.finish(lane, entry, again));
    }
  }

  /** The sender has lost what was on its way, so that goes again, ahead of the rest. */
  takeBack(): void {
    const { sent, waiting } = this.lane;
    this.lane = new Lane();
    for (const entry of [...sent, ...waiting].sort(bySerial)) this.enqueue(entry, true);
    sent.clear();
  }

  /** One that has overtaken a refused effect for its target goes again behind that one, so that it has the last word. */
  private finish(lane: Lane, entry: OutboxEntry, again: boolean): void {
    if (!lane.sent.delete(entry)) return;
    if (!again && !lane.returned.has(targetOf(entry))) {
      this.erase(entry);
      return;
    }
    lane.returned.add(targetOf(entry));
    lane.inOrder = false;
    lane.enqueue(entry);
  }

  private sort(lane: Lane): void {
    const entries = [...lane.waiting].sort(bySerial);
    for (const entry of entries) lane.dequeue(entry);
    for (const entry of entries) this.enqueue(entry, lane.returned.has(targetOf(entry)));
    lane.inOrder = true;
  }

  private live(stored: StoredCommand): OutboxEntry {
    const { clock } = this.options;
    const left =
      stored.expires === undefined ? Infinity : Math.min(stored.expires[0] - clock.date(), stored.expires[1]);
    return { ...stored, serial: this.serial, deadline: clock.now() + left };
  }

  private add(stored: StoredCommand, stalled: boolean): void {
    const name = String(++this.serial);
    this.options.journal.create({ shelf: 'outbox', group: '', name, value: JSON.stringify(stored) });
    this.enqueue(this.live(stored), stalled);
    const { lane } = this;
    if (lane.limitedCount > this.options.capacity) this.drop(lane, 'count');
    while (lane.limitedBytes > MOST_BYTES.commands) this.drop(lane, 'bytes');
  }

  private drop({ victim }: Lane, why: DropCause): void {
    if (victim === undefined) return;
    this.discard(victim);
    this.options.dropped(victim, why);
  }

  private enqueue(entry: OutboxEntry, stalled: boolean): void {
    const { lane } = this;
    for (const older of (entry.latest && stalled && lane.byTarget.get(targetOf(entry))) || []) {
      if (entry.slot === undefined || entry.slot === older.slot) this.discard(older);
    }
    lane.enqueue(entry);
  }

  private discard(entry: OutboxEntry): void {
    this.lane.dequeue(entry);
    this.erase(entry);
  }

  private erase({ serial }: OutboxEntry): void {
    this.options.journal.put({ shelf: 'outbox', group: '', name: String(serial), value: undefined });
  }
}
