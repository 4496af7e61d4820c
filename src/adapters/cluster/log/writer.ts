import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { requirePackage } from '../../../device/commonjs.js';
import { causeOf } from '../../../device/problem.js';
import { FencedError } from '../../../runtime/ports/store.js';
import type { Nats } from '../nats/connection.js';
import { framed, split, unframed } from '../nats/parts.js';
import { hasCode } from '../nats/streams.js';
import type { LogHeader, LogReader } from './reader.js';

const { JetStreamApiCodes } = requirePackage('@nats-io/jetstream');

const RETRY_MS = 100;
const NOTHING = Buffer.alloc(0);

/** A moment on two clocks: one stands still while the computer sleeps, and the other can be set back. */
export interface Moment {
  readonly now: number;
  readonly date: number;
}

export const moment = (): Moment => ({ now: performance.now(), date: Date.now() });

export interface WriterListener {
  /** The shard was this writer's at some time after that moment. */
  confirmed(asked: Moment): void;
  ended(why: FencedError): void;
}

/**
 * Appends to a shard's log, each time on the condition that the last message is its own. That is the fence: once
 * another daemon has appended, nothing more of this one gets in. An append never fails otherwise. It waits.
 */
export class LogWriter {
  last: number;
  /** Since the log was last cut short. */
  messages: number;
  bytes: number;
  /** Why the append under way has not gone through yet. */
  trouble: string | undefined;
  listener: WriterListener | undefined;
  private readonly shard: number;
  private readonly tenure = randomInt(2 ** 40);
  private turn: Promise<unknown> = Promise.resolve();
  private waitingSince: number | undefined;
  private end: FencedError | undefined;
  private interrupt: (why: FencedError) => void = () => {};

  constructor(
    private readonly nats: Nats,
    private readonly writer: string,
    reader: LogReader,
  ) {
    ({ shard: this.shard, last: this.last, messages: this.messages, bytes: this.bytes } = reader);
  }

  /** How long the append under way has waited, in milliseconds. Undefined if there is none. */
  get lag(): number | undefined {
    return this.waitingSince && performance.now() - this.waitingSince;
  }

  /** Appends in the order of the calls. Gives the sequence of the record's last message. */
  append(record: Buffer = NOTHING, marks?: Pick<LogHeader, 'released' | 'snapshot'>): Promise<number> {
    const done = this.turn.then(async () => {
      const pieces = split(record, this.nats.partSize);
      const { writer, tenure } = this;
      for (const [part, piece] of pieces.entries()) {
        const header: LogHeader = { after: this.last, writer, tenure, part, parts: pieces.length, ...marks };
        await new Promise<void>((resolve, reject) => {
          this.interrupt = reject;
          this.persist(framed(header, piece)).then(resolve, reject);
        });
      }
      return this.last;
    });
    this.turn = done.catch(() => {});
    return done;
  }

  /** Whether the leader's last message is still this writer's. It costs no write, and proves less than an append. */
  async isLast(): Promise<boolean> {
    const { last } = this;
    const { last_seq: found } = (await this.nats.manager.streams.info(this.stream)).state;
    return found >= last && (found <= this.last || this.waitingSince !== undefined);
  }

  /** Removes the messages before that one. */
  async cutBefore(sequence: number): Promise<void> {
    await this.nats.manager.streams.purge(this.stream, { seq: sequence });
  }

  /** Every append that waits, and every later one, is refused. */
  stop(why: string): void {
    if (this.end !== undefined) return;
    this.end = new FencedError(why);
    this.interrupt(this.end);
    this.listener?.ended(this.end);
  }

  private get stream(): string {
    return this.nats.names.logStream(this.shard);
  }

  private async persist(message: Buffer): Promise<void> {
    this.waitingSince = performance.now();
    // An answer to a later try may tell of the first.
    const first = moment();
    while (this.end === undefined) {
      try {
        const asked = moment();
        const fresh = await this.tryOnce(message);
        this.last = fresh ?? (await this.findOwn());
        this.messages++;
        this.bytes += message.length;
        this.waitingSince = this.trouble = undefined;
        this.listener?.confirmed(fresh === undefined ? first : asked);
        return;
      } catch (error) {
        this.trouble = causeOf(error);
        if (this.end === undefined) await sleep(RETRY_MS);
      }
    }
    throw this.end;
  }

  /** Undefined if the log has moved on. */
  private async tryOnce(message: Buffer): Promise<number | undefined> {
    const { client, names } = this.nats;
    try {
      const expect = { lastSubjectSequence: this.last };
      return (await client.publish(names.subject('log', this.shard), message, { expect })).seq;
    } catch (error) {
      if (hasCode(error, JetStreamApiCodes.StreamWrongLastSequence)) return undefined;
      throw error;
    }
  }

  /** A try whose answer was lost may have got in. Gives its sequence if so. */
  private async findOwn(): Promise<number> {
    const { manager, names } = this.nats;
    const found = await manager.streams.getMessage(this.stream, { last_by_subj: names.subject('log', this.shard) });
    const [header] = found === null ? [] : unframed<LogHeader>(found.data);
    const sequence = found?.seq ?? 0;
    if (header?.writer === this.writer && header.tenure === this.tenure && header.after === this.last) return sequence;
    // A new leader may not have applied all that it holds.
    if (sequence > this.last) this.stop('another daemon has taken the shard over');
    throw new Error(
      sequence < this.last ? 'the servers lack commits that they had confirmed' : 'an append is under way',
    );
  }
}
