import type { Nats } from '../nats/connection.js';
import { Assembly, type PartHeader, unframed } from '../nats/parts.js';
import { decodeRecord, type LogRecord } from './record.js';

/** How many messages are asked for at once, and about how many bytes. */
const MOST_ASKED = 128;
const MOST_BYTES = 2 * 1024 * 1024;

/** The first line of each message of a log. */
export interface LogHeader extends PartHeader {
  /** The sequence of the message before it. */
  readonly after: number;
  /** The run of the daemon that wrote it, and a number that differs for each time that it takes the shard. */
  readonly writer: string;
  readonly tenure: number;
  /** The writer has let go of the shard. */
  readonly released?: true;
  /** Everything that is stored has been written again since this sequence, so what came before it may go. */
  readonly snapshot?: number;
}

export interface RecordSink {
  apply(record: Required<LogRecord>): void;
  /** Forgets all that was applied. */
  clear(): void;
}

/**
 * Reads a shard's log, from its leader. That takes a request for each message, but no consumer, which could not be
 * made while the servers elect a leader for their own metadata.
 */
export class LogReader {
  /** The sequence of the last message that was read. */
  last = 0;
  header: LogHeader | undefined;
  messages = 0;
  bytes = 0;
  /** Reading began at this sequence, and no snapshot has yet made up for what came before it. */
  private gapBefore: number | undefined;
  private assembly = new Assembly();

  constructor(
    private readonly nats: Nats,
    readonly shard: number,
    private readonly sink: RecordSink,
  ) {}

  /** Reads on to the end. If it throws, it may be called again. */
  async catchUp(): Promise<void> {
    const { streams } = this.nats.manager;
    const stream = this.nats.names.logStream(this.shard);
    const { first_seq: first, last_seq: end, messages, bytes } = (await streams.info(stream)).state;
    if (end < this.last) this.restart(undefined);
    const batch = Math.max(8, Math.min(MOST_ASKED, Math.floor((MOST_BYTES * messages) / (bytes || 1))));
    for (let from = Math.max(first, this.last + 1); from <= end; from += batch) {
      const asked = Array.from({ length: Math.min(batch, end - from + 1) }, (_, at) =>
        streams.getMessage(stream, { seq: from + at }),
      );
      for (const message of await Promise.all(asked)) if (message !== null) this.add(message.seq, message.data);
    }
    if (this.gapBefore !== undefined || this.last < end)
      throw new Error(`part of the stream ${stream} is missing, up to sequence ${this.gapBefore ?? end}`);
  }

  private add(sequence: number, data: Uint8Array): void {
    const [header, piece] = unframed<LogHeader>(data);
    if (header.after !== this.last) this.restart(sequence);
    if ((header.snapshot ?? 0) >= (this.gapBefore ?? 0)) this.gapBefore = undefined;
    const whole = this.assembly.add(header, piece);
    if (whole?.length) this.sink.apply(decodeRecord(whole));
    this.last = sequence;
    this.header = header;
    this.messages++;
    this.bytes += data.length;
  }

  /** What is missing may have removed entries, so nothing from before it can be kept. */
  private restart(gapBefore: number | undefined): void {
    this.sink.clear();
    this.assembly = new Assembly();
    this.gapBefore = gapBefore;
    this.header = undefined;
    this.last = this.messages = this.bytes = 0;
  }
}
