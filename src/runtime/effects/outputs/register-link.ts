import type { Alarm, Clock } from '../../../core/clock.js';
import type { Level } from '../../../device/output.js';
import { comparable } from '../../../device/report.js';
import type { ExchangeResult, Register } from '../../ports/output.js';
import { type OutputLink, TRIES } from './link.js';

/** One link's exchanges with its register, one at a time: each level that the link sends, and a regular check. */
export class RegisterLink {
  /** Why the last exchange failed. */
  failure: string | undefined;
  /** The safe level has been sent, and not read back yet. */
  owesSafe = false;
  private pending: Level | undefined;
  private running: { readonly level: Level | undefined; readonly abort: AbortController } | undefined;
  private alarm: Alarm | undefined;
  /** Set once it winds down: how often a safe level that fails is still tried again. */
  private triesLeft: number | undefined;
  private idle = (): void => {};

  constructor(
    private readonly link: OutputLink,
    private readonly register: Register,
    readonly safe: Level,
    private readonly clock: Clock,
  ) {}

  write(level: Level): void {
    const { running, safe } = this;
    this.pending = level;
    this.owesSafe = level === safe;
    // Any other write keeps its place in the queue, or on a busy wire none might ever get its turn.
    if (running?.level === undefined || (level === safe && running.level !== safe)) running?.abort.abort();
    this.next();
  }

  /** Ends the checks. Resolves when what is pending has been written, or has used up its tries. */
  async drain(): Promise<void> {
    this.triesLeft = TRIES - 1;
    if (this.running?.level === undefined) {
      this.running?.abort.abort();
      if (this.owesSafe) this.pending = this.safe;
    }
    await new Promise<void>((resolve) => {
      this.idle = resolve;
      this.next();
    });
  }

  /** Drops whatever has not gone out. */
  async close(): Promise<void> {
    this.pending = undefined;
    this.owesSafe = false;
    this.running?.abort.abort();
    await this.drain();
    await this.register.close();
  }

  private next(): void {
    const { clock, link, pending } = this;
    clock.clear(this.alarm);
    if (this.running !== undefined) return;
    this.pending = undefined;
    if (pending !== undefined) this.exchange(pending);
    else if (this.triesLeft !== undefined) this.idle();
    else {
      const { register, report } = link.wiring;
      // One lost answer does not mean that it is gone, so a second look follows soon.
      const doubt = this.failure !== undefined && link.confirmed ? report?.within : undefined;
      this.alarm = clock.after(Math.min(register?.every ?? Infinity, doubt ?? Infinity), () =>
        this.exchange(undefined),
      );
    }
  }

  private exchange(level: Level | undefined): void {
    const abort = new AbortController();
    this.running = { level, abort };
    const delivered = level === undefined ? undefined : this.link.sending();
    this.register.exchange({ level, safe: level === this.safe, signal: abort.signal }, (result) => {
      if (!abort.signal.aborted) {
        const failedBefore = this.failure !== undefined;
        this.failure = 'failure' in result ? result.failure : undefined;
        delivered?.(this.failure === undefined ? undefined : { why: this.failure, passing: true });
        if (level === undefined) this.checked(result, failedBefore);
        else this.written(level, result);
      }
      this.running = undefined;
      this.next();
    });
  }

  private written(level: Level, result: ExchangeResult): void {
    const reported = 'reported' in result ? comparable(result.reported) : undefined;
    if (reported === this.link.wiring.expected(level)) {
      if (this.pending === level) this.pending = undefined;
    } else if (level === this.safe && this.triesLeft) {
      this.triesLeft--;
      this.pending ??= level;
    }
    if (reported !== undefined) this.hear(reported);
  }

  private checked(result: ExchangeResult, failedBefore: boolean): void {
    const isThere = 'reported' in result;
    // As a repeat, which is news only if it differs. Hardware that is back is written again, whatever it says.
    if (isThere || failedBefore)
      this.link.hear({ topic: this.link.wiring.availability ?? '', payload: isThere, retained: true });
    if (isThere) this.hear(comparable(result.reported));
  }

  /** What was read says nothing of a level that has yet to be written. */
  private hear(reported: string): void {
    const { link } = this;
    if (this.pending !== undefined) return;
    this.owesSafe &&= reported !== link.wiring.expected(this.safe);
    link.hear({ topic: link.target, payload: reported, retained: false });
  }
}
