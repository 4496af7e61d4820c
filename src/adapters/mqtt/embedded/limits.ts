import type { Logger } from '../../../runtime/ports/logger.js';
import { MOST_BYTES } from '../../../runtime/size.js';

const MIB = 2 ** 20;

/** What a message or a subscription takes in memory beside its text. It counts towards each limit in bytes. */
export const OVERHEAD = 256;

/** Those named `…Bytes` are in bytes, and the rest are counts. docs/reference/mqtt.md states each. */
export const EMBEDDED_LIMITS = {
  connections: 10_000,
  packetBytes: 16 * MIB,
  /** Clients' retained messages, and as much again for the daemon's. */
  retainedBytes: 16 * MIB,
  /** Sessions whose client is away. */
  sessions: 1000,
  subscriptionBytes: 4 * MIB,
  allSubscriptionBytes: 16 * MIB,
  /** For a session whose client is away. Mosquitto keeps as many. */
  awayMessages: 1000,
  awayBytes: 4 * MIB,
  /** Unsent and unacknowledged messages for a client that is connected. */
  backlogBytes: 32 * MIB,
  allQueueBytes: 64 * MIB,
  /** Clients' messages that wait for a commit. */
  uncommittedBytes: 64 * MIB,
  /** Commands that wait for their hardware count as in flight, and must leave room for the rest: under 16,384. */
  startupBytes: MOST_BYTES.inFlight / 2,
};

export type EmbeddedLimits = Readonly<typeof EMBEDDED_LIMITS>;

/** A client id or a topic, fit for a log line. */
export const quoted = (name: string): string => JSON.stringify(name.slice(0, 64));

const QUIET_MS = 60_000;
const MOST_OF_A_KIND = 10;

/** Logs what clients cause, so that one which tries again and again cannot flood the log. */
export class BrokerWarnings {
  private readonly recent = new Map<string, { readonly since: number; readonly said: Set<string> }>();

  constructor(private readonly log: Logger) {}

  /** @param text Follows "The embedded broker". */
  say(kind: keyof EmbeddedLimits | 'refusal', text: string): void {
    const now = performance.now();
    let recent = this.recent.get(kind);
    if (recent === undefined || now - recent.since > QUIET_MS) {
      recent = { since: now, said: new Set() };
      this.recent.set(kind, recent);
    }
    if (recent.said.size >= MOST_OF_A_KIND || recent.said.has(text)) return;
    recent.said.add(text);
    this.log.warn(`The embedded broker ${text}.`);
  }
}
