import type { Alarm, Clock } from '../core/clock.js';
import { toError } from '../core/outcome.js';
import type { Histogram } from './observe/counters.js';
import type { NoteDrop } from './observe/drops.js';
import type { HistoryEntry, HistoryQuery } from './observe/history.js';
import { UnwrittenHistory } from './observe/unwritten-history.js';
import type { Logger } from './ports/logger.js';
import { type Change, FencedError, type Shelf, type Store, UnsyncedError } from './ports/store.js';

/** The longest that a lazy change stays unwritten. */
const LAZY = 30_000;
const RETRY = 1000;
/** While commits fail, this many removals may wait before the store is asked which of them it needs. */
const SPARE_REMOVALS = 1000;
/** A commit of this many steps, with more to store meanwhile or this soon after it, is a rush. */
const RUSH_STEPS = 6;
const RUSH_MS = 2;

/** Something that is turned into text only when it is written, however often it changed before. It may then `put` more. */
export interface Storable {
  toChange(): Change;
}

const keyOf = ({ shelf, group, name }: Change): string => `${shelf}/${group}/${name}`;

export interface JournalOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Logger;
  readonly commitTime: Histogram;
  readonly noteDrop: NoteDrop;
  /** `rush` says that events are coming thick and fast. */
  readonly soon: (commit: () => void, rush: boolean) => void;
  /** It is time for a commit, which is to call `write`. */
  readonly commit: (withLazy: boolean) => void;
  /** The store has refused a commit for good. */
  readonly fenced: () => void;
}

/** What one commit writes. */
interface Batch {
  readonly changes: readonly Change[];
  readonly history: readonly HistoryEntry[];
  readonly created: ReadonlySet<string>;
  readonly began: number;
}

/** Gathers what steps change, and writes it in one transaction. */
export class Journal {
  /** Why commits fail, for as long as they do. */
  error: string | undefined = undefined;
  /** Whether there is a change that must be stored before anything more goes out. */
  urgent = false;
  /** Nothing more is written: the runtime has stopped, or is fenced. */
  closed = false;
  /** Roughly what the callbacks hold that wait for the next commit. */
  followerBytes = 0;

  private readonly touched = new Set<Storable>();
  private readonly lazy = new Set<Storable>();
  private readonly entries = new Map<string, Change>();
  /** The keys of entries that the store has never had. */
  private created = new Set<string>();
  /** How many of the waiting removals the store was found to need. */
  private neededRemovals = 0;
  private readonly history: UnwrittenHistory;
  private followers: ((stored: boolean) => void)[] = [];
  private scheduled = false;
  private rushUntil = 0;
  private lazyAlarm: Alarm | undefined;
  private retryAlarm: Alarm | undefined;

  constructor(private readonly options: JournalOptions) {
    this.history = new UnwrittenHistory(options.noteDrop);
  }

  read(shelf: Shelf, group: string): Map<string, string> {
    return new Map(this.scan(shelf, group));
  }

  /** `read`, for a group that is too large to hold at once. */
  *scan(shelf: Shelf, group: string): Iterable<readonly [name: string, value: string]> {
    const unwritten = new Map<string, string | undefined>();
    for (const change of this.entries.values())
      if (change.shelf === shelf && change.group === group) unwritten.set(change.name, change.value);
    for (const [name, stored] of this.options.store.read(shelf, group)) {
      const value = unwritten.has(name) ? unwritten.get(name) : stored;
      unwritten.delete(name);
      if (value !== undefined) yield [name, value];
    }
    for (const [name, value] of unwritten) if (value !== undefined) yield [name, value];
  }

  /** A lazy change holds nothing up, and is written within 30 s. */
  touch(item: Storable, lazy: boolean): void {
    (lazy ? this.lazy : this.touched).add(item);
    this.request(lazy);
  }

  /** Takes what is unwritten of `item` as it is now, so that the item may go. */
  detach(item: Storable): void {
    if (this.forget(item)) this.put(item.toChange());
  }

  /** Whether something of `item` is unwritten. */
  holds(item: Storable): boolean {
    return this.touched.has(item) || this.lazy.has(item);
  }

  /** `item` is stored in another way. False if nothing of it was unwritten. */
  forget(item: Storable): boolean {
    const [urgent, lazy] = [this.touched.delete(item), this.lazy.delete(item)];
    return urgent || lazy;
  }

  put(change: Change, lazy = false): void {
    const key = keyOf(change);
    if (change.value === undefined && this.created.delete(key)) this.entries.delete(key);
    else this.entries.set(key, change);
    this.request(lazy);
  }

  /** `put`, under a name that is not in use. If it is removed before a commit, nothing is left to wait for the disk. */
  create(change: Change, lazy = false): void {
    const key = keyOf(change);
    if (!this.entries.has(key)) this.created.add(key);
    this.entries.set(key, change);
    this.request(lazy);
  }

  record(entry: HistoryEntry): void {
    this.history.add(entry);
    this.request(true);
  }

  /** The stored history, followed by what is not written yet. */
  search(query: HistoryQuery): HistoryEntry[] {
    const all = [...this.options.store.history(query), ...this.unwritten(query)];
    return all.slice(Math.max(0, all.length - query.limit));
  }

  /** Newest first, as it stood at the first entry that was asked for. Machines may run on between entries. */
  *searchBackwards(query: HistoryQuery): Iterable<HistoryEntry> {
    const { store } = this.options;
    const unwritten = this.unwritten(query).reverse().slice(0, query.limit);
    const rest = { ...query, limit: query.limit - unwritten.length };
    const stored = (store.historyBackwards?.(rest) ?? store.history(rest).reverse())[Symbol.iterator]();
    // Begun at once, as a commit meanwhile would give the unwritten entries a second time.
    let next = stored.next();
    yield* unwritten;
    for (; !next.done; next = stored.next()) yield next.value;
  }

  private unwritten({ machine, key, since = -Infinity, moves }: HistoryQuery): HistoryEntry[] {
    return this.history.entries.filter(
      (entry) =>
        entry.machine === machine &&
        (key === undefined || entry.key === key) &&
        entry.time >= since &&
        (!moves || entry.to !== undefined),
    );
  }

  /** Calls back after the next commit, whether or not it worked. */
  afterCommit(follower: (stored: boolean) => void, bytes = 0): void {
    this.followers.push(follower);
    this.followerBytes += bytes;
    this.commitSoon();
  }

  takeFollowers(): readonly ((stored: boolean) => void)[] {
    const { followers } = this;
    this.followers = [];
    this.followerBytes = 0;
    return followers;
  }

  commitSoon(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    const commit = (): void => {
      this.scheduled = false;
      this.options.commit(false);
    };
    this.options.soon(commit, performance.now() < this.rushUntil);
  }

  /** Writes if anything urgent has changed. It never fails: see `error` once it is over. */
  write(withLazy: boolean): Promise<void> | undefined {
    if (withLazy) this.promoteLazy();
    if (this.urgent && (this.retryAlarm === undefined || withLazy)) return this.writeBatch();
    this.history.trim();
    return undefined;
  }

  close(): void {
    this.closed = true;
    this.options.clock.clear(this.lazyAlarm);
    this.options.clock.clear(this.retryAlarm);
  }

  private request(lazy: boolean): void {
    if (this.closed) return;
    if (lazy) this.lazyAlarm ??= this.options.clock.after(LAZY, () => this.options.commit(true));
    else this.urgent = true;
    this.commitSoon();
  }

  private promoteLazy(): void {
    this.options.clock.clear(this.lazyAlarm);
    this.lazyAlarm = undefined;
    for (const item of this.lazy) this.touched.add(item);
    this.urgent ||= this.touched.size + this.entries.size + this.history.entries.length > 0;
  }

  private writeBatch(): Promise<void> | undefined {
    const { store, clock } = this.options;
    clock.clear(this.retryAlarm);
    this.retryAlarm = undefined;
    let batch: Batch | undefined;
    try {
      const taken = this.takeBatch();
      batch = taken;
      if (taken.history.length >= RUSH_STEPS) this.rushUntil = Infinity;
      const writing = store.commit(taken.changes, taken.history);
      if (writing === undefined) this.succeed(taken);
      return writing?.then(
        () => this.succeed(taken),
        (thrown) => this.fail(taken, toError(thrown)),
      );
    } catch (thrown) {
      this.fail(batch, toError(thrown));
      return undefined;
    }
  }

  private takeBatch(): Batch {
    const began = performance.now();
    const fresh = [...this.touched].map((item) => item.toChange());
    // A commit that failed has left older versions of them behind.
    if (this.error !== undefined) for (const change of fresh) this.entries.delete(keyOf(change));
    const changes = this.entries.size === 0 ? fresh : [...this.entries.values(), ...fresh];
    const { created } = this;
    if (this.lazy.size > 0) for (const item of this.touched) this.lazy.delete(item);
    this.touched.clear();
    this.entries.clear();
    this.created = new Set();
    this.urgent = false;
    return { changes, history: this.history.take(), created, began };
  }

  /** Returns a batch that was not applied, behind whatever has changed since. */
  private putBack({ changes, history, created }: Batch): void {
    for (const change of changes.toReversed()) {
      const key = keyOf(change);
      const newer = this.entries.get(key);
      if (newer === undefined) this.entries.set(key, change);
      if (!created.has(key)) continue;
      if (newer !== undefined && newer.value === undefined) this.entries.delete(key);
      else this.created.add(key);
    }
    this.history.putBack(history);
  }

  /** Keys and topics may come and go for as long as a disk is full. What was never stored needs no removal. */
  private dropNeedlessRemovals(): void {
    const removals = [...this.entries.values()].filter(({ value }) => value === undefined);
    if (removals.length < 2 * this.neededRemovals + SPARE_REMOVALS) return;
    const groups = new Map(removals.map((change) => [keyOf({ ...change, name: '' }), change]));
    const needless = new Set(removals.map(keyOf));
    try {
      for (const change of groups.values()) {
        for (const [name] of this.options.store.read(change.shelf, change.group))
          needless.delete(keyOf({ ...change, name }));
      }
    } catch {
      // A store that cannot be read may hold any of them.
      needless.clear();
    }
    for (const key of needless) this.entries.delete(key);
    this.neededRemovals = removals.length - needless.size;
  }

  private succeed({ history, began }: Batch): void {
    const { log, commitTime } = this.options;
    const now = performance.now();
    this.rushUntil = history.length >= RUSH_STEPS ? now + RUSH_MS : 0;
    commitTime.add(now - began);
    if (this.error !== undefined) log.warn('The store works again. Everything is stored, and what was held goes out.');
    this.error = undefined;
    this.neededRemovals = 0;
  }

  private fail(batch: Batch | undefined, error: Error): void {
    const { clock, log } = this.options;
    const cause = error.message;
    this.rushUntil = 0;
    if (error instanceof FencedError) {
      log.error({ cause }, `The store has refused this daemon: ${cause}. Its machines stop, and nothing more is sent.`);
      this.error = cause;
      this.close();
      this.options.fenced();
      return;
    }
    if (batch !== undefined && !(error instanceof UnsyncedError)) this.putBack(batch);
    this.dropNeedlessRemovals();
    this.urgent = true;
    if (this.error !== cause) {
      log.error(
        { cause },
        `Nothing can be stored: ${cause}. Machines run on from memory and their commands go out, but no event is ` +
          'acknowledged and no state is published until this is mended.',
      );
    }
    this.error = cause;
    this.retryAlarm = clock.after(RETRY, () => this.options.commit(true));
  }
}
