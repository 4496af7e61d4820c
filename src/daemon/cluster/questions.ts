import { BEAT_MS, type Members } from '../../adapters/cluster/members/members.js';
import { type Calls, NotDelivered } from '../../adapters/cluster/nats/calls.js';
import type { RunningPlace } from './place.js';

export const ANSWER_MS = 3000;

/** What one daemon asks another. Without a place, it is about the daemon as a whole. */
export interface ClusterQuestion {
  readonly name: string;
  readonly place?: string;
  readonly content?: unknown;
}

/** What it answers, in a wrapper, as `absent` is no failure: the place has moved, and nothing was done. */
export interface ClusterAnswer<Value> {
  readonly value: Value;
  readonly absent?: true;
}

type Answerer<Subject> = (subject: Subject, content: never) => unknown;

/** Puts questions to a place, in this daemon or in whichever runs it. Both sides run the same code, so JSON is trusted. */
export class Questions {
  /** Undefined until NATS has been reached. */
  private link: { readonly calls: Calls; readonly members: Members } | undefined;
  private readonly ofPlaces = new Map<string, Answerer<RunningPlace>>();
  private readonly ofDaemon = new Map<string, (content: never) => unknown>();

  constructor(private readonly running: ReadonlyMap<string, RunningPlace>) {}

  connect(run: string, calls: Calls, members: Members): void {
    this.link = { calls, members };
    calls.serve<ClusterQuestion>(run, (question) => this.answer(question));
  }

  onPlace<Content>(name: string, answer: (place: RunningPlace, content: Content) => unknown): void {
    this.ofPlaces.set(name, answer);
  }

  onDaemon<Content>(name: string, answer: (content: Content) => unknown): void {
    this.ofDaemon.set(name, answer);
  }

  /** Throws `NotDelivered` if nobody runs the place now. After any other failure, it may have been carried out. */
  async askPlace<Value>(place: string, name: string, content?: unknown, timeout = ANSWER_MS): Promise<Value> {
    const question = { name, place, content };
    const owner = this.running.has(place) ? undefined : this.link?.members.ownerOf(place);
    const { value, absent } =
      owner === undefined ? await this.answer<Value>(question) : await this.call<Value>(owner.run, question, timeout);
    if (absent) throw new NotDelivered(`no daemon runs ${place} now`);
    return value;
  }

  async askDaemon<Value>(run: string, name: string, content?: unknown, timeout = ANSWER_MS): Promise<Value> {
    return (await this.call<Value>(run, { name, content }, timeout)).value;
  }

  private call<Value>(run: string, question: ClusterQuestion, timeout: number): Promise<ClusterAnswer<Value>> {
    if (!this.link?.members.connected) return Promise.reject(new NotDelivered('no NATS server answers'));
    const { calls, members } = this.link;
    return new Promise((resolve, reject) => {
      const watch = setInterval(
        () => members.isDead(run) && reject(new Error('it has fallen silent')),
        BEAT_MS,
      ).unref();
      void calls
        .call<ClusterAnswer<Value>>(run, question, timeout)
        .then(resolve, reject)
        .finally(() => clearInterval(watch));
    });
  }

  private async answer<Value>({ name, place, content }: ClusterQuestion): Promise<ClusterAnswer<Value>> {
    const [ofPlace, ofDaemon] = [this.ofPlaces.get(name), this.ofDaemon.get(name)];
    const subject = place === undefined ? undefined : this.running.get(place);
    if ((place === undefined ? ofDaemon : ofPlace) === undefined)
      throw new Error(`a daemon does not know the question "${name}"; run the same version of ufsm on each`);
    // The asker names the types of both, which are those of the function that was registered under the name.
    const value = await (place === undefined
      ? ofDaemon?.(content as never)
      : subject && ofPlace?.(subject, content as never));
    return { value: value as Value, absent: (place !== undefined && subject === undefined) || undefined };
  }
}
