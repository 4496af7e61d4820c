import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Address, Watcher } from '../../../runtime/observe/view.js';
import { sizeOf } from '../../../runtime/size.js';
import type { GatewayWatcher } from '../../../web/api/gateway/gateway.js';
import type { RunningPlace } from '../place.js';
import type { Questions } from '../questions.js';

const KINDS = ['step', 'state', 'removed', 'output', 'faults'] as const;
/** A question waits for news this long, and for more of it once there is some. */
const WAIT_MS = 1000;
const GATHER_MS = 50;
/** A place stops gathering for a daemon that has not asked for this long. */
const IDLE_MS = 5000;
/** Of one answer. Past the first, only news that the asker has an interest in is kept. */
const SOME_BYTES = 64 * 1024;
const MOST_BYTES = 1024 * 1024;

/** A call of a watcher. Its first argument always names a machine. */
type NewsItem = readonly [kind: (typeof KINDS)[number], about: Address, more?: unknown];

interface NewsQuestion {
  readonly asker: string;
  readonly interests: readonly Partial<Address>[];
}

interface NewsAnswer {
  readonly items: readonly NewsItem[];
  readonly missed: number;
  /** The place has only now begun to gather for this asker. */
  readonly fresh: boolean;
}

/** Gathers what a place's watchers are told, for one daemon that keeps asking. */
class NewsFeed {
  private items: NewsItem[] = [];
  private bytes = 0;
  private missed = 0;
  private interests: NewsQuestion['interests'] = [];
  private wake = (): void => {};
  private readonly idle: NodeJS.Timeout;

  constructor({ runtime }: RunningPlace, ended: () => void) {
    const tell = (kind: NewsItem[0]) => (about: Address, more?: unknown) => this.add([kind, about, more]);
    const unwatch = runtime.watch(Object.fromEntries(KINDS.map((kind) => [kind, tell(kind)])));
    this.idle = setTimeout(() => {
      unwatch();
      ended();
    }, IDLE_MS).unref();
  }

  async next(interests: NewsQuestion['interests']): Promise<NewsAnswer> {
    this.interests = interests;
    this.idle.refresh();
    if (this.items.length === 0) {
      await new Promise<void>((wake) => {
        this.wake = wake;
        setTimeout(wake, WAIT_MS).unref();
      });
    }
    await sleep(GATHER_MS, undefined, { ref: false });
    const { items, missed } = this;
    [this.items, this.bytes, this.missed] = [[], 0, 0];
    return { items, missed, fresh: false };
  }

  private add(item: NewsItem): void {
    const [, { machine, key }] = item;
    const matters = (wanted: Partial<Address>): boolean =>
      (wanted.machine ?? machine) === machine && (wanted.key ?? key) === key;
    if (this.bytes < SOME_BYTES || (this.bytes < MOST_BYTES && this.interests.some(matters))) {
      this.items.push(item);
      this.bytes += sizeOf(item);
    } else this.missed++;
    this.wake();
  }
}

const feeds = new WeakMap<RunningPlace, Map<string, NewsFeed>>();

export function answerNews(place: RunningPlace, { asker, interests }: NewsQuestion): NewsAnswer | Promise<NewsAnswer> {
  const own = feeds.get(place) ?? new Map<string, NewsFeed>();
  feeds.set(place, own);
  const feed = own.get(asker);
  if (feed !== undefined) return feed.next(interests);
  own.set(asker, new NewsFeed(place, () => own.delete(asker)));
  return { items: [], missed: 0, fresh: true };
}

/** Tells a watcher the news of every place, wherever that runs. Gives the function that ends this. */
export function followNews(questions: Questions, places: () => readonly string[], watcher: GatewayWatcher): () => void {
  const asker = randomUUID();
  const followed = new Set<string>();
  let over = false;
  const follow = async (place: string): Promise<void> => {
    followed.add(place);
    for (let [first, whole] = [true, true]; !over && places().includes(place); first = false) {
      const question: NewsQuestion = { asker, interests: watcher.interests?.() ?? [{}] };
      const answer = await questions.askPlace<NewsAnswer>(place, 'news', question).catch(() => undefined);
      if (over) break;
      const gap = answer === undefined ? whole : answer.fresh && !first;
      if (gap || answer?.missed) watcher.missed?.(answer?.missed || 1);
      whole = answer !== undefined;
      for (const [kind, ...told] of answer?.items ?? []) {
        // The feed has noted the arguments that a watcher's method of that name was given.
        (watcher[kind] as Watcher['state'])?.(...(told as Parameters<Required<Watcher>['state']>));
      }
      if (answer === undefined) await sleep(WAIT_MS / 4, undefined, { ref: false });
    }
    followed.delete(place);
  };
  const followAll = (): void => {
    for (const place of places()) if (!followed.has(place)) void follow(place);
  };
  const timer = setInterval(followAll, WAIT_MS).unref();
  followAll();
  return () => {
    over = true;
    clearInterval(timer);
  };
}
