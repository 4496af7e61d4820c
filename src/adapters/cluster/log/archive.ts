import type { Nats } from '../nats/connection.js';
import { Assembly, framed, type PartHeader, split, unframed } from '../nats/parts.js';
import type { ShardHistory } from './history.js';
import { decodeRecord, encodeRecord, type HistoryChunk } from './record.js';

/** A batch of one device's chunks in the stream: where it begins, and its newest serial. */
interface ArchivedBatch {
  readonly sequence: number;
  readonly serial: number;
}

/**
 * History is committed with its step, in the log. Before the log is cut short it is copied to a stream of its own, so
 * that a daemon that takes a shard over need not wait for it.
 */
export class HistoryArchive {
  /** Oldest first. */
  private readonly batches = new Map<string, ArchivedBatch[]>();
  private loading: Promise<void> | undefined;

  constructor(
    private readonly nats: Nats,
    private readonly shard: number,
    private readonly history: ShardHistory,
  ) {}

  /** Adds what is archived to the history, once. If it throws, it may be called again. */
  load(): Promise<void> {
    this.loading ??= this.read().catch((error: unknown) => {
      this.loading = undefined;
      throw error;
    });
    return this.loading;
  }

  /** Archives the chunks up to that serial, and removes those that the history no longer keeps. */
  async update(upTo: number): Promise<void> {
    await this.load();
    for (const [device, { chunks }] of [...this.history.devices]) {
      const batches = this.batchesOf(device);
      const archived = batches.at(-1)?.serial ?? 0;
      const due = chunks.filter(({ serial }) => serial > archived && serial <= upTo);
      for (const batch of this.inBatches(due)) batches.push(await this.write(device, batch));
      const stale = batches.filter(({ serial }) => serial < (chunks[0]?.serial ?? Infinity)).length;
      if (stale === 0) continue;
      const [filter, seq] = [this.subject(device), batches[stale]?.sequence];
      await this.nats.manager.streams.purge(this.nats.names.historyStream, seq ? { filter, seq } : { filter });
      batches.splice(0, stale);
    }
  }

  private subject(device: string): string {
    return this.nats.names.subject('history', this.shard, device);
  }

  private batchesOf(device: string): ArchivedBatch[] {
    const batches = this.batches.get(device) ?? [];
    this.batches.set(device, batches);
    return batches;
  }

  private *inBatches(chunks: readonly HistoryChunk[]): Iterable<HistoryChunk[]> {
    let [batch, size]: [HistoryChunk[], number] = [[], 0];
    for (const chunk of chunks) {
      batch.push(chunk);
      size += chunk.text.length + 64;
      if (size < this.nats.partSize * 0.75) continue;
      yield batch;
      [batch, size] = [[], 0];
    }
    if (batch.length > 0) yield batch;
  }

  private async write(device: string, history: readonly HistoryChunk[]): Promise<ArchivedBatch> {
    const pieces = split(encodeRecord({ history }), this.nats.partSize);
    let sequence = 0;
    for (const [part, piece] of pieces.entries()) {
      const { seq } = await this.nats.client.publish(
        this.subject(device),
        framed({ part, parts: pieces.length }, piece),
      );
      sequence ||= seq;
    }
    return { sequence, serial: history.at(-1)?.serial ?? 0 };
  }

  private async read(): Promise<void> {
    const { manager, names } = this.nats;
    const assembly = new Assembly();
    const chunks: HistoryChunk[] = [];
    this.batches.clear();
    for (let [seq, sequence] = [1, 0]; ; ) {
      const query = { seq, next_by_subj: this.subject('*') };
      const message = await manager.streams.getMessage(names.historyStream, query);
      if (message === null) break;
      seq = message.seq + 1;
      const [header, piece] = unframed<PartHeader>(message.data);
      if (header.part === 0) sequence = message.seq;
      const whole = assembly.add(header, piece);
      const batch = whole === undefined ? [] : decodeRecord(whole).history;
      const newest = batch.at(-1);
      if (newest !== undefined) this.batchesOf(newest.device).push({ sequence, serial: newest.serial });
      for (const chunk of batch) chunks.push(chunk);
    }
    this.history.addEarlier(chunks);
  }
}
