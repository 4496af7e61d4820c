import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../device/duration.js';
import type { Delivered, Outbound, Transport, TransportListener } from '../../runtime/ports/transport.js';
import { within } from '../../runtime/within.js';
import { connect, SESSION_SECONDS } from './connection/connect.js';
import { type Connection, STRANDED, UNANSWERED } from './connection/connection.js';
import { HangUps } from './connection/hang-ups.js';
import { ConnectionLog } from './connection/log.js';
import { WIDEST } from './connection/pace.js';
import { hasLogin } from './connection/second-client.js';
import { Backlog } from './inbound/backlog.js';
import { keepsIds } from './inbound/numbering.js';
import { Receiver } from './inbound/receiver.js';
import { Stranding } from './inbound/stranding.js';
import { endpointOf, type TransportSettings } from './settings.js';
import { BrokerSubscriptions, OUTDATED_SESSION, type SubscriptionNotes } from './subscriptions.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** How long `start` waits for a broker that neither answers nor refuses. */
const START_MS = 3000;
const STOP_MS = 1500;
/** Before `online` is said again, if the broker refused it for now. */
const RETRY_MS = 1000;

export interface BrokerTransportSettings extends TransportSettings {
  readonly url: string;
  /** The runtime's limit in bytes. Of a much longer payload, only enough to exceed it is kept. */
  readonly maxPayload: number;
  /** Whether the broker keeps messages while the daemon is away. True unless given. */
  readonly persistent?: boolean;
  /** Keeps the list of subscriptions, so that the next run can end those it does not want. */
  readonly notes?: SubscriptionNotes;
  /** It is no daemon, so it has no will, says neither `online` nor `offline`, and leaves the daemon's session whole. */
  readonly unannounced?: boolean;
  /** Awaited before each connection, as one throws out whoever else has this id. */
  readonly mayConnect?: (signal: AbortSignal) => Promise<void>;
}

/** The way to an outside broker. */
export class BrokerTransport implements Transport {
  /** Without credentials. */
  readonly url: string;
  private readonly subscriptions: BrokerSubscriptions;
  private readonly receiver: Receiver;
  private readonly hangUps: HangUps;
  private readonly log: ConnectionLog;
  private readonly stopping = new AbortController();
  private connection: Connection | undefined;
  private filters: readonly string[] = [];
  /** The topic on which the daemon sends itself probes, once there has been a need for one. */
  private echo: string | undefined;
  /** Whether the last connection ended without the broker answering what it was sent. */
  private unanswered = false;
  /** Whether the broker gives it the daemon's session. Undefined until that is known, and for the daemon itself. */
  private borrows: boolean | undefined;
  private running: Promise<void> | undefined;

  constructor(private readonly settings: BrokerTransportSettings) {
    this.url = endpointOf(settings).shown;
    this.subscriptions = new BrokerSubscriptions(settings.notes);
    this.receiver = new Receiver({
      wants: (message) => message.topic !== this.echo && this.subscriptions.wants(message),
      keepsIds: () => keepsIds(settings),
      // A checkpoint is stored only along with something else.
      store: () => settings.notes?.keepNote('mqtt-session', new Date().toISOString()),
    });
    this.hangUps = new HangUps(this.status('online'));
    this.log = new ConnectionLog(settings.log, this.url, settings.id);
  }

  get window(): number {
    return Math.min(this.connection?.limits?.receiveMaximum ?? WIDEST, this.pace);
  }

  /** About how many publishes the broker answers in a quarter of a second, unless that is more than any window. */
  get pace(): number {
    return this.connection?.pace.window ?? WIDEST;
  }

  get mayRefuse(): boolean {
    return this.connection?.version === 5 && this.connection.limits?.maximumQoS !== 0;
  }

  get stalled(): boolean {
    return this.unanswered && !this.connection?.proven;
  }

  get received(): number {
    return this.receiver.received;
  }

  async start(listener: TransportListener, checkpoint: string | undefined): Promise<void> {
    this.receiver.restore(checkpoint);
    const firstAttempt = new Promise<void>((settled) => {
      this.running = this.keepConnected(listener, settled);
    });
    await within(START_MS, firstAttempt);
  }

  subscribe(filters: readonly string[]): void {
    this.filters = filters;
    this.subscriptions.want(this.echo === undefined ? filters : [...filters, this.echo]);
  }

  publish(message: Outbound, delivered: Delivered): void {
    this.connection?.publish(message, delivered);
  }

  checkpoint(): string | undefined {
    return this.settings.persistent === false ? undefined : this.receiver.checkpoint();
  }

  acknowledge(received: number): void {
    // What is not acknowledged stays in the session, for the daemon.
    if (!this.borrows) this.receiver.acknowledge(received);
  }

  /** @param quietly Without a word of being `offline`, as another daemon goes on under this id. */
  async stop(quietly = false): Promise<void> {
    this.stopping.abort();
    const { connection } = this;
    if (connection !== undefined) {
      // What comes from now on is not acknowledged, so the broker keeps it for the next run.
      this.receiver.stop();
      if (quietly || this.settings.unannounced) connection.end();
      else connection.publish(this.status('offline'), () => connection.end());
      await within(STOP_MS, connection.closed);
      connection.destroy();
    }
    await this.running;
  }

  private status(payload: 'online' | 'offline'): Outbound {
    return { topic: this.settings.topics.status(this.settings.id), payload, qos: 1, retain: true };
  }

  private async keepConnected(listener: TransportListener, settled: () => void): Promise<void> {
    const { signal } = this.stopping;
    let previous: Connection | undefined;
    while (!signal.aborted) {
      if (this.settings.mayConnect !== undefined) await this.settings.mayConnect(signal);
      const connection = signal.aborted ? undefined : await this.connect();
      previous?.destroy();
      previous = connection;
      if (connection !== undefined) await this.serve(connection, listener, settled);
      settled();
      const code = (await connection?.closed)?.code;
      if (code !== STRANDED) await sleep(this.log.backOff(), undefined, { signal }).catch(() => {});
    }
    previous?.destroy();
  }

  private async connect(): Promise<Connection | undefined> {
    const { notes, persistent = true, unannounced } = this.settings;
    if (unannounced) return this.openBesideDaemon();
    if (notes?.note(OUTDATED_SESSION.name) !== undefined) {
      const clean = await this.open(false);
      if (clean === undefined) return undefined;
      await clean.leave(STOP_MS);
      notes.keepNote(OUTDATED_SESSION.name, undefined);
      this.subscriptions.forgetSession();
    }
    return this.open(persistent);
  }

  /**
   * A broker may name clients by their login, as Mosquitto with `use_username_as_clientid`. A clean session would end the
   * daemon's there, with the events that wait in it. Only such a broker has a session for an id that never keeps one.
   */
  private async openBesideDaemon(): Promise<Connection | undefined> {
    if (!hasLogin(this.settings) || this.borrows === false) return this.open(false);
    const kept = await this.open(true);
    if (kept === undefined) return undefined;
    this.borrows = kept.sessionPresent;
    if (this.borrows) return kept;
    await kept.leave(STOP_MS);
    return this.open(false);
  }

  private open(persistent: boolean): Promise<Connection | undefined> {
    const { settings, log, hangUps } = this;
    const { signal } = this.stopping;
    return connect(settings, {
      clientId: `ufsm-${settings.id}`,
      persistent,
      will: settings.unannounced ? undefined : this.status('offline'),
      timeout: CONNECT_TIMEOUT_MS,
      deadline: settings.deadline,
      maxPayload: settings.maxPayload,
      refused: (what, why) => log.refused(what, why),
      downgraded: (filter) =>
        log.shortfall(`The broker grants only QoS 0 for ${JSON.stringify(filter)}, so its messages can be lost.`),
      hangUps,
      signal,
    }).catch((error: Error) => {
      if (!signal.aborted) log.failed(error.message);
      this.receiver.brokerWasDown = true;
      return undefined;
    });
  }

  /** Logs where the broker gives less than the daemon asked for. */
  private noteShortfalls({ sessionPresent, limits }: Connection): void {
    const { log } = this;
    if (limits?.retainAvailable === false) {
      log.shortfall('The broker keeps no retained messages, so a subscriber sees a state only when it changes.');
    }
    if (this.settings.persistent === false) return;
    if (!sessionPresent && this.subscriptions.expectsSession) {
      log.shortfall("The broker has lost the daemon's session, and with it any events that were waiting.");
    }
    const seconds = limits?.sessionExpiryInterval ?? SESSION_SECONDS;
    if (seconds < SESSION_SECONDS) {
      const kept = formatDuration(seconds * 1000);
      log.shortfall(`The broker keeps the daemon's session for only ${kept}, so a longer outage loses events.`);
    }
  }

  /** The topic that brings the daemon's own probes back. It is subscribed to from the first call on. */
  private echoTopic(): string {
    if (this.echo === undefined) {
      this.echo = this.settings.topics.probe(this.settings.id, 'echo');
      this.subscribe(this.filters);
    }
    return this.echo;
  }

  private probe(connection: Connection): void {
    const topic = this.echoTopic();
    // Behind the subscription, which leaves in the next turn.
    setImmediate(() => connection.publish({ topic, payload: 'probe', qos: 1, retain: false }, () => {}));
  }

  /** Resolves when the connection has ended. */
  private async serve(connection: Connection, listener: TransportListener, online: () => void): Promise<void> {
    const { signal } = this.stopping;
    this.log.connected(connection.version);
    this.noteShortfalls(connection);
    if (!connection.sessionPresent && this.receiver.forgetSession()) listener.acknowledgementDue();
    const echo = connection.sessionPresent && !this.borrows ? this.echoTopic() : undefined;
    const { subscribed } = await this.subscriptions.attach(connection);
    // The subscription to the echo has left by then.
    if (echo !== undefined) await nextTurn();
    if (signal.aborted) return connection.destroy();
    this.connection = connection;

    const current = (): boolean => !signal.aborted && this.connection === connection;
    const sayOnline = (): void => {
      if (!current()) return;
      if (this.settings.unannounced) {
        online();
        return;
      }
      connection.publish(this.status('online'), (failure) => {
        if (failure?.passing) setTimeout(sayOnline, RETRY_MS).unref();
        online();
      });
    };
    let [announced, answered] = [false, false];
    const announce = (backlog: boolean): void => {
      if (announced || !current()) return;
      announced = true;
      const ready = listener.connected(backlog);
      if (ready === undefined) sayOnline();
      else void ready.then(sayOnline);
    };
    const caughtUp = (): void => {
      announce(false);
      if (this.connection === connection) listener.caughtUp?.();
    };
    const backlog =
      echo === undefined
        ? undefined
        : new Backlog({
            mark: (payload) =>
              current() && connection.publish({ topic: echo, payload, qos: 1, retain: false }, () => {}),
            busy: () => !answered || this.receiver.holding,
            over: caughtUp,
          });
    void subscribed.then((agreed) => {
      answered = agreed;
      if (agreed && backlog === undefined) caughtUp();
    });
    // Only MQTT 5 lets the daemon ask for more messages in flight than the broker can hold packets.
    const watched = connection.version === 5 && this.settings.persistent !== false;
    const stranding = watched ? new Stranding(() => current() && this.probe(connection)) : undefined;
    this.receiver.attach(connection, listener, (message) => {
      backlog?.follow(message);
      // The states of a backlog must go out, not be merged.
      announce(backlog?.open ?? !answered);
      // A repeat was first sent on an earlier connection, however late it comes. Some brokers keep QoS 0 too.
      if (message.dup || backlog?.open) Object.assign(message, { backlog: true });
      if (connection.heldUp > 0) Object.assign(message, { waited: connection.heldUp });
      if (!stranding?.follows(message)) return true;
      connection.abandon(Object.assign(new Error('the broker left out messages of a burst'), { code: STRANDED }));
      return false;
    });

    const failure = await connection.closed;
    stranding?.stop();
    backlog?.stop();
    this.subscriptions.detach();
    this.receiver.detach();
    this.connection = undefined;
    if (signal.aborted) return;
    this.unanswered = failure?.code === UNANSWERED || !connection.proven;
    this.log.lost(failure, connection.blamed || failure?.code === STRANDED);
    if (announced) listener.disconnected(performance.now() - connection.heardAt);
  }
}
