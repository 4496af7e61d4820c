/** The most publishes in flight, and the fewest that a slow broker is held to. */
export const WIDEST = 1024;
const NARROWEST = 8;
/** How long a publish may wait behind others at the broker. */
const QUEUE_MS = 250;

/**
 * Keeps only as many publishes in flight as the broker answers in a moment. NATS replicates each before it reads the
 * next, so behind a thousand states an OFF would wait for many seconds, and a ping until the connection is given up.
 * One publish at a time is timed.
 */
export class Pace {
  private timed: { readonly id: number; readonly at: number } | undefined;
  /** Answers since that one was sent. */
  private answers = 0;
  /** Of the line itself, without a queue. */
  private quickest = Number.POSITIVE_INFINITY;

  constructor(public window: number) {}

  sent(id: number): void {
    if (this.timed !== undefined) return;
    this.timed = { id, at: performance.now() };
    this.answers = 0;
  }

  answered(id: number): void {
    this.answers++;
    if (id !== this.timed?.id) return;
    const took = performance.now() - this.timed.at;
    this.timed = undefined;
    this.quickest = Math.min(this.quickest, took);
    const fits = Math.floor((this.answers * (this.quickest + QUEUE_MS)) / took);
    if (took > this.quickest + QUEUE_MS) this.window = Math.max(NARROWEST, Math.min(this.window, fits));
    else this.window = Math.min(WIDEST, Math.max(this.window, Math.min(2 * this.window, fits)));
  }
}
