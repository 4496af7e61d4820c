import { topicProblem } from '../../../device/topic.js';
import type { Delivered, Outbound, PublishFailure } from '../../../runtime/ports/transport.js';
import type { Awaited } from './deadline.js';
import type { HangUps } from './hang-ups.js';
import type { Pace } from './pace.js';

/** The longest packet that MQTT can express. */
const LONGEST_PACKET = 2 ** 28;

/** What a broker says that it takes. It ends the connection over anything else. */
export interface BrokerLimits {
  readonly receiveMaximum?: number;
  readonly maximumQoS?: number;
  readonly retainAvailable?: boolean;
  readonly maximumPacketSize?: number;
}

/** What a sender needs of its connection. */
export interface Wire {
  limits(): BrokerLimits | undefined;
  nextId(): number | null;
  /** False if the packet would be longer than `mostBytes`. */
  write(message: Outbound, id: number, mostBytes: number): boolean;
  /** Calls back once the broker has read all that this tick writes. */
  whenRead(read: () => void): void;
  refused(what: string, why: string): void;
}

interface Sending extends Awaited {
  readonly message: Outbound;
  readonly delivered: Delivered;
}

const isSame = (a: Outbound, b: Outbound | undefined): boolean => a.topic === b?.topic && a.payload === b.payload;

/** The publishes of one connection, in order, and never more in flight than the broker's Receive Maximum. */
export class SendWindow {
  /** Whether the broker has taken a message on this connection. */
  proven = false;
  /** By packet id, oldest first. Those at QoS 0 have none, and get a negative number. */
  private readonly inFlight = new Map<number, Sending>();
  private readonly waiting: Sending[] = [];
  private unnumbered = 0;
  /** A suspect that is in flight, behind which all else waits. */
  private alone: Sending | undefined;
  private controlled = false;
  /** The control message has gone ahead of its turn, and is not to go a second time. */
  private controlTaken = false;

  constructor(
    private readonly wire: Wire,
    private readonly hangUps: HangUps | undefined,
    private readonly pace: Pace,
  ) {}

  get oldest(): Awaited | undefined {
    return this.inFlight.values().next().value;
  }

  publish(message: Outbound, delivered: Delivered): void {
    const sending = { message, delivered, bytes: message.payload.length };
    if (this.waiting.length > 0 || !this.send(sending)) this.waiting.push(sending);
  }

  answered(id: number, failure?: PublishFailure): void {
    const sending = this.inFlight.get(id);
    if (sending === undefined) return;
    this.inFlight.delete(id);
    this.pace.answered(id);
    this.alone = undefined;
    this.proven = true;
    this.hangUps?.delivered(sending.message);
    this.finish(sending, failure);
    while (this.waiting[0] !== undefined && this.send(this.waiting[0])) this.waiting.shift();
  }

  /** The broker has ended the connection. Says whether a single message looks to be the cause. */
  hungUp(): boolean {
    if (this.alone !== undefined) this.hangUps?.alone(this.alone.message);
    else if (this.inFlight.size > 0) this.hangUps?.among(Array.from(this.inFlight.values(), ({ message }) => message));
    return this.alone !== undefined;
  }

  /** False if it has to wait for an answer to another. */
  private send(sending: Sending): boolean {
    const { hangUps, inFlight } = this;
    if (this.alone !== undefined || inFlight.size >= (this.wire.limits()?.receiveMaximum ?? Infinity)) return false;
    if (this.controlTaken && isSame(sending.message, hangUps?.control)) queueMicrotask(() => sending.delivered());
    else if (!hangUps?.isSuspect(sending.message)) this.write(sending);
    else if (hangUps.isSetAside(sending.message)) this.refuse(sending, 'the broker hangs up on it, so it is set aside');
    else if (inFlight.size > 0) return false;
    else if (!this.controlled && !this.proven) {
      this.controlled = true;
      const delivered: Delivered = (failure) => {
        this.controlTaken = failure === undefined;
      };
      this.write({ message: hangUps.control, delivered, bytes: 0 });
      return this.send(sending);
    } else {
      this.write(sending);
      if (inFlight.size > 0) this.alone = sending;
    }
    return true;
  }

  private write(sending: Sending): void {
    const { message } = sending;
    const limits = this.wire.limits();
    const qos = limits?.maximumQoS === 0 ? 0 : message.qos;
    const retain = message.retain && limits?.retainAvailable !== false;
    const allowed = qos === message.qos && retain === message.retain ? message : { ...message, qos, retain };
    const mostBytes = limits?.maximumPacketSize ?? LONGEST_PACKET;
    const problem = topicProblem(message.topic);
    const id = qos === 0 ? --this.unnumbered : this.freeId();
    if (problem !== undefined) this.refuse(sending, `the topic ${problem}`);
    else if (!this.wire.write(allowed, id, mostBytes))
      this.refuse(sending, `the broker takes at most ${mostBytes} bytes`);
    else {
      this.inFlight.set(id, sending);
      this.pace.sent(id);
      if (qos === 0) this.wire.whenRead(() => this.answered(id));
    }
  }

  private refuse(sending: Sending, why: string): void {
    queueMicrotask(() => this.finish(sending, { why, passing: false }));
  }

  private finish({ message, delivered }: Sending, failure: PublishFailure | undefined): void {
    if (failure !== undefined)
      this.wire.refused(`publish to ${JSON.stringify(message.shown ?? message.topic)}`, failure.why);
    delivered(failure);
  }

  private freeId(): number {
    let id: number | null;
    do id = this.wire.nextId();
    while (id === null || this.inFlight.has(id));
    return id;
  }
}
