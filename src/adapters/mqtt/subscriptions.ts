import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Inbound } from '../../runtime/ports/transport.js';
import type { Connection } from './connection/connection.js';
import { cover, FilterSet } from './filters.js';

const NOTE = 'mqtt-subscriptions';
/** While this note is there, what the broker has kept under the daemon's id was meant for other machines, or is old. */
export const OUTDATED_SESSION = { shelf: 'notes', group: 'daemon', name: 'mqtt-outdated', value: 'true' } as const;
/** A replay of retained messages has no end mark. After this long a silence it counts as over. */
const REPLAY_MS = 2000;

/** Text that outlasts a restart. */
export interface SubscriptionNotes {
  note(name: string): string | undefined;
  keepNote(name: string, value: string | undefined): void;
}

/** The filters that the daemon's session may hold. */
export const heldFilters = (notes: Pick<SubscriptionNotes, 'note'> | undefined): string[] =>
  notes?.note(NOTE)?.split('\n').filter(Boolean) ?? [];

/** Keeps a broker's subscriptions in step with the filters that are wanted. */
export class BrokerSubscriptions {
  private wanted = new FilterSet();
  /** Filters that were added since the broker was last told. */
  private readonly added = new Set<string>();
  /** Filters whose retained messages are due. A wider subscription replays those of its neighbours too. */
  private replaying = new FilterSet();
  private replayedAt = 0;
  /** All that the broker's session may hold, from this run or an earlier one. */
  private held: Set<string> | undefined;
  /** What was subscribed to on this connection. */
  private current = new FilterSet();
  private connection: Connection | undefined;

  constructor(private readonly notes: SubscriptionNotes | undefined) {}

  want(filters: readonly string[]): void {
    for (const filter of filters) if (!this.wanted.has(filter)) this.added.add(filter);
    this.wanted = new FilterSet(filters);
    if (this.connection !== undefined) void this.update(this.connection);
  }

  /** Whether an earlier connection left subscriptions, which the broker should have kept. */
  get expectsSession(): boolean {
    return this.held === undefined ? Boolean(this.notes?.note(NOTE)) : this.held.size > 0;
  }

  forgetSession(): void {
    this.held = new Set();
  }

  wants({ topic, retained }: Inbound): boolean {
    if (!retained) return this.wanted.matches(topic);
    this.replayedAt = performance.now();
    return this.replaying.matches(topic) && this.wanted.matches(topic);
  }

  /**
   * Subscribes to everything, even in a session that the broker kept: only that replays retained messages.
   * Resolves once the requests are on their way; `subscribed` then tells whether the broker answered.
   */
  attach(connection: Connection): Promise<{ subscribed: Promise<boolean> }> {
    this.connection = connection;
    this.current = new FilterSet();
    if (!connection.sessionPresent) this.held = new Set();
    for (const filter of this.wanted) this.added.add(filter);
    return this.update(connection);
  }

  detach(): void {
    this.connection = undefined;
  }

  private async update(connection: Connection): Promise<{ subscribed: Promise<boolean> }> {
    this.held ??= new Set(heldFilters(this.notes));
    const { held } = this;
    const next = cover(this.wanted);
    const fresh = new Set([...next].filter((filter) => !this.current.has(filter)));
    if (performance.now() - this.replayedAt > REPLAY_MS) this.replaying = new FilterSet();
    this.replayedAt = performance.now();
    for (const filter of this.added) {
      this.replaying.add(filter);
      for (const wider of next.overlapping(filter)) fresh.add(wider);
    }
    this.added.clear();
    this.current = next;

    // The note is stored first, so that no crash can leave a subscription that the next run does not know of.
    for (const filter of next) held.add(filter);
    this.save(held);
    await nextTurn();

    const subscribed = connection.subscribe([...fresh]);
    const stale = [...held].filter((filter) => !next.has(filter));
    void connection.unsubscribe(stale).then((agreed) => {
      if (!agreed || held !== this.held) return;
      for (const filter of stale) if (!this.current.has(filter)) held.delete(filter);
      this.save(held);
    });
    return { subscribed };
  }

  private save(held: ReadonlySet<string>): void {
    // A filter holds no control character.
    const text = [...held].sort().join('\n');
    if (text !== (this.notes?.note(NOTE) ?? '')) this.notes?.keepNote(NOTE, text);
  }
}
