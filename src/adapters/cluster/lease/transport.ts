import type { Delivered, Outbound, Transport, TransportListener } from '../../../runtime/ports/transport.js';
import type { BrokerTransport } from '../../mqtt/client.js';
import type { Lease } from './lease.js';

/** A shard's way to the broker. What is published while the lease has lapsed waits until it is held again. */
export class LeasedTransport implements Transport {
  /** Whether the broker still knows this daemon by the shard's name. It hangs up when another daemon uses that. */
  connected = false;
  /** Another daemon is about to go on, so the shard is not announced as `offline`. */
  handsOver = false;
  private held: (readonly [Outbound, Delivered])[] = [];
  private awaitsLease = false;
  private passesLevels = false;

  constructor(
    private readonly broker: BrokerTransport,
    private readonly lease: Lease,
  ) {}

  get window(): number {
    return this.broker.window + (this.passesLevels ? this.held.length : 0);
  }

  /** Some seconds' worth. NATS's listener takes few enough that a state could otherwise be minutes old when it leaves. */
  get mostStates(): number {
    return 50 * this.broker.pace;
  }

  get mayRefuse(): boolean {
    return this.broker.mayRefuse;
  }

  get stalled(): boolean {
    return this.broker.stalled;
  }

  get received(): number {
    return this.broker.received;
  }

  start(listener: TransportListener, checkpoint: string | undefined): Promise<void> {
    const connected: TransportListener['connected'] = (backlog) => {
      this.connected = true;
      return listener.connected(backlog);
    };
    const disconnected: TransportListener['disconnected'] = (silence) => {
      this.connected = false;
      this.held = [];
      listener.disconnected(silence);
    };
    return this.broker.start({ ...listener, connected, disconnected }, checkpoint);
  }

  subscribe(filters: readonly string[]): void {
    this.broker.subscribe(filters);
  }

  publish(message: Outbound, delivered: Delivered): void {
    const passes = this.lease.held ? this.held.length === 0 : this.passesLevels && message.level !== undefined;
    if (this.lease.ended) return;
    if (passes) this.broker.publish(message, delivered);
    else {
      this.held.push([message, delivered]);
      if (this.awaitsLease) return;
      this.awaitsLease = true;
      this.lease.whenHeld(() => {
        this.awaitsLease = false;
        for (const waiting of this.held.splice(0)) this.publish(...waiting);
      });
    }
  }

  /** While every level is a safe one, levels need no lease. Those that wait are out of date, unless they are final. */
  passLevels(passes: boolean): void {
    this.passesLevels = passes;
    if (!passes) return;
    for (const [message, delivered] of this.held.splice(0)) {
      if (message.level === undefined || message.last) this.publish(message, delivered);
      else queueMicrotask(delivered);
    }
  }

  checkpoint(): string | undefined {
    return this.broker.checkpoint();
  }

  acknowledge(received: number): void {
    this.broker.acknowledge(received);
  }

  stop(): Promise<void> {
    return this.broker.stop(this.handsOver || this.lease.ended);
  }
}
