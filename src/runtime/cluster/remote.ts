import type { Output } from '../../device/output.js';
import type { Shared } from '../assemble.js';
import type { Message } from '../effects/message-bus.js';
import { tooOld } from '../ingress/age.js';
import type { Cause, Relay } from '../ingress/delivery.js';
import { deliverMessage } from '../ingress/messages.js';
import type { Refusal } from '../ingress/refusal.js';
import type { Deployment } from '../machines/deployment.js';
import type { Address } from '../observe/view.js';
import type { Placement, RemoteMessage } from '../ports/placement.js';
import { MovedMachines } from './moved-machines.js';
import { RemoteFollowers } from './remote-followers.js';
import { RemoteOutbox } from './remote-outbox.js';

/** A note's name is this and a place's. It holds the last serial that came from each of its recent starts. */
export const RECEIVED = 'received from ';
/** A place stores that a message has arrived with its next commit, so it repeats none from many starts ago. */
const MOST_EPOCHS = 16;

/** The machine that `nameOf` gave that name. */
function addressOf(name: string): Address {
  const [machine = '', ...key] = name.split('/');
  return key.length === 0 ? { machine } : { machine, key: key.join('/') };
}

/**
 * What a runtime knows of the rest of its cluster: which machines are its own, and how to reach the others. A message
 * is stored by its sender until its receiver has stored its step, and the receiver passes over repeats.
 */
export class Remote {
  readonly followers: RemoteFollowers;
  readonly moved: MovedMachines;
  private readonly outbox: RemoteOutbox;
  private open = false;

  constructor(
    readonly placement: Placement,
    private readonly shared: Shared,
    private readonly deployments: ReadonlyMap<string, Deployment>,
  ) {
    this.outbox = new RemoteOutbox(placement, shared);
    this.followers = new RemoteFollowers(placement, shared, deployments, (place, from, content, hops) => {
      const refusal = this.outbox.post(place, from, content, hops);
      if (refusal !== undefined) this.refuse(from, 'its state', 'send', refusal);
    });
    this.moved = new MovedMachines(placement, shared, deployments, (place, machine) =>
      this.outbox.post(place, { machine }, { kind: 'moved' }),
    );
  }

  /** Messages that have yet to reach other places. */
  get unsent(): number {
    return this.outbox.size;
  }

  get listening(): boolean {
    return this.shared.outage.isOver;
  }

  restore(): void {
    this.outbox.restore();
    this.followers.restore();
  }

  /** The machines are running. */
  start(): void {
    this.open = true;
  }

  stop(): void {
    this.open = false;
    this.outbox.close();
    this.moved.stop();
  }

  owns(address: Address): boolean {
    return (this.placement.of(address) ?? this.placement.here) === this.placement.here;
  }

  /** `owns`, for a machine's name. */
  ownsNamed(name: string): boolean {
    return this.owns(addressOf(name));
  }

  hasDevice(name: string): boolean {
    return this.placement.ofDevice(name).length > 0;
  }

  /** A device was loaded, changed or removed, here or elsewhere. */
  deviceChanged(name: string): void {
    if (this.open) this.shared.followers.deviceChanged(name);
  }

  /** For an output of a place that nobody runs. Gives the function that ends the tries. */
  makeSafe(address: Address, output: Output): () => void {
    return this.shared.outputs.makeSafe(address, output);
  }

  /** Sends a message to wherever its machines are, here too. */
  deliver(message: Message, cause: Cause): Refusal | undefined {
    const { to, event, data } = message;
    const { placement } = this;
    const places = to.key === undefined ? placement.ofDevice(to.machine) : [placement.of(to) ?? []].flat();
    const from = addressOf(cause.relay?.sender ?? '');
    const refusals = (places.length > 0 ? places : [placement.here]).map((place) =>
      place === placement.here
        ? deliverMessage(this.deployments, message, cause)
        : this.outbox.post(place, from, { kind: 'event', to, event, data }, cause.relay?.length),
    );
    return refusals.find((refusal) => refusal !== undefined);
  }

  /** Takes messages from another place, and resolves once their steps are stored. */
  async receive(origin: string, messages: readonly RemoteMessage[]): Promise<void> {
    const { notes, journal, bus } = this.shared;
    if (!this.open) throw new Error(`${this.placement.here} is not running`);
    const received = new Map<string, number>(JSON.parse(notes.get(RECEIVED + origin) ?? '[]'));
    for (const message of messages) {
      if (message.serial <= (received.get(message.epoch) ?? 0)) continue;
      received.set(message.epoch, message.serial);
      this.take(origin, message);
      bus.deliver();
    }
    notes.set(RECEIVED + origin, JSON.stringify([...received].slice(-MOST_EPOCHS)));
    const stored = await new Promise<boolean>((resolve) => journal.afterCommit(resolve));
    if (!stored) throw new Error(`${this.placement.here} could not store them: ${journal.error}`);
  }

  private take(origin: string, message: RemoteMessage): void {
    const { bus, followers } = this.shared;
    const { from, hops } = message;
    // Its chain goes on, so that machines of two places cannot send to each other for ever.
    const before: Relay = { sender: '', before: undefined, length: hops, cascade: { returns: 0 } };
    if (message.kind === 'event')
      bus.post(from, { ...message, receive: (cause) => this.apply(message, cause) }, before);
    else if (message.kind === 'follow') this.followers.followedBy(origin, from.machine, message.keys);
    else if (message.kind === 'moved') this.moved.reclaim(from.machine);
    else if (followers.keysOf(from.machine).length === 0) this.followers.follow(from.machine);
    else if (message.kind === 'present') {
      const present = new Set(message.keys);
      const isGone = ({ machine, key }: Address): boolean =>
        !present.has(key ?? '') && this.placement.of({ machine, key }) === origin;
      followers.hearOfGone(from.machine, (sender) => isGone(addressOf(sender)));
    } else if (message.kind === 'changed') followers.hear(from, message.view, before);
    else followers.hearOfRemoval(from, message.view);
  }

  private apply(message: RemoteMessage & Message, cause: Cause): void {
    const { to, event, time } = message;
    const maxAge = this.deployments.get(to.machine)?.device.maxAge?.(event) ?? Infinity;
    const age = this.shared.clock.date() - time;
    const refusal = age > maxAge ? tooOld(age, maxAge) : deliverMessage(this.deployments, message, cause);
    if (refusal !== undefined) this.refuse(to, event, cause.label, refusal);
  }

  private refuse(address: Address, event: string, cause: string, refusal: Refusal): void {
    this.shared.reporter.refuse({ ...address, time: this.shared.clock.date(), event, cause }, refusal);
  }
}
