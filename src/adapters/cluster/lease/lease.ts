import { type LogWriter, type Moment, moment } from '../log/writer.js';

/** A daemon that takes a shard that was not handed over waits this long, so a longer lease makes failover slower. */
export const LEASE_MS = 1500;
const RENEW_MS = 500;
/** Long enough for the servers to elect a leader, and for another daemon to take over if it can. */
export const NO_QUORUM_MS = 20_000;

const ageOf = ({ now, date }: Moment): number => Math.max(performance.now() - now, Date.now() - date);

export interface LeaseListener {
  /** The servers have confirmed nothing for a long time, or do so again. */
  quorum(present: boolean): void;
}

/**
 * Says whether this daemon may act for a shard right now. The fence keeps a former owner from storing anything, but not
 * from repeating an old command after it was frozen. So an owner acts only shortly after the servers have shown that it
 * still is one.
 */
export class Lease {
  ended = false;
  quorumLost = false;
  private confirmed: Moment | undefined;
  /** How many looks in a row have found it lapsed. Time that the daemon spent frozen does not count. */
  private lapses = 0;
  private asking = false;
  private waiting: (() => void)[] = [];
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly writer: LogWriter,
    private readonly listener: LeaseListener,
  ) {
    this.timer = setInterval(() => this.look(), RENEW_MS);
  }

  get held(): boolean {
    return this.confirmed !== undefined && ageOf(this.confirmed) < LEASE_MS;
  }

  /** Calls back as soon as it is held, and never if it ends first. */
  whenHeld(act: () => void): void {
    if (this.held) act();
    else if (!this.ended) {
      this.waiting.push(act);
      this.renew();
    }
  }

  untilHeld(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        signal.removeEventListener('abort', done);
        resolve();
      };
      signal.addEventListener('abort', done);
      this.whenHeld(done);
    });
  }

  /** An append that was asked for at that moment has got in. */
  extend(asked: Moment): void {
    if (this.ended || (this.confirmed !== undefined && asked.now < this.confirmed.now)) return;
    this.confirmed = asked;
    if (!this.held) return;
    this.lapses = 0;
    this.setQuorum(true);
    for (const act of this.waiting.splice(0)) this.whenHeld(act);
  }

  /** As if the wait for a quorum were over. */
  giveUp(): void {
    this.confirmed = undefined;
    this.setQuorum(false);
  }

  end(): void {
    this.ended = true;
    this.confirmed = undefined;
    this.waiting = [];
    clearInterval(this.timer);
  }

  private setQuorum(present: boolean): void {
    if (this.quorumLost !== present || this.ended) return;
    this.quorumLost = !present;
    this.listener.quorum(present);
  }

  private look(): void {
    this.lapses = this.held ? 0 : this.lapses + 1;
    if (LEASE_MS + this.lapses * RENEW_MS >= NO_QUORUM_MS) this.giveUp();
    if (this.confirmed === undefined || ageOf(this.confirmed) >= RENEW_MS) this.renew();
  }

  /** An idle shard should not wear out SD cards, so a read renews it. But a leader that was frozen too would lie. */
  private renew(): void {
    if (this.asking || this.writer.lag !== undefined) return;
    this.asking = true;
    const asked = moment();
    const ask = async (): Promise<void> => {
      const last = this.held && (await this.writer.isLast().catch(() => false));
      if (last && this.held) this.extend(asked);
      else await this.writer.append();
    };
    // The writer says itself when it is fenced.
    void ask()
      .catch(() => {})
      .finally(() => {
        this.asking = false;
      });
  }
}
