import type { HistoryEntry, HistoryQuery } from '../../../runtime/observe/history.js';
import type { HistoryLimits } from '../../store/history.js';
import { selectNewest } from '../../store/select.js';
import type { HistoryChunk } from './record.js';

/** The most entries in one chunk, and what a chunk takes beyond its text. */
const CHUNK = 64;
const OVERHEAD = 100;
const SWEEP_INTERVAL = 60 * 60 * 1000;

const sizeOfChunk = ({ text }: HistoryChunk): number => OVERHEAD + text.length;

interface DeviceHistory {
  /** Oldest first. */
  chunks: HistoryChunk[];
  size: number;
}

/** A shard's history, in memory. */
export class ShardHistory {
  readonly devices = new Map<string, DeviceHistory>();
  /** Of the newest chunk that there has been. */
  serial = 0;
  private size = 0;
  private sweptAt = 0;

  constructor(private readonly limits: HistoryLimits) {}

  /** Turns the entries of one commit into chunks. They have yet to be added. */
  chunksOf(entries: readonly HistoryEntry[]): HistoryChunk[] {
    if (this.limits.size <= 0 || this.limits.age <= 0) return [];
    const byDevice = new Map<string, HistoryEntry[]>();
    for (const entry of entries) {
      if (byDevice.get(entry.machine)?.push(entry) === undefined) byDevice.set(entry.machine, [entry]);
    }
    const chunks: HistoryChunk[] = [];
    for (const [device, own] of byDevice) {
      for (let at = 0; at < own.length; at += CHUNK) {
        const some = own.slice(at, at + CHUNK);
        const time = some.reduce((newest, entry) => Math.max(newest, entry.time), 0);
        chunks.push({ device, serial: ++this.serial, time, text: JSON.stringify(some) });
      }
    }
    return chunks;
  }

  add(chunks: readonly HistoryChunk[]): void {
    for (const chunk of chunks) {
      this.serial = Math.max(this.serial, chunk.serial);
      this.of(chunk.device, sizeOfChunk(chunk)).chunks.push(chunk);
    }
    this.prune(chunks.at(-1)?.time ?? this.sweptAt);
  }

  /** Adds chunks from before those that it has. */
  addEarlier(earlier: readonly HistoryChunk[]): void {
    const known = new Set([...this.devices.values()].flatMap(({ chunks }) => chunks.map(({ serial }) => serial)));
    for (const chunk of earlier) {
      if (!known.has(chunk.serial)) this.of(chunk.device, sizeOfChunk(chunk)).chunks.push(chunk);
      known.add(chunk.serial);
    }
    for (const { chunks } of this.devices.values()) chunks.sort((a, b) => a.serial - b.serial);
    this.prune(this.sweptAt);
  }

  /** Newest first. Chunks may be added and dropped meanwhile. */
  *backwards(query: HistoryQuery): Iterable<HistoryEntry> {
    const { machine, key, since = -Infinity, moves } = query;
    const { chunks = [] } = this.devices.get(machine) ?? {};
    const clues = [...(key === undefined ? [] : [`"key":${JSON.stringify(key)}`]), ...(moves ? ['"to":'] : [])];
    for (let [at, before, limit] = [chunks.length - 1, Infinity, query.limit]; at >= 0 && limit > 0; at--) {
      const chunk = chunks[at];
      if (chunk === undefined || chunk.serial >= before) continue;
      before = chunk.serial;
      if (chunk.time < since || !clues.every((clue) => chunk.text.includes(clue))) continue;
      const found: HistoryEntry[] = [];
      selectNewest(JSON.parse(chunk.text), { ...query, limit }, found);
      limit -= found.length;
      yield* found;
    }
  }

  clear(): void {
    this.devices.clear();
    this.size = 0;
  }

  private of(device: string, growth: number): DeviceHistory {
    const own = this.devices.get(device) ?? { chunks: [], size: 0 };
    this.devices.set(device, own);
    own.size += growth;
    this.size += growth;
    return own;
  }

  /** The device with the most history gives way, a sixteenth of it at a time. */
  private prune(now: number): void {
    const { age, size } = this.limits;
    if (Math.abs(now - this.sweptAt) >= Math.min(SWEEP_INTERVAL, age / 10)) {
      this.sweptAt = now;
      for (const own of this.devices.values()) {
        const kept = own.chunks.findIndex(({ time }) => time >= now - age);
        this.drop(own, kept < 0 ? own.chunks.length : kept);
      }
    }
    while (this.size > size) {
      const largest = [...this.devices.values()].reduce((one, other) => (other.size > one.size ? other : one));
      this.drop(largest, Math.ceil(largest.chunks.length / 16));
    }
  }

  private drop(own: DeviceHistory, count: number): void {
    const freed = own.chunks.splice(0, count).reduce((sum, chunk) => sum + sizeOfChunk(chunk), 0);
    own.size -= freed;
    this.size -= freed;
  }
}
