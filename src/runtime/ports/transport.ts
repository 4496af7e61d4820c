export interface Inbound {
  readonly topic: string;
  readonly payload: Uint8Array;
  /** Above 0, the sender waits for `Transport.acknowledge`. */
  readonly qos: 0 | 1 | 2;
  /** True for a replay of the broker's retained message, false for a live one. */
  readonly retained: boolean;
  /** It may have waited at the broker, or at its sender, for as long as the daemon was away. */
  readonly backlog?: boolean;
  /** It may have waited this many milliseconds on a connection that stood still. */
  readonly waited?: number;
}

export interface Outbound {
  readonly topic: string;
  readonly payload: string;
  readonly qos: 0 | 1;
  readonly retain: boolean;
  /** Milliseconds until a command is too old, for a transport that holds it back. */
  readonly expiresIn?: number;
  /** The topic as logs may show it, if it holds a secret. */
  readonly shown?: string;
  /** Names a part of an output's level. A transport that holds messages back keeps only the newest of each name. */
  readonly level?: string;
  /** No later start sends this level again, as its output is gone. */
  readonly last?: true | undefined;
}

/** Why the broker did not take a message. */
export interface PublishFailure {
  readonly why: string;
  /** Whether another try may work, as with a quota. */
  readonly passing: boolean;
}

export type Delivered = (failure?: PublishFailure) => void;

export interface TransportListener {
  /**
   * Called once for each message, however many filters match it and however often the broker redelivers it. It gives
   * false for one that was of no use, so that a repeat of it need not be known.
   */
  message(message: Inbound): unknown;
  /** Something awaits `acknowledge`. Called for a skipped redelivery too. */
  acknowledgementDue(): void;
  /** Connected and subscribed, at first and after each loss. The transport announces `online` when this is over. */
  connected(backlog?: boolean): Promise<void> | undefined;
  /** After each `connected`: the messages that the broker had kept are in, if there were any. */
  caughtUp?(): void;
  /**
   * Every publish that is not yet `delivered` is forgotten: the transport keeps no offline queue.
   * @param silence For how many milliseconds the connection may have been dead already.
   */
  disconnected(silence?: number): void;
}

/** The way to and from a broker. */
export interface Transport {
  /** How many publishes may await `delivered` at once. */
  readonly window: number;
  /** With a broker that is slow, how many unsent states are worth keeping before only each machine's newest is. */
  readonly mostStates?: number;
  /** Whether the broker may refuse one publish for now and take the next, which would put them out of order. */
  readonly mayRefuse?: boolean;
  /** Whether the broker left a publish unanswered, and has answered none since. */
  readonly stalled?: boolean;
  /** How many messages so far have called for an acknowledgement. */
  readonly received: number;
  /**
   * Starts to connect, and keeps trying. It does not wait for a broker that is down.
   * @param checkpoint The last stored result of `checkpoint()`.
   */
  start(listener: TransportListener, checkpoint: string | undefined): Promise<void>;
  /** Sets all the filters that are wanted, before or after `start`. Retained messages are replayed for new ones. */
  subscribe(filters: readonly string[]): void;
  /** Only while connected. `delivered` is called, never synchronously, once the broker has or has refused it. */
  publish(message: Outbound, delivered: Delivered): void;
  /** What is needed to recognise redeliveries after a crash, if it has changed. It is stored with the steps. */
  checkpoint(): string | undefined;
  /** The messages up to that count of `received` are stored: acknowledges them, in order. */
  acknowledge(received: number): void;
  /** Announces `offline` and closes, within two seconds whatever the broker does. */
  stop(): Promise<void>;
}
