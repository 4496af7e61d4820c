import type { Inbound, Outbound, TransportListener } from '../../../../runtime/ports/transport.js';
import type { BrokerJournal } from '../message.js';
import { EmbeddedTransport, type EmbeddedTransportSettings } from '../transport.js';
import { MissedMessages } from './missed.js';

/**
 * The embedded broker while its daemon is down. It has the daemon's sessions and retained messages, and stores for the
 * daemon each message that it acknowledges, since without the devices it cannot know which are events.
 */
export class StandInBroker extends EmbeddedTransport {
  private missed: MissedMessages | undefined;
  private readonly commanded = new Set<string>();
  private full = false;

  constructor(private readonly own: EmbeddedTransportSettings & { readonly journal: () => BrokerJournal }) {
    super({ ...own, standsIn: true });
  }

  override start(listener: TransportListener, checkpoint: string | undefined): Promise<void> {
    this.missed = new MissedMessages(this.own.journal());
    super.subscribe(['#']);
    const message = (inbound: Inbound): void => {
      if (inbound.qos > 0 && !this.commanded.has(inbound.topic)) this.keep(inbound);
      listener.message(inbound);
    };
    return super.start({ ...listener, message }, checkpoint);
  }

  /** It hears everything already. */
  override subscribe(): void {}

  override publish(message: Outbound, delivered: () => void): void {
    this.commanded.add(message.topic);
    super.publish(message, delivered);
  }

  private keep(message: Inbound): void {
    if (this.missed?.keep(message) || this.full) return;
    this.full = true;
    this.own.log.error('Too many messages wait for the daemon, so newer ones are dropped.');
  }
}
