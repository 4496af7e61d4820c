import { causeOf } from '../../../device/problem.js';
import type { HistoryEntry, HistoryQuery } from '../../../runtime/observe/history.js';
import type { Logger } from '../../../runtime/ports/logger.js';
import { type Change, FencedError, type Shelf, type Store } from '../../../runtime/ports/store.js';
import type { HistoryArchive } from './archive.js';
import { HISTORY_SERIAL, type ShardContents } from './contents.js';
import { encodeRecord } from './record.js';
import type { LogWriter } from './writer.js';

/** Reading a message costs a takeover about as much as reading this many bytes. */
const MESSAGE_COST = 2048;
/** The log is cut short when it is twice its contents, and this much more. */
const SPARE = 4 * 1024 * 1024;
/** A snapshot is written in pieces of this size, between commits. */
const SNAPSHOT_PIECE = 192 * 1024;
const RETRY_MS = 10_000;

/** The store of one shard: its contents in memory, and each commit an append to its replicated log. */
export class ShardStore implements Store {
  private snapshotting = false;
  private nextTry = 0;

  constructor(
    private readonly contents: ShardContents,
    private readonly writer: LogWriter,
    private readonly archive: HistoryArchive,
    private readonly log: Logger,
  ) {}

  read(shelf: Shelf, group: string): Iterable<readonly [name: string, value: string]> {
    return this.contents.read(shelf, group);
  }

  async commit(changes: readonly Change[], entries: readonly HistoryEntry[]): Promise<void> {
    const record = { changes, history: this.contents.history.chunksOf(entries) };
    this.contents.apply(record);
    await this.writer.append(encodeRecord(record));
    this.snapshotIfDue();
  }

  history(query: HistoryQuery): HistoryEntry[] {
    return [...this.historyBackwards(query)].reverse();
  }

  historyBackwards(query: HistoryQuery): Iterable<HistoryEntry> {
    return this.contents.history.backwards(query);
  }

  /** Says in the log that the next daemon need not wait for this one to fall silent. */
  async close(): Promise<void> {
    await this.writer.append(undefined, { released: true });
    this.writer.stop('the shard was handed over');
  }

  /**
   * Writes every entry again, and then removes what came before. Commits go on between the pieces: whichever of the two
   * is later in the log has the newer value, so the log is right wherever this is cut off.
   */
  async snapshot(): Promise<void> {
    const { contents, writer } = this;
    const { serial } = contents.history;
    const mark = { changes: [{ ...HISTORY_SERIAL, value: String(serial) }] };
    contents.apply(mark);
    const began = await writer.append(encodeRecord(mark));
    const [messages, bytes] = [writer.messages, writer.bytes];
    await this.archive.update(serial);
    let [changes, size]: [Change[], number] = [[], 0];
    for (const change of contents.all()) {
      changes.push(change);
      size += 32 + change.name.length + (change.value?.length ?? 0);
      if (size < SNAPSHOT_PIECE) continue;
      await writer.append(encodeRecord({ changes }));
      [changes, size] = [[], 0];
    }
    await writer.append(encodeRecord({ changes }));
    await writer.append(undefined, { snapshot: began });
    await writer.cutBefore(began);
    writer.messages -= messages;
    writer.bytes -= bytes;
  }

  private snapshotIfDue(): void {
    const { writer, contents } = this;
    if (this.snapshotting || writer.bytes + writer.messages * MESSAGE_COST < 2 * contents.size + SPARE) return;
    if (performance.now() < this.nextTry) return;
    this.snapshotting = true;
    this.snapshot()
      .catch((error: unknown) => {
        this.nextTry = performance.now() + RETRY_MS;
        if (!(error instanceof FencedError)) this.log.debug(`The log could not be cut short yet: ${causeOf(error)}`);
      })
      .finally(() => {
        this.snapshotting = false;
      });
  }
}
