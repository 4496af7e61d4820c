import type { Fields } from '../../device/step.js';
import type { Remote } from '../cluster/remote.js';
import type { Cause, Relay } from '../ingress/delivery.js';
import type { Deployment } from '../machines/deployment.js';
import type { Machine } from '../machines/machine.js';
import { nameOf } from '../observe/errors.js';
import type { Address } from '../observe/view.js';
import type { MessageBus } from './message-bus.js';

/** An input of the kind `machine`. */
export interface Follower {
  /** Without a key, it stands for each machine of the device. */
  readonly address: Address;
  /** The name of the input's own device. */
  readonly owner: string;
  changed(sender: string, view: Fields, cause: Cause): void;
  /** Machines that it may have heard of are gone. `last` is the view of that machine, if it is only one. */
  lost(isGone: (sender: string) => boolean, cause: Cause, last?: Fields): void;
  /** The device does not run. */
  missing(): void;
}

/** Tells inputs of the changes of other machines. They go as messages do: in order, in the same commit, and never in an endless loop. */
export class Followers {
  private readonly byDevice = new Map<string, Set<Follower>>();

  constructor(
    private readonly bus: MessageBus,
    private readonly deployments: ReadonlyMap<string, Deployment>,
    private readonly remote: () => Remote | undefined,
  ) {}

  /** Gives the function that removes it. */
  add(follower: Follower): () => void {
    const { machine: name } = follower.address;
    const followers = this.byDevice.get(name) ?? new Set();
    this.byDevice.set(name, followers.add(follower));
    this.catchUp(name, [follower]);
    return () => {
      followers.delete(follower);
      if (followers.size === 0) this.byDevice.delete(name);
    };
  }

  /** The keys of a device that are followed. `''` stands for all. */
  keysOf(name: string): string[] {
    return [...new Set(this.of(name).map(({ address }) => address.key ?? ''))];
  }

  /** A device has been loaded, changed or removed. */
  deviceChanged(name: string): void {
    this.catchUp(name, this.of(name));
    this.remote()?.followers.deviceChanged(name);
  }

  changed(machine: Machine, before: Relay | undefined): void {
    this.remote()?.followers.tell('changed', machine, before);
    if (this.byDevice.has(machine.deployment.device.name))
      this.hear(machine.address, viewForFollowers(machine), before);
  }

  /** A keyed machine has been removed. */
  removed(machine: Machine): void {
    this.remote()?.followers.tell('removed', machine);
    if (this.byDevice.has(machine.deployment.device.name))
      this.hearOfRemoval(machine.address, viewForFollowers(machine));
  }

  hear(from: Address, view: Fields, before: Relay | undefined, followers = this.of(from.machine)): void {
    for (const follower of followers) {
      if ((follower.address.key ?? from.key) === from.key)
        this.post(follower, from, view, before, (cause) => follower.changed(nameOf(from), view, cause));
    }
  }

  hearOfRemoval(from: Address, view: Fields): void {
    const isGone = (sender: string): boolean => sender === nameOf(from);
    for (const follower of this.of(from.machine))
      this.post(follower, from, view, undefined, (cause) => follower.lost(isGone, cause, view));
  }

  hearOfGone(name: string, isGone: (sender: string) => boolean, followers = this.of(name)): void {
    for (const follower of followers)
      this.post(follower, follower.address, {}, undefined, (cause) => follower.lost(isGone, cause));
  }

  private of(name: string): readonly Follower[] {
    return [...(this.byDevice.get(name) ?? [])];
  }

  private catchUp(name: string, followers: readonly Follower[]): void {
    const remote = this.remote();
    for (const follower of followers) {
      const machines = this.deployments.get(name)?.registry.machines;
      if (machines === undefined && !remote?.hasDevice(name)) follower.missing();
      const present = [...(machines?.keys() ?? [])];
      for (const key of present) {
        const machine = (follower.address.key ?? key) === key ? machines?.peek(key) : undefined;
        if (machine !== undefined && machine.seq >= 0)
          this.hear(machine.address, viewForFollowers(machine), undefined, [follower]);
        this.bus.deliver();
      }
      const names = new Set(present.map((key) => nameOf({ machine: name, key })));
      this.hearOfGone(name, (sender) => !names.has(sender) && (remote?.ownsNamed(sender) ?? true), [follower]);
      this.bus.deliver();
      remote?.followers.follow(name);
    }
  }

  private post(
    follower: Follower,
    from: Address,
    data: Fields,
    before: Relay | undefined,
    hear: (cause: Cause) => void,
  ): void {
    const receive = (cause: Cause): void => {
      if (this.byDevice.get(from.machine)?.has(follower)) hear(cause);
    };
    this.bus.post(from, { to: { machine: follower.owner }, event: 'its state', data, receive }, before);
  }
}

export function viewForFollowers(machine: Machine): Fields {
  const { state, data, since } = machine.message();
  return { state, data, since, key: machine.key ?? null };
}
