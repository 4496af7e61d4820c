import type { Clock } from '../../core/clock.js';
import type { Notes } from '../notes.js';
import type { Inbound } from '../ports/transport.js';

export const LISTENING = 'listening';
/** The clocks of a cluster's computers may differ by this much. */
const SKEW = 2000;
/** The note is written along with other changes, and at most this often. */
const NOTE_EVERY = 2000;

/**
 * The last time that the daemon did not hear its broker. MQTT carries no age, so a message that the broker kept counts
 * as sent when that began.
 */
export class Outage {
  /** Whether any device cares how old a message is. Otherwise only a clean stop is noted. */
  matters = false;
  /** On both clocks: one stands still while the computer sleeps, and the other can be set back. */
  private began = { date: Number.NEGATIVE_INFINITY, now: Number.NEGATIVE_INFINITY };
  private over = false;
  private notedAt = Number.NEGATIVE_INFINITY;
  private readonly followers = new Set<() => void>();

  /** @param boot Differs after each boot of the computer. */
  constructor(
    private readonly clock: Clock,
    private readonly notes: Notes,
    private readonly boot = '',
  ) {}

  /** After a boot its length stays unknown: a Pi has no clock, and goes on from the time at which it lost power. */
  restore(): void {
    const [date, boot] = this.notes.get(LISTENING)?.split(' ') ?? [];
    const length = this.clock.date() - Number(date);
    if (boot === this.boot && length >= -SKEW) this.begin(Math.max(length, 0));
  }

  /** Whether the daemon is starting after a time that it cannot measure. */
  get isUnknown(): boolean {
    return !this.over && this.began.now === Number.NEGATIVE_INFINITY;
  }

  get isOver(): boolean {
    return this.over;
  }

  /** How long ago the message may have been sent, in milliseconds. */
  ageOf({ retained, backlog, waited = 0 }: Inbound): number {
    if (retained) return Number.POSITIVE_INFINITY;
    return backlog ? Math.max(this.clock.date() - this.began.date, this.clock.now() - this.began.now) : waited;
  }

  disconnected(silence: number): void {
    if (this.matters) this.note(silence);
    if (this.over) this.begin(silence);
    this.over = false;
    this.release();
  }

  caughtUp(): void {
    this.over = true;
    this.release();
  }

  /** Calls back once, when the backlog is in. */
  afterBacklog(follower: () => void): void {
    if (this.over) follower();
    else this.followers.add(follower);
  }

  /** A commit is about to be written. After a crash, the outage counts from the last one. */
  committing(): void {
    if (this.matters && this.clock.now() - this.notedAt >= NOTE_EVERY) this.note(0);
  }

  /** Stores that the broker was heard until `ago` milliseconds ago. */
  note(ago: number): void {
    if (!this.over) return;
    this.notedAt = this.clock.now();
    this.notes.set(LISTENING, `${Math.floor(this.clock.date() - ago)} ${this.boot}`);
  }

  private begin(ago: number): void {
    this.began = { date: this.clock.date() - ago, now: this.clock.now() - ago };
  }

  private release(): void {
    for (const follower of this.followers) if (this.followers.delete(follower)) follower();
  }
}
