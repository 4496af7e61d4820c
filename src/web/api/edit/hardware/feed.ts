import type { ServerResponse } from 'node:http';
import type { HardwareItem } from '../../../../adapters/hardware/offer.js';
import { causeOf } from '../../../../device/problem.js';
import { HttpError, STANDING_HEADERS } from '../../http/answer.js';
import type { EditContext } from '../route.js';
import { Survey } from './survey.js';

/** One line of `GET ui/edit/hardware`. */
export interface HardwareNews {
  /** New, or changed. */
  readonly items: readonly HardwareItem[];
  readonly gone: readonly string[];
  /** What was left out or went wrong. They replace the earlier ones. */
  readonly notes: readonly string[];
  /** Whether all that was there at the start has been sent. */
  readonly complete: boolean;
  /** The daemon's time, in milliseconds since 1970. */
  readonly now: number;
}

/** docs/how-to/editing.md states the first two. */
export const FEED_LIMITS = {
  pickers: 4,
  lastsMs: 5 * 60_000,
  /** Work is done for this long at a time, so that no machine waits for it. */
  sliceMs: 5,
  restMs: 25,
  /** While nothing waits. */
  pauseMs: 200,
  /** A line without news keeps the connection from being taken for stuck. */
  heartbeatMs: 5000,
  /** A picker that is further behind than this is ended. */
  waitingIds: 50_000,
};

interface OpenPicker {
  readonly response: ServerResponse;
  readonly waiting: Set<string>;
  readonly until: number;
  status: string;
  complete: boolean;
  toldAt: number;
}

/** Tells each open picker of the hardware. Nothing listens while there is none. */
export class HardwareFeed {
  private readonly pickers = new Set<OpenPicker>();
  private survey: Survey | undefined;
  private timer: NodeJS.Timeout | undefined;
  private closing: Promise<unknown> | undefined;

  constructor(
    private readonly context: Pick<EditContext, 'options' | 'folder' | 'gateway' | 'log'>,
    private readonly limits = FEED_LIMITS,
  ) {}

  add(response: ServerResponse): void {
    const { pickers: most, lastsMs, restMs } = this.limits;
    if (this.pickers.size >= most)
      throw new HttpError(503, `${most} hardware pickers are open, which is the limit; close one`);
    // The last header tells nginx not to hold lines back.
    response.writeHead(200, { ...STANDING_HEADERS, 'content-type': 'application/x-ndjson', 'x-accel-buffering': 'no' });
    if (response.req.method === 'HEAD' || response.req.socket.destroyed) return void response.end();
    const waiting = new Set(this.survey?.catalog.ids);
    const picker = { response, waiting, until: performance.now() + lastsMs, status: '', complete: false, toldAt: 0 };
    this.pickers.add(picker);
    response.once('close', () => this.remove(picker));
    if (this.survey !== undefined) return;
    this.survey = new Survey(this.context, (id) => {
      for (const one of this.pickers) if (one.waiting.add(id).size > this.limits.waitingIds) this.remove(one);
    });
    this.survey.start();
    this.later(restMs);
  }

  async stop(): Promise<void> {
    for (const picker of this.pickers) this.remove(picker);
    await this.closing;
  }

  private remove(picker: OpenPicker): void {
    picker.response.end();
    if (!this.pickers.delete(picker) || this.pickers.size > 0) return;
    clearTimeout(this.timer);
    this.closing = Promise.allSettled([this.closing, this.survey?.stop()]);
    this.survey = undefined;
  }

  private later(ms: number): void {
    this.timer = setTimeout(() => {
      try {
        const busy = this.survey !== undefined && this.work(this.survey);
        if (this.survey !== undefined) this.later(busy ? this.limits.restMs : this.limits.pauseMs);
      } catch (error) {
        this.context.log.error(`The hardware could not be listed: ${causeOf(error)}`);
        void this.stop();
      }
    }, ms);
  }

  /** True if more is to be done. */
  private work(survey: Survey): boolean {
    const { sliceMs } = this.limits;
    let unread = true;
    for (const end = performance.now() + sliceMs; unread && performance.now() < end; )
      unread = survey.catalog.readOne();
    let busy = unread || survey.awaited > 0;
    for (const picker of this.pickers) {
      if (performance.now() >= picker.until) this.remove(picker);
      else if (!picker.response.writableNeedDrain) {
        this.tell(picker, survey, !unread && survey.awaited === 0);
        busy ||= picker.waiting.size > 0;
      }
    }
    return busy;
  }

  private tell(picker: OpenPicker, { catalog }: Survey, settled: boolean): void {
    const [items, gone]: [HardwareItem[], string[]] = [[], []];
    const end = performance.now() + this.limits.sliceMs;
    for (const id of picker.waiting) {
      picker.waiting.delete(id);
      const item = catalog.view(id);
      if (item === undefined) gone.push(id);
      else items.push(item);
      if (performance.now() >= end) break;
    }
    picker.complete ||= settled && picker.waiting.size === 0;
    const rest = { notes: [...catalog.notes], complete: picker.complete };
    const status = JSON.stringify(rest);
    const isDue = status !== picker.status || performance.now() - picker.toldAt >= this.limits.heartbeatMs;
    if (items.length + gone.length === 0 && !isDue) return;
    [picker.status, picker.toldAt] = [status, performance.now()];
    const news: HardwareNews = { items, gone, ...rest, now: Date.now() };
    picker.response.write(`${JSON.stringify(news)}\n`);
  }
}
