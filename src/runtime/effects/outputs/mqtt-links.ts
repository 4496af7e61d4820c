import type { Alarm, Clock } from '../../../core/clock.js';
import type { Level } from '../../../device/output.js';
import type { Shared } from '../../assemble.js';
import { Refusal } from '../../ingress/refusal.js';
import type { Received } from '../../ingress/subscriptions.js';
import { LONGEST_BACKLOG } from './backlog.js';
import type { LinkHost, OutputLink } from './link.js';

/** Links by a topic of theirs. */
class TopicIndex extends Map<string, Set<OutputLink>> {
  put(topic: string | undefined, link: OutputLink, present: boolean): void {
    if (topic === undefined) return;
    const links = this.get(topic) ?? new Set();
    links[present ? 'add' : 'delete'](link);
    if (links.size > 0) this.set(topic, links);
    else this.delete(topic);
  }
}

/** The links that reach their hardware through the broker. */
export class MqttLinks implements LinkHost {
  online = false;
  private readonly retired = new Set<OutputLink>();
  private readonly live = new Set<OutputLink>();
  private readonly listening = new TopicIndex();
  private readonly commanding = new TopicIndex();
  /** Set while the broker's backlog comes in. */
  private backlog: Alarm | undefined;
  private connection = 0;
  private lastHeard: Received | undefined;

  constructor(
    readonly clock: Clock,
    private readonly parts: () => Shared,
  ) {}

  /** Whether the broker's backlog is coming in. */
  get catchingUp(): boolean {
    return this.backlog !== undefined;
  }

  add(link: OutputLink, safe: Level): void {
    this.index(link, safe, true);
  }

  remove(link: OutputLink, safe: Level): void {
    this.index(link, safe, false);
  }

  enqueue(link: OutputLink): void {
    this.parts().publisher.level(link);
  }

  /** Whether a running machine has an output on that topic. */
  commands(topic: string): boolean {
    for (const link of this.commanding.get(topic) ?? []) if (!link.retired) return true;
    return false;
  }

  /** A plain command has gone to a topic of outputs, and may have undone their levels. */
  overwritten(topic: string): void {
    for (const link of this.commanding.get(topic) ?? [])
      if (link.level !== undefined && !link.manual) link.set(link.level);
  }

  /** Hears reports and availability on these filters. Returns the function that ends this. */
  listen(filters: readonly string[]): () => void {
    const ends = filters.map((filter) => this.parts().subscriptions.add(filter, (message) => this.hear(message)));
    return () => {
      for (const end of ends.splice(0)) end();
    };
  }

  /** Every level goes out again: once the broker's backlog is in, if it has one. */
  connected(backlog: boolean): void {
    this.connection++;
    if (backlog) this.backlog = this.clock.after(LONGEST_BACKLOG, () => this.caughtUp());
    else this.goOnline();
  }

  caughtUp(): void {
    if (this.backlog === undefined) return;
    this.endBacklog();
    this.goOnline();
  }

  disconnected(): void {
    this.connection++;
    this.online = false;
    this.endBacklog();
    for (const link of this.links()) link.pause();
  }

  goOnline(): void {
    const { connection } = this;
    const { journal, publisher, outputs } = this.parts();
    const resend = (): void => {
      if (connection !== this.connection) return;
      this.online = true;
      for (const link of this.links()) link.restart();
    };
    // Behind the levels that this commit decides, so that none goes out only to be replaced.
    if (!outputs.keptSafe) journal.afterCommit(resend);
    else {
      resend();
      publisher.send();
    }
  }

  close(): void {
    this.clock.clear(this.backlog);
  }

  private endBacklog(): void {
    this.clock.clear(this.backlog);
    this.backlog = undefined;
  }

  /** Loads that have yet to go safe come first. */
  private links(): OutputLink[] {
    return [...this.retired, ...this.live];
  }

  private index(link: OutputLink, safe: Level, present: boolean): void {
    const { wiring } = link;
    (link.retired ? this.retired : this.live)[present ? 'add' : 'delete'](link);
    this.listening.put(wiring.report?.topic, link, present);
    this.listening.put(wiring.availability, link, present);
    this.commanding.put(wiring.commands(safe)[0]?.topic, link, present);
  }

  /** False if it concerns no output. */
  private hear(message: Received): boolean {
    // Several filters may match one message.
    if (message === this.lastHeard) return false;
    this.lastHeard = message;
    const { topic, retained } = message.raw;
    const links = this.listening.get(topic);
    const payload = links && message.payload;
    if (links === undefined || payload instanceof Refusal) return false;
    for (const link of [...links]) link.hear({ topic, payload, retained });
    return true;
  }
}
