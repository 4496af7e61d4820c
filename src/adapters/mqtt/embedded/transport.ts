import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Client, PublishPacket } from 'aedes';
import { topicProblem } from '../../../device/topic.js';
import type { Inbound, Outbound, Transport, TransportListener } from '../../../runtime/ports/transport.js';
import { cover, FilterSet } from '../filters.js';
import { LOOPBACK, MQTT_PORT, type TransportSettings } from '../settings.js';
import { type Listening, listen } from './broker.js';
import { Deduplication } from './deduplication.js';
import { HeldAcknowledgements } from './held-acknowledgements.js';
import { SessionHooks } from './hooks.js';
import { BrokerWarnings, EMBEDDED_LIMITS, type EmbeddedLimits } from './limits.js';
import { type BrokerJournal, type BrokerMessage, clientMessage, ownMessage } from './message.js';
import { RetainedMessages } from './retained.js';
import { queuedFor, Sessions } from './sessions.js';
import { takeMissed } from './stand-in/missed.js';
import { StartupBuffer, spellsOut } from './startup-buffer.js';
import { StartupStore } from './startup-store.js';

/** After a long outage, Tasmota tries to connect only every two minutes. */
const STARTUP_WAIT_MS = 180_000;
/** How long a stop waits for subscribers that are behind. */
const STOP_MS = 500;
const REPLAYED_A_TURN = 1000;
/** A Mosquitto bridge says here whether it is up, unless it is told not to. */
const BRIDGE_STATE = /^\$SYS\/broker\/connection\/[^/]+\/state$/;

export interface EmbeddedTransportSettings extends TransportSettings {
  /** Asked for at the start. Without it, retained messages and sessions end with the daemon. */
  readonly journal?: (() => BrokerJournal) | undefined;
  /** Milliseconds after the start in which a command waits for its hardware to subscribe. */
  readonly startupWait?: number;
  /** It runs without its daemon, so it says `offline`, and leaves what the daemon has missed in the store. */
  readonly standsIn?: boolean;
  readonly brokerLimits?: Partial<EmbeddedLimits>;
}

interface RunningBroker {
  readonly listener: TransportListener;
  readonly sessions: Sessions;
  readonly retained: RetainedMessages;
  readonly buffer: StartupBuffer;
  readonly hooks: SessionHooks;
  readonly acknowledgements: HeldAcknowledgements;
}

const bytesOf = ({ payload }: BrokerMessage): Buffer => (typeof payload === 'string' ? Buffer.from(payload) : payload);

function refusalOf(packet: PublishPacket): string | undefined {
  const { topic, retain } = packet;
  if (topic.startsWith('$SYS/') && !BRIDGE_STATE.test(topic)) return 'the topics under $SYS are reserved';
  // aedes does not check a will, and a retained topic that subscribers hang up on would do so for good.
  const problem = retain || !('cmd' in packet) ? topicProblem(topic) : undefined;
  return problem && `the topic of a will or a retained message ${problem}`;
}

/** A broker inside the daemon. The runtime is no client of it: it sees each message before the sender's answer. */
export class EmbeddedTransport implements Transport {
  /** Commands that wait for their hardware are in flight all that while, and must leave room for the rest. */
  readonly window = 20_000;
  received = 0;
  private running: RunningBroker | undefined;
  private listening: Listening | undefined;
  private stopping = false;
  private wanted = new FilterSet();
  private deduplication = new Deduplication();
  private readonly outgoing: [message: Outbound, delivered: () => void][] = [];

  constructor(private readonly settings: EmbeddedTransportSettings) {}

  /** Once started, it has the port that was really taken. */
  get url(): string {
    return this.listening?.url ?? `mqtt://${this.settings.host ?? LOOPBACK}:${this.settings.port ?? MQTT_PORT}`;
  }

  async start(listener: TransportListener, checkpoint: string | undefined): Promise<void> {
    const { log, startupWait = STARTUP_WAIT_MS } = this.settings;
    const limits = { ...EMBEDDED_LIMITS, ...this.settings.brokerLimits };
    const journal = this.settings.journal?.();
    const warnings = new BrokerWarnings(log);
    this.deduplication = new Deduplication(checkpoint);
    const retained = new RetainedMessages(journal, limits, warnings);
    const sessions = new Sessions(journal, limits, warnings);
    const buffer = new StartupBuffer(startupWait, limits, log, warnings, journal && new StartupStore(journal));
    buffer.restore(sessions);
    const hooks = new SessionHooks(sessions, retained, buffer, warnings);
    const acknowledgements = new HeldAcknowledgements(this.deduplication, limits, warnings);
    try {
      this.listening = await listen(this.settings, { log, limits, warnings, hooks, admit: this.admit.bind(this) });
    } catch (error) {
      buffer.stop();
      throw error;
    }
    this.running = { listener, sessions, retained, buffer, hooks, acknowledgements };
    this.listening.broker.on('client', ({ id }) => this.deduplication.connected(id));
    this.listening.broker.on('clientDisconnect', (client) => {
      if ('_disconnected' in client && client._disconnected) this.deduplication.left(client.id);
    });
    const { standsIn } = this.settings;
    // Before any level goes out, as they may change it.
    if (journal !== undefined && !standsIn) for (const message of takeMissed(journal)) this.pass(message);
    await listener.connected();
    listener.caughtUp?.();
    this.publish(this.status(standsIn ? 'offline' : 'online'), () => {});
    void this.replay(this.wanted, true);
  }

  subscribe(filters: readonly string[]): void {
    const added = filters.filter((filter) => !this.wanted.has(filter));
    this.wanted = new FilterSet(filters);
    if (added.length > 0 && this.running !== undefined) void this.replay(new FilterSet(added), false);
  }

  publish(message: Outbound, delivered: () => void): void {
    // After the acknowledgements of the same commit, and in one write with them.
    if (this.outgoing.push([message, delivered]) === 1) process.nextTick(() => this.send());
  }

  checkpoint(): string | undefined {
    return this.deduplication.checkpoint();
  }

  acknowledge(received: number): void {
    this.running?.acknowledgements.release(received);
  }

  async stop(): Promise<void> {
    const { running } = this;
    if (running === undefined || this.stopping) return;
    this.wanted = new FilterSet();
    this.stopping = true;
    await new Promise<void>((delivered) => this.publish(this.status('offline'), delivered));
    for (let waited = 0; running.sessions.busy && waited < STOP_MS; waited += 5) await sleep(5);
    this.running = undefined;
    running.buffer.stop();
    running.sessions.stop();
    await this.listening?.close();
  }

  /** Whether a client that names the topic, as hardware does and a logger does not, has been sent all that it is owed. */
  hasReached(topic: string): boolean {
    return [...(this.running?.sessions.match(topic) ?? [])].some(
      ([{ client, queue }, matching]) => client && !queue.busy && matching.some((each) => spellsOut(each, topic)),
    );
  }

  private status(payload: 'online' | 'offline'): Outbound {
    return { topic: this.settings.topics.status(this.settings.id), payload, qos: 1, retain: true };
  }

  private isOwn(topic: string): boolean {
    const { prefix } = this.settings.topics;
    return topic.startsWith(prefix) && topic[prefix.length] === '/';
  }

  /** A daemon publishes its machines' states and its status at each connection. */
  private isRepublished(topic: string): boolean {
    return this.isOwn(topic) && (topic.endsWith('/state') || topic.endsWith('/status'));
  }

  private send(): void {
    const { running } = this;
    if (running === undefined) return;
    const sent: (() => void)[] = [];
    for (const [outbound, delivered] of this.outgoing.splice(0)) {
      const problem = topicProblem(outbound.topic);
      if (problem !== undefined) {
        this.settings.log.error(`Cannot publish to ${JSON.stringify(outbound.topic)}: the topic ${problem}.`);
      }
      if (problem !== undefined || !this.routeOwn(running, outbound, delivered)) sent.push(delivered);
    }
    // By then the sockets have been written to.
    setImmediate(() => {
      if (this.running !== undefined) for (const delivered of sent) delivered();
    });
  }

  /**
   * True if `delivered` is left to the start-up buffer. What this stores needs no commit of its own: the outbox keeps
   * a command until a commit that has these changes too, and a level is sent again at each start.
   */
  private routeOwn({ sessions, retained, buffer }: RunningBroker, outbound: Outbound, delivered: () => void): boolean {
    const { topic, qos, level } = outbound;
    const message = ownMessage(outbound, this.isRepublished(topic));
    if (message.retain) retained.keep(message, 'daemon', qos === 0 ? 'lazily' : 'along');
    else if (level !== undefined) retained.supersede(topic);
    const takers = sessions.match(topic);
    for (const [session, matching] of takers) if (!session.offer(queuedFor(message, matching))) takers.delete(session);
    const wanted = this.wanted.matches(topic);
    if (wanted) this.pass({ topic, payload: bytesOf(message), qos, retained: false });
    // Errors and replies are for whoever listens now.
    return buffer.open && !this.isOwn(topic) && buffer.hold(message, takers, wanted, delivered);
  }

  private pass(message: Inbound): void {
    this.running?.listener.message(message);
    if (message.qos > 0) this.running?.listener.acknowledgementDue();
  }

  /** Routes a client's message at once, and holds its acknowledgement until all that it changed is stored. */
  private admit(client: Client | null, packet: PublishPacket, proceed: (error?: Error) => void): void {
    const { running } = this;
    // While stopping, nothing is acknowledged: the sender keeps it.
    if (running === undefined || this.stopping || client === null) return;
    const refusal = refusalOf(packet);
    if (refusal !== undefined) {
      proceed(new Error(refusal));
      return;
    }
    const { sessions, hooks, acknowledgements, listener } = running;
    const { topic, qos, dup, messageId: id } = packet;
    // "Online" on the topic of a client's will is true only for as long as that connection lasts.
    const presence = packet.retain && 'cmd' in packet && hooks.willTopicOf(client) === topic;
    const message = clientMessage(packet, presence || this.isRepublished(topic));
    const payload = bytesOf(message);
    const wanted = this.wanted.matches(topic);
    // A will has no id, and nobody waits for its acknowledgement.
    const numbered = qos > 0 && id !== undefined;
    const unreleased = numbered && qos === 2 ? sessions.of(client)?.unreleased : undefined;
    const remembered = numbered && (wanted || (qos === 2 && sessions.keeps(topic)));
    const seen = remembered && !this.deduplication.isNew(client.id, { id, dup, topic, payload });
    const repeated = seen || (numbered && dup && unreleased?.has(id) === true);
    if (numbered) unreleased?.add(id);

    // Subscribers at QoS 1 are promised each message at least once, so they get what only looks like a repeat.
    const stored = (qos < 2 || !repeated) && this.route(running, client, message, wanted);
    const awaited = numbered && (remembered || stored);
    if (awaited) this.received++;
    // Acknowledgements keep their order.
    const waits = awaited || (numbered && acknowledgements.has(client));
    if (waits) acknowledgements.add(client, this.received, message.bytes, proceed);
    if (wanted && !repeated) this.pass({ topic, payload, qos, retained: false, backlog: dup });
    if (waits) listener.acknowledgementDue();
    else proceed();
  }

  /** True if the message is not safe before the next commit. */
  private route({ sessions, retained }: RunningBroker, from: Client, message: BrokerMessage, wanted: boolean): boolean {
    // A reading that a machine has seen goes with its step, or a start would show the machine an older one.
    const writing = message.qos > 0 ? 'now' : wanted ? 'along' : 'lazily';
    let stored = message.retain && retained.keep(message, 'client', writing);
    for (const [session, matching] of sessions.match(message.topic, from)) {
      const queued = queuedFor(message, matching);
      if (session.offer(queued, true) && queued.serial !== undefined) stored = true;
    }
    return stored;
  }

  /** @param restoredOnly At the start, when the runtime has seen all that was published since as it came. */
  private async replay(added: FilterSet, restoredOnly: boolean): Promise<void> {
    // After what was published before.
    await nextTurn();
    let steps = 0;
    for (const filter of cover(added)) {
      for (const message of this.running?.retained.search(filter, restoredOnly) ?? []) {
        if (message !== undefined && added.matches(message.topic) && this.wanted.matches(message.topic)) {
          this.pass({ topic: message.topic, payload: bytesOf(message), qos: 0, retained: true });
        }
        if (++steps % REPLAYED_A_TURN === 0) await nextTurn();
      }
    }
  }
}
