import { toError } from '../../core/outcome.js';
import { parsePayload } from '../../device/payload.js';
import type { Limits } from '../limits.js';
import type { Logger } from '../ports/logger.js';
import type { DecodedMessage } from '../ports/source.js';
import type { Inbound, Transport } from '../ports/transport.js';
import { readText } from './decode.js';
import { clip, Refusal } from './refusal.js';
import { Router } from './router.js';

const UNREAD = Symbol('unread');

/** A message on its way to its listeners. The payload is parsed once, and only if one of them asks. */
export class Received {
  readonly levels: readonly string[];
  /** What `payload` was parsed from, once that has been read. */
  text: string | undefined = undefined;
  private parsed: unknown = UNREAD;

  constructor(
    readonly raw: Inbound,
    private readonly limits: Limits,
  ) {
    this.levels = raw.topic.split('/');
  }

  /** A `Refusal` if it is past a limit. */
  get payload(): unknown {
    if (this.parsed !== UNREAD) return this.parsed;
    const text = readText(this.raw.payload, this.limits);
    if (typeof text === 'string') this.text = text;
    this.parsed = typeof text === 'string' ? parsePayload(text) : text;
    return this.parsed;
  }
}

/** Gives false for a message that it leaves to another place of the cluster, or has no use for. */
type TopicListener = (message: Received) => unknown;

/** Who listens to which topics, and what the transport is asked for as a result. */
export class Subscriptions {
  private readonly router = new Router<{ readonly order: number; readonly listener: TopicListener }>();
  private added = 0;
  private changed = false;
  private frozen = false;

  constructor(
    private readonly transport: Transport,
    private readonly limits: Limits,
    private readonly log: Logger,
  ) {}

  /** Returns the function that ends the subscription. */
  add(filter: string, listener: TopicListener): () => void {
    const remove = this.router.add(filter, { order: this.added++, listener });
    this.updateSoon();
    return () => {
      remove();
      this.updateSoon();
    };
  }

  /** `add`, for a listener that only wants payloads that can be read. */
  listen(filter: string, listener: (message: DecodedMessage) => void): () => void {
    return this.add(filter, ({ raw: { topic, retained }, payload, text }) => {
      if (!(payload instanceof Refusal)) listener({ topic, payload, text, retained });
    });
  }

  /** Calls the listeners in the order that they were added, which for one device is the order of its inputs. */
  route(raw: Inbound): boolean {
    const message = new Received(raw, this.limits);
    const matches = this.router.match(message.levels);
    if (matches.length > 1) matches.sort((a, b) => a.order - b.order);
    let taken = false;
    for (const { listener } of matches) {
      // A message that killed the daemon would be redelivered, and kill it again.
      try {
        taken = listener(message) !== false || taken;
      } catch (thrown) {
        taken = true;
        const error = toError(thrown);
        this.log.error(
          { stack: error.stack },
          `A message on ${clip(raw.topic)} could not be handled: ${error.message}`,
        );
      }
    }
    return taken;
  }

  /** The broker hears of no more changes, so that it queues messages for a daemon that has stopped. */
  freeze(): void {
    this.frozen = true;
  }

  update(): void {
    if (this.changed && !this.frozen) this.transport.subscribe(this.router.filters);
    this.changed = false;
  }

  /** A reload removes and adds the same filters, of which the broker need not hear. */
  private updateSoon(): void {
    if (!this.changed) queueMicrotask(() => this.update());
    this.changed = true;
  }
}
