import { randomBytes } from 'node:crypto';
import type { Alarm } from '../../core/clock.js';
import type { Shared } from '../assemble.js';
import { Refusal } from '../ingress/refusal.js';
import type { Address } from '../observe/view.js';
import type { Placement, RemoteContent, RemoteMessage } from '../ports/placement.js';
import { inSerialOrder } from '../ports/store.js';
import { inMib, MOST_BYTES } from '../size.js';

export const REMOTE_MESSAGES = 'remote';
const BATCH_BYTES = 256 * 1024;
const RETRY = 250;

export interface StoredRemoteMessage {
  readonly place: string;
  readonly message: RemoteMessage;
}

interface WaitingMessage {
  readonly message: RemoteMessage;
  readonly size: number;
}

/** The messages for one place, oldest first. One that is down holds up no other. */
interface RemoteLane {
  readonly waiting: Set<WaitingMessage>;
  bytes: number;
  busy: boolean;
  retry: Alarm | undefined;
}

/** Messages for other places, stored with their step until that place has stored them too. */
export class RemoteOutbox {
  private readonly epoch = randomBytes(6).toString('hex');
  private readonly lanes = new Map<string, RemoteLane>();
  private serial = 0;
  /** Messages up to this serial have been through a commit, and may leave. */
  private released = 0;
  private closed = false;

  constructor(
    private readonly placement: Placement,
    private readonly shared: Pick<Shared, 'clock' | 'journal'>,
  ) {}

  get size(): number {
    return [...this.lanes.values()].reduce((sum, { waiting }) => sum + waiting.size, 0);
  }

  restore(): void {
    const stored = inSerialOrder(this.shared.journal.read('outbox', REMOTE_MESSAGES));
    for (const [name, text] of stored) {
      const { place, message }: StoredRemoteMessage = JSON.parse(text);
      this.serial = Number(name);
      this.enqueue(place, { message, size: text.length });
    }
  }

  post(place: string, from: Address, content: RemoteContent, hops = 0): Refusal | undefined {
    const { clock, journal } = this.shared;
    if ((this.lanes.get(place)?.bytes ?? 0) > MOST_BYTES.messages)
      return new Refusal(
        'queue_full',
        `${inMib(MOST_BYTES.messages)} of messages wait for ${place}, so one was not sent`,
      );
    const message = { ...content, from, time: clock.date(), hops, epoch: this.epoch, serial: ++this.serial };
    const value = JSON.stringify({ place, message } satisfies StoredRemoteMessage);
    journal.create({ shelf: 'outbox', group: REMOTE_MESSAGES, name: String(message.serial), value });
    this.enqueue(place, { message, size: value.length });
    return undefined;
  }

  close(): void {
    this.closed = true;
    for (const { retry } of this.lanes.values()) this.shared.clock.clear(retry);
  }

  /** As with commands, a local disk that is full does not hold a message back. */
  private enqueue(place: string, entry: WaitingMessage): void {
    const lane = this.lanes.get(place) ?? { waiting: new Set(), bytes: 0, busy: false, retry: undefined };
    this.lanes.set(place, lane);
    lane.waiting.add(entry);
    lane.bytes += entry.size;
    this.shared.journal.afterCommit(() => {
      this.released = entry.message.serial;
      // After the rest of this commit's messages have been released.
      if (!lane.busy) queueMicrotask(() => void this.send(place, lane));
    });
  }

  private async send(place: string, lane: RemoteLane): Promise<void> {
    const { clock, journal } = this.shared;
    if (lane.busy || this.closed || journal.closed) return;
    const batch: WaitingMessage[] = [];
    let bytes = 0;
    for (const entry of lane.waiting) {
      if (entry.message.serial > this.released || bytes > BATCH_BYTES) break;
      batch.push(entry);
      bytes += entry.size;
    }
    if (batch.length === 0) return;
    lane.busy = true;
    const again = (): void => {
      lane.busy = false;
      void this.send(place, lane);
    };
    try {
      await this.placement.carry(
        place,
        batch.map(({ message }) => message),
      );
    } catch {
      if (!this.closed) lane.retry = clock.after(RETRY, again);
      return;
    }
    lane.bytes -= bytes;
    for (const entry of batch) {
      lane.waiting.delete(entry);
      // The receiver knows a repeat, so this is worth no commit of its own.
      journal.put(
        { shelf: 'outbox', group: REMOTE_MESSAGES, name: String(entry.message.serial), value: undefined },
        true,
      );
    }
    again();
  }
}
