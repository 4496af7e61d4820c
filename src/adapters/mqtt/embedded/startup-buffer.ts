import type { Logger } from '../../../runtime/ports/logger.js';
import { inMib } from '../../../runtime/size.js';
import { ONLOOKER } from '../settings.js';
import { EvictionOrder } from './eviction-order.js';
import type { BrokerWarnings, EmbeddedLimits } from './limits.js';
import { type BrokerMessage, hasExpired } from './message.js';
import type { ClientSession } from './session.js';
import type { ClientSubscription } from './session-store.js';
import { queuedFor, type Sessions } from './sessions.js';
import type { StartupStore } from './startup-store.js';
import { TopicMap } from './topic-map.js';

interface HeldCommand {
  readonly message: BrokerMessage;
  readonly serial: number;
  /** The ids of the clients that have it, and the sessions that keep it for a client that is away. */
  readonly given: Set<string | ClientSession>;
  /** The filters through which they got it. */
  readonly filters: Set<string>;
  /** Those of earlier runs. A client that comes with one after a restart is likely the same, under a new id. */
  readonly served?: ReadonlySet<string>;
  /** Lets the outbox forget it. Until some client has it, that is where it is stored. */
  delivered: (() => void) | undefined;
  stored: boolean;
}

/** Behind a wildcard may be the hardware, or a logger. It gets a copy, and the command waits on. */
export const spellsOut = ({ topic: filter }: ClientSubscription, topic: string): boolean =>
  filter === topic || filter === `${topic}/#`;

/**
 * The embedded broker starts with the daemon, so at first nobody is subscribed, and an overdue "heater off" would go
 * nowhere. For a while after the start, such commands are kept for the hardware that is about to reconnect.
 */
export class StartupBuffer {
  /** In the order of publishing. */
  private readonly held = new Set<HeldCommand>();
  private readonly byTopic = new TopicMap<Set<HeldCommand>>();
  private readonly byLevel = new Map<string, HeldCommand>();
  private readonly evictions = new EvictionOrder<HeldCommand>();
  private timer: NodeJS.Timeout | undefined;
  private serial = 0;
  private bytes = 0;

  constructor(
    ms: number,
    private readonly limits: EmbeddedLimits,
    private readonly log: Logger,
    private readonly warnings: BrokerWarnings,
    private readonly store: StartupStore | undefined,
  ) {
    this.timer = setTimeout(() => this.end(), ms);
  }

  get open(): boolean {
    return this.timer !== undefined;
  }

  /** Takes up what still waited when the last run ended. */
  restore(sessions: Sessions): void {
    for (const { serial, message, clients, sessions: away, filters } of this.store?.read() ?? []) {
      const given = new Set([...clients, ...away.flatMap((id) => sessions.resumable(id) ?? [])]);
      // A level does no harm twice, as a notice or a pulse would.
      const served = message.level === undefined ? new Set(filters) : undefined;
      this.add({ message, serial, given, filters: new Set(filters), served, delivered: undefined, stored: true });
      this.serial = serial + 1;
    }
  }

  /**
   * Keeps a command if its hardware may be missing. True if nobody has it, and `delivered` is left to the buffer.
   * @param sessions Those that have just taken it.
   * @param overheard An input of the daemon's own has it. That is no sign that the hardware does.
   */
  hold(
    message: BrokerMessage,
    sessions: ReadonlyMap<ClientSession, ClientSubscription[]>,
    overheard: boolean,
    delivered: () => void,
  ): boolean {
    const { topic, level } = message;
    const takers = new Map([...sessions].filter(([{ id }]) => !id.startsWith(ONLOOKER)));
    const older = level === undefined ? undefined : this.byLevel.get(level);
    if (older !== undefined) this.remove(older);
    const heard = [...takers].some(([{ client }, matching]) => client && matching.some((s) => spellsOut(s, topic)));
    // Whatever follows a held command on its topic is held too, or the hardware would end on the older one.
    if (!this.byTopic.get(topic) && (message.qos === 0 || message.retain || heard)) return false;

    const given = new Set(Array.from(takers.keys(), (session) => (session.client ? session.id : session)));
    const serial = this.serial++;
    const taken = overheard || given.size > 0;
    const filters = new Set([...takers.values()].flat().map(({ topic: filter }) => filter));
    const held = { message, serial, given, filters, delivered: taken ? undefined : delivered, stored: false };
    this.add(held);
    if (taken) this.save(held);
    while (this.bytes > this.limits.startupBytes && this.evictions.next !== undefined) {
      const most = inMib(this.limits.startupBytes);
      this.warnings.say('startupBytes', `drops the oldest commands that wait for their hardware: it keeps ${most}`);
      this.remove(this.evictions.next);
    }
    return !taken;
  }

  /** Gives a client what has waited for these subscriptions of its. */
  handOver(session: ClientSession, subscriptions: readonly ClientSubscription[]): void {
    if (this.held.size === 0 || session.id.startsWith(ONLOOKER)) return;
    const due = new Map<HeldCommand, ClientSubscription[]>();
    for (const subscription of subscriptions) {
      for (const same of this.byTopic.search(subscription.topic)) {
        for (const held of same ?? []) due.set(held, [...(due.get(held) ?? []), subscription]);
      }
    }
    for (const [held, matching] of [...due].sort(([a], [b]) => a.serial - b.serial)) {
      const { message, given, served } = held;
      if (matching.every(({ topic: filter }) => served?.has(filter))) continue;
      if (!hasExpired(message) && !given.has(session.id) && !given.has(session)) {
        session.offer(queuedFor(message, matching));
      }
      if (matching.some((subscription) => spellsOut(subscription, message.topic))) this.remove(held);
      else if (!given.has(session.id)) {
        given.add(session.id);
        for (const { topic: filter } of matching) held.filters.add(filter);
        this.save(held);
        this.settle(held);
      }
    }
  }

  /** What nobody has is not called delivered, so the next run sends it again. The rest is in the store. */
  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const held of this.held) held.delivered = undefined;
  }

  private add(held: HeldCommand): void {
    const { topic, level, bytes } = held.message;
    this.held.add(held);
    this.evictions.add(held);
    this.byTopic.set(topic, (this.byTopic.get(topic) ?? new Set<HeldCommand>()).add(held));
    if (level !== undefined) this.byLevel.set(level, held);
    this.bytes += bytes;
  }

  private save(held: HeldCommand): void {
    const { serial, message, given } = held;
    // The next start sends the level that holds by then.
    if (message.level !== undefined && !message.last) return;
    const clients = [...given].filter((taker) => typeof taker === 'string');
    const sessions = [...given].flatMap((taker) => (typeof taker === 'string' ? [] : taker.id));
    this.store?.keep({ serial, message, clients, sessions, filters: [...held.filters] });
    held.stored = true;
  }

  private settle(held: HeldCommand): void {
    // Once the sockets have been written to.
    if (held.delivered !== undefined) setImmediate(held.delivered);
    held.delivered = undefined;
  }

  private remove(held: HeldCommand): void {
    const { topic, level, bytes } = held.message;
    const same = this.byTopic.get(topic);
    this.held.delete(held);
    this.evictions.delete(held);
    same?.delete(held);
    if (same?.size === 0) this.byTopic.delete(topic);
    if (level !== undefined) this.byLevel.delete(level);
    this.bytes -= bytes;
    if (held.stored) this.store?.remove(held.serial);
    this.settle(held);
  }

  private end(): void {
    this.timer = undefined;
    const unheard = [...this.held].filter(({ delivered }) => delivered !== undefined);
    for (const held of this.held) this.remove(held);
    const topics = [...new Set(unheard.map(({ message }) => message.shown ?? message.topic))];
    if (topics.length === 0) return;
    const named = topics.slice(0, 3).join(', ') + (topics.length > 3 ? ` and ${topics.length - 3} more` : '');
    this.log.info(`Nothing has subscribed to ${named} since the start, so the commands sent there are dropped.`);
  }
}
