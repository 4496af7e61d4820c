import { Duplex } from 'node:stream';
import type { IClientOptions, MqttClient } from 'mqtt';
import { requirePackage } from '../../../device/commonjs.js';
import type { Delivered, Outbound } from '../../../runtime/ports/transport.js';
import { within } from '../../../runtime/within.js';
import { Deadline } from './deadline.js';
import { FilterRequests, type RequestListener } from './filter-requests.js';
import type { HangUps } from './hang-ups.js';
import { Pace, WIDEST } from './pace.js';
import { type Frame, PacketReader, PacketType, type Publish, readPublish } from './packet-reader.js';
import { PacketWriter } from './packet-writer.js';
import { BLAMELESS, publishFailure, reasonOf } from './reason-codes.js';
import { type BrokerLimits, SendWindow } from './send-window.js';

const mqtt = requirePackage('mqtt');

/** Room for a topic and properties, on top of the payload limit. */
const HEADROOM = 2 ** 20;
const FIRST_WINDOW = 32;
const DEADLINE_MS = 10_000;
/** A ping is answered in each keep-alive interval. A silence this many times as long is a hold-up. */
const LONGEST_SILENCE = 1.2;

/** The code of a failure that is the daemon's own decision to make a new connection. */
export const UNANSWERED = 'unanswered';
export const STRANDED = 'stranded';

const NOT_MQTT = 'what came back is not MQTT; check the port, and whether it wants mqtts:// or ws://';

/** Its code is a name from Node, or a number from the broker. */
export type ConnectionFailure = Error & { readonly code?: string | number };

export interface ConnectionOptions extends RequestListener {
  readonly mqtt: IClientOptions & { readonly protocolVersion: 4 | 5 };
  /** A payload longer than this may arrive cut, though never to this length or less. */
  readonly maxPayload: number;
  /** What is known of a broker that cannot state its limits. */
  readonly limits?: BrokerLimits | undefined;
  /** Milliseconds that the broker has to answer a publish or a subscription. */
  readonly deadline?: number;
  readonly hangUps?: HangUps;
}

/**
 * One connection to a broker, never reopened. MQTT.js runs the handshake, the subscriptions and the keep-alive.
 * PUBLISH and PUBACK bypass it, because it cannot hold back an acknowledgement while it reads on, takes in a message
 * of any size, and resends from a queue without bounds.
 */
export class Connection {
  /** True once the broker has accepted; false if the connection ends first. */
  readonly accepted: Promise<boolean>;
  /** Resolves to what went wrong, or to undefined if the connection was simply closed. */
  readonly closed: Promise<ConnectionFailure | undefined>;
  sessionPresent = false;
  /** Whether the broker hung up on one message that was sent alone to see if it would. */
  blamed = false;
  /** When the broker last sent anything, by `performance.now()`. */
  heardAt = 0;
  readonly pace: Pace;

  private readonly client: MqttClient;
  /** What MQTT.js takes for the socket. */
  private readonly control: Duplex;
  private readonly writer: PacketWriter;
  private readonly sender: SendWindow;
  private readonly deadline: Deadline;
  private readonly requests: FilterRequests;
  /** What waits for the ping that follows this tick's write. */
  private unread: (() => void)[] = [];
  /** One for each ping under way. */
  private readonly pings: (() => void)[] = [];
  private readonly nextPings: (() => void)[] = [];
  /** Called once the next write is out. Undefined while no write is planned. */
  private written: (() => void)[] | undefined;
  /** Messages that came before `listen`. */
  private readonly early: Publish[] = [];
  private listener = (message: Publish): void => void this.early.push(message);
  private failure: ConnectionFailure | undefined;
  private over = false;
  /** When a hold-up began whose messages may still be coming in. */
  private heldSince: number | undefined;
  private resolveClosed: (failure: ConnectionFailure | undefined) => void = () => {};

  constructor(
    private readonly socket: Duplex,
    private readonly options: ConnectionOptions,
  ) {
    this.writer = new PacketWriter(this.version);
    // A broker that speaks MQTT 5 can state a limit of its own.
    this.pace = new Pace(this.version === 5 ? WIDEST : FIRST_WINDOW);
    this.sender = new SendWindow(
      {
        limits: () => this.limits,
        nextId: () => this.client.messageIdProvider.allocate(),
        write: (message, id, mostBytes) => {
          this.writeSoon();
          this.deadline.watch();
          return this.writer.publish(message, id, mostBytes);
        },
        whenRead: (read) => this.whenRead(read),
        refused: options.refused,
      },
      options.hangUps,
      this.pace,
    );
    this.deadline = new Deadline(
      options.deadline ?? DEADLINE_MS,
      () => this.requests.oldest ?? this.sender.oldest,
      () => this.abandon(Object.assign(new Error('the broker has stopped answering'), { code: UNANSWERED })),
    );
    this.control = new Duplex({
      read: () => {},
      writev: (chunks, done) => {
        for (const { chunk } of chunks) this.writer.raw(chunk);
        this.writeSoon();
        done();
      },
    });
    this.control.on('close', () => socket.destroy());
    this.read();

    // MQTT.js's table of encoded numbers would take 12 MB.
    const fixed = { reconnectPeriod: 0, resubscribe: false, writeCache: false, reschedulePings: false };
    this.client = new mqtt.MqttClient(() => this.control, { ...options.mqtt, ...fixed });
    this.requests = new FilterRequests(this.client, this.deadline, options);
    this.client.on('error', (error) => this.destroy(error));
    this.client.on('disconnect', ({ reasonCode = 0 }) => {
      this.destroy(Object.assign(new Error(`the broker ended it: ${reasonOf(reasonCode)}`), { code: reasonCode }));
    });
    this.client.on('packetsend', ({ cmd }) => {
      if (cmd !== 'pingreq') return;
      this.pings.push(this.nextPings.shift() ?? (() => {}));
    });

    this.closed = new Promise((resolve) => {
      this.resolveClosed = resolve;
      socket.on('error', (error) => this.destroy(error));
      socket.on('end', () => socket.destroy());
      socket.on('close', () => {
        // MQTT.js may have yet to read the broker's last words.
        setImmediate(() => {
          this.control.destroy();
          if (!this.over && !BLAMELESS.includes(this.failure?.code)) this.blamed = this.sender.hungUp();
          this.abandon(this.failure);
        });
      });
    });
    this.accepted = new Promise((resolve) => {
      this.client.once('connect', ({ sessionPresent }) => {
        this.sessionPresent = sessionPresent;
        resolve(true);
      });
      void this.closed.then(() => resolve(false));
    });
  }

  get version(): 4 | 5 {
    return this.options.mqtt.protocolVersion;
  }

  /** What an MQTT 5 broker says of itself, or what an older one was found to take. */
  get limits(): MqttClient['serverProperties'] {
    return this.options.limits ?? this.client.serverProperties;
  }

  /** Whether the broker has answered a publish. */
  get proven(): boolean {
    return this.sender.proven;
  }

  /** How long what is read now may have been under way, if the daemon was frozen or the network stood still. Else 0. */
  get heldUp(): number {
    return this.heldSince === undefined ? 0 : performance.now() - this.heldSince;
  }

  listen(listener: (message: Publish) => void): void {
    this.listener = listener;
    this.socket.resume();
    for (const message of this.early.splice(0)) this.listener(message);
  }

  /** Reads nothing more until `listen`, which gets `message` first. */
  pause(message: Publish): void {
    this.early.push(message);
    this.listener = (next) => void this.early.push(next);
    this.socket.pause();
  }

  publish(message: Outbound, delivered: Delivered): void {
    if (!this.over) this.sender.publish(message, delivered);
  }

  acknowledge(id: number, qos: number): void {
    this.writer.answer(qos === 2 ? PacketType.pubrec : PacketType.puback, id);
    this.writeSoon();
  }

  /** Calls back once the broker has read all that was sent so far. */
  ping(answered: () => void): void {
    this.nextPings.push(answered);
    this.client.sendPing();
  }

  /** Resolves to whether the broker answered before the connection ended. */
  async subscribe(filters: readonly string[], qos: 0 | 1 = 1): Promise<boolean> {
    // MQTT.js would keep a request on a closed connection for the next one.
    return !this.socket.destroyed && this.requests.subscribe(filters, this.limits?.maximumQoS === 0 ? 0 : qos);
  }

  /** Resolves to whether the broker agreed. */
  async unsubscribe(filters: readonly string[]): Promise<boolean> {
    return !this.socket.destroyed && this.requests.unsubscribe(filters);
  }

  /** Says goodbye, so that the will is not published. The broker then closes the connection. */
  end(): void {
    this.writer.raw(Buffer.of(0xe0, 0));
    this.writeSoon().push(() => this.socket.end());
  }

  /** `end`, and then `destroy` if the broker has not closed the connection within that time. */
  async leave(ms: number): Promise<void> {
    this.end();
    await within(ms, this.closed);
    this.destroy();
  }

  destroy(failure?: Error): void {
    this.failure ??= failure;
    this.socket.destroy();
  }

  /**
   * Counts as closed, but leaves the socket open until `destroy`. A broker keeps fewer messages for a client that is
   * away, so the next connection is made first.
   */
  abandon(failure: ConnectionFailure | undefined): void {
    this.over = true;
    this.deadline.stop();
    this.resolveClosed(failure);
  }

  /** A message at QoS 0 gets no answer, so a ping behind it stands in for one. */
  private whenRead(read: () => void): void {
    if (this.unread.push(read) > 1) return;
    this.writeSoon().push(() => {
      const unread = this.unread.splice(0);
      this.ping(() => {
        for (const call of unread) call();
      });
    });
  }

  private read(): void {
    const reader = new PacketReader(this.options.maxPayload + HEADROOM, (frame) => this.receive(frame));
    let greeted = false;
    this.socket.on('data', (chunk: Buffer) => {
      if (greeted) this.noteSilence();
      this.heardAt = performance.now();
      greeted ||= (chunk[0] ?? 0) >> 4 === PacketType.connack;
      if (!greeted || !reader.push(chunk)) this.destroy(new Error(NOT_MQTT));
    });
  }

  private noteSilence(): void {
    const longest = (this.client.keepalive || Infinity) * 1000 * LONGEST_SILENCE;
    if (this.heldSince !== undefined || performance.now() - this.heardAt <= longest) return;
    this.heldSince = this.heardAt;
    this.ping(() => {
      this.heldSince = undefined;
    });
  }

  private receive(frame: Frame): void {
    if (this.socket.destroyed || this.over) return;
    const { bytes, start, body, end, size } = frame;
    const type = (bytes[start] ?? 0) >> 4;
    if (type === PacketType.publish) {
      const message = readPublish(frame, this.version);
      if (message === undefined) this.destroy(new Error('the broker sent a malformed message'));
      else this.listener(message);
    } else if (type === PacketType.puback && size >= 2) {
      const code = size > 2 ? bytes.readUInt8(body + 2) : 0;
      this.sender.answered(bytes.readUInt16BE(body), publishFailure(code));
    } else if (type === PacketType.pubrel && size >= 2) {
      this.writer.answer(PacketType.pubcomp, bytes.readUInt16BE(body));
      this.writeSoon();
    } else {
      if (type === PacketType.pingresp) this.pings.shift()?.();
      this.control.push(bytes.subarray(start, end));
    }
  }

  /** Plans one write for all that this tick adds. Gives the list of what to call once it is out. */
  private writeSoon(): (() => void)[] {
    if (this.written !== undefined) return this.written;
    const written: (() => void)[] = [];
    this.written = written;
    // After the tick in which MQTT.js hands over its own packets.
    queueMicrotask(() => {
      process.nextTick(() => {
        this.written = undefined;
        if (!this.socket.writable) return;
        this.socket.write(this.writer.take(), (error) => {
          if (!error && !this.socket.destroyed) for (const call of written) call();
        });
      });
    });
    return written;
  }
}
