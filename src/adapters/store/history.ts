import type { HistoryEntry, HistoryQuery } from '../../runtime/observe/history.js';
import type { SqliteConnection } from './connection.js';
import { selectNewest } from './select.js';

export interface HistoryLimits {
  /** Milliseconds. */
  readonly age: number;
  /** Bytes, for all devices together. */
  readonly size: number;
}

/** The most entries in one chunk. */
const CHUNK = 64;
/** A chunk ends once its keys take this many characters: a longer index entry would spill into a page of its own. */
const KEYS_LENGTH = 360;
/** What a chunk's row and its index entry take, beyond their text. */
const OVERHEAD = 64;
/** Pruning goes this far past the limit, so that few commits have to prune. */
const SLACK = 32 * 1024;
/** A commit prunes little more than this beyond what it added, so that a lowered limit does not stall a step. */
const MOST_PRUNED = 512 * 1024;
const SWEEP_INTERVAL = 60 * 60 * 1000;

const ADD = 'INSERT INTO store.history VALUES (?, ?, ?, ?, ?, ?, ?)';
const SPANS = 'SELECT machine, min(position), max(position + size) FROM store.history GROUP BY machine';
const FIRST_KEPT = `SELECT position FROM store.history WHERE machine = ? AND (position >= ? OR time >= ?)
  ORDER BY position LIMIT 1`;
const REMOVE = 'DELETE FROM store.history WHERE machine = ? AND position < ?';
const PREVIOUS = `SELECT position, CAST(entries AS BLOB) FROM store.history
  WHERE machine = ? AND position < ? AND time >= ? AND moves >= ? AND (? = '' OR instr(keys, ?))
  ORDER BY position DESC LIMIT 1`;
const END = Number.MAX_SAFE_INTEGER;

/** The part that is kept of all the history a device ever had, in bytes from its beginning. */
interface Span {
  readonly machine: string;
  start: number;
  end: number;
}

/** A damaged chunk is passed over: it should not hide the rest. */
function entriesOf(chunk: Buffer): HistoryEntry[] {
  try {
    return JSON.parse(chunk.toString());
  } catch {
    return [];
  }
}

/** Newest first. No statement stays open while it waits, so commits may go on. */
export function* readBackwards(connection: SqliteConnection, query: HistoryQuery): Iterable<HistoryEntry> {
  const { machine, key, since = -END, moves } = query;
  const quotedKey = key === undefined ? '' : JSON.stringify(key);
  const filter = [since, moves ? 1 : 0, quotedKey, quotedKey];
  for (let before = END, { limit } = query; limit > 0; ) {
    const chunk = connection.first<[number, Buffer]>(PREVIOUS, [machine, before, ...filter]);
    if (chunk === undefined) break;
    before = chunk[0];
    const found: HistoryEntry[] = [];
    selectNewest(entriesOf(chunk[1]), { ...query, limit }, found);
    limit -= found.length;
    yield* found;
  }
}

export const readHistory = (connection: SqliteConnection, query: HistoryQuery): HistoryEntry[] =>
  [...readBackwards(connection, query)].reverse();

function* chunksOf(entries: readonly HistoryEntry[]): Iterable<HistoryEntry[]> {
  let chunk: HistoryEntry[] = [];
  let keysLength = 0;
  for (const entry of entries) {
    if (entry.key !== undefined) keysLength += entry.key.length + 3;
    if (chunk.push(entry) < CHUNK && keysLength < KEYS_LENGTH) continue;
    yield chunk;
    chunk = [];
    keysLength = 0;
  }
  if (chunk.length > 0) yield chunk;
}

/**
 * Appends history in chunks: a device's entries of one commit share a row. The index holds each chunk's keys, so a
 * query for one key reads only the chunks that have it, and a commit still writes only at the index's end.
 */
export class HistoryWriter {
  private spans: Map<string, Span> | undefined;
  /** The bytes in all spans. */
  private size = 0;
  private sweptAt = -Infinity;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly limits: HistoryLimits,
  ) {}

  /** Adds and prunes, inside the caller's transaction. The last entry's time stands for the present. */
  append(entries: readonly HistoryEntry[]): void {
    const now = entries.at(-1)?.time;
    if (now === undefined) return;
    this.spans ??= this.readSpans();
    const { spans, limits } = this;
    const added = limits.size > 0 && limits.age > 0 ? this.addAll(spans, entries) : 0;
    this.size += added;
    if (Math.abs(now - this.sweptAt) >= Math.min(SWEEP_INTERVAL, limits.age / 10)) this.pruneOld(spans.values(), now);
    if (this.size > limits.size) this.pruneLargest([...spans.values()], added + MOST_PRUNED);
  }

  /** Call it when a transaction was rolled back. */
  forget(): void {
    this.spans = undefined;
    this.sweptAt = -Infinity;
  }

  private readSpans(): Map<string, Span> {
    const rows = this.connection.all<[string, number, number]>(SPANS);
    this.size = rows.reduce((sum, [, start, end]) => sum + end - start, 0);
    return new Map(rows.map(([machine, start, end]) => [machine, { machine, start, end }]));
  }

  private addAll(spans: Map<string, Span>, entries: readonly HistoryEntry[]): number {
    const byDevice = new Map<string, HistoryEntry[]>();
    for (const entry of entries) {
      if (byDevice.get(entry.machine)?.push(entry) === undefined) byDevice.set(entry.machine, [entry]);
    }
    let added = 0;
    for (const [machine, own] of byDevice) {
      const span = spans.get(machine) ?? { machine, start: 0, end: 0 };
      spans.set(machine, span);
      for (const chunk of chunksOf(own)) added += this.add(span, chunk);
    }
    return added;
  }

  private add(span: Span, chunk: readonly HistoryEntry[]): number {
    const keySet = new Set<string>();
    let time = -END;
    let moves = 0;
    for (const entry of chunk) {
      if (entry.key !== undefined) keySet.add(entry.key);
      if (entry.to !== undefined) moves++;
      time = Math.max(time, entry.time);
    }
    const keys = keySet.size === 0 ? '' : JSON.stringify([...keySet]);
    const text = JSON.stringify(chunk);
    const size = OVERHEAD + Buffer.byteLength(text) + 2 * (keys.length + span.machine.length);
    this.connection.run(ADD, [span.machine, span.end, size, time, moves, keys, text]);
    span.end += size;
    return size;
  }

  private pruneOld(spans: Iterable<Span>, now: number): void {
    let budget = MOST_PRUNED;
    for (const span of spans) {
      if (budget > 0 && span.start < span.end) budget -= this.prune(span, budget, now - this.limits.age);
    }
    if (budget > 0) this.sweptAt = now;
  }

  /** The device with the most history gives way, so that a chatty sensor cannot push out a door's. */
  private pruneLargest(spans: readonly Span[], most: number): void {
    const slack = Math.min(SLACK, this.limits.size / 16);
    let excess = Math.min(most, this.size - this.limits.size);
    while (excess > 0) {
      const largest = spans.reduce((one, other) => (other.end - other.start > one.end - one.start ? other : one));
      excess -= this.prune(largest, Math.max(slack, 1), END);
    }
  }

  /** Removes a device's oldest chunks until `bytes` are gone or a chunk is as new as `keptSince`. Gives the bytes. */
  private prune(span: Span, bytes: number, keptSince: number): number {
    const [kept = span.end] =
      this.connection.first<[number]>(FIRST_KEPT, [span.machine, span.start + bytes, keptSince]) ?? [];
    const pruned = kept - span.start;
    if (pruned > 0) this.connection.run(REMOVE, [span.machine, kept]);
    span.start = kept;
    this.size -= pruned;
    return pruned;
  }
}
