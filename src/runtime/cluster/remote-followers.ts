import type { Shared } from '../assemble.js';
import { viewForFollowers } from '../effects/followers.js';
import type { Relay } from '../ingress/delivery.js';
import type { Deployment } from '../machines/deployment.js';
import type { Machine } from '../machines/machine.js';
import type { Address } from '../observe/view.js';
import type { Placement, RemoteContent } from '../ports/placement.js';

/** A note's name is this and the device's. It holds the keys that each place follows. */
export const FOLLOWED = 'followed ';

type FollowedKeys = Readonly<Record<string, readonly string[]>>;

const includes = (keys: readonly string[], key = ''): boolean => keys.includes('') || keys.includes(key);

/** Lets inputs of the kind `machine` follow machines of other places, and tells those of other places about ours. */
export class RemoteFollowers {
  private readonly followed = new Map<string, FollowedKeys>();
  private readonly toAsk = new Set<string>();

  constructor(
    private readonly placement: Placement,
    private readonly shared: Pick<Shared, 'notes' | 'followers'>,
    private readonly deployments: ReadonlyMap<string, Deployment>,
    private readonly post: (place: string, from: Address, content: RemoteContent, hops?: number) => void,
  ) {}

  restore(): void {
    const { notes } = this.shared;
    for (const name of notes.under(FOLLOWED)) this.followed.set(name, JSON.parse(notes.get(FOLLOWED + name) ?? '{}'));
  }

  /** Tells the device's other places what is followed here. They answer with how those machines are now. */
  follow(name: string): void {
    if (this.toAsk.has(name)) return;
    this.toAsk.add(name);
    queueMicrotask(() => {
      this.toAsk.delete(name);
      const keys = this.shared.followers.keysOf(name);
      for (const place of this.placement.ofDevice(name))
        if (place !== this.placement.here) this.post(place, { machine: name }, { kind: 'follow', keys });
    });
  }

  followedBy(place: string, name: string, keys: readonly string[]): void {
    const { [place]: _, ...others } = this.followed.get(name) ?? {};
    const places = keys.length > 0 ? { ...others, [place]: keys } : others;
    const any = Object.keys(places).length > 0;
    if (any) this.followed.set(name, places);
    else this.followed.delete(name);
    this.shared.notes.set(FOLLOWED + name, any ? JSON.stringify(places) : undefined);
    if (keys.length > 0) this.describe(name, place, keys);
  }

  tell(kind: 'changed' | 'removed', machine: Machine, before?: Relay): void {
    if (this.followed.size === 0) return;
    const { address } = machine;
    for (const [place, keys] of Object.entries(this.followed.get(address.machine) ?? {})) {
      if (includes(keys, address.key))
        this.post(place, address, { kind, view: viewForFollowers(machine) }, (before?.length ?? 0) + 1);
    }
  }

  deviceChanged(name: string): void {
    for (const [place, keys] of Object.entries(this.followed.get(name) ?? {})) this.describe(name, place, keys);
  }

  private describe(name: string, place: string, followed: readonly string[]): void {
    const machines = [...(this.deployments.get(name)?.registry.machines.values() ?? [])];
    const present = machines.filter(({ key }) => includes(followed, key));
    for (const machine of present)
      if (machine.seq >= 0) this.post(place, machine.address, { kind: 'changed', view: viewForFollowers(machine) });
    this.post(place, { machine: name }, { kind: 'present', keys: present.map(({ key = '' }) => key) });
  }
}
