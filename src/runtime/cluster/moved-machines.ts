import type { Alarm } from '../../core/clock.js';
import type { Device } from '../../device/device.js';
import type { Shared } from '../assemble.js';
import type { Deployment } from '../machines/deployment.js';
import type { MachineRecord } from '../machines/machine.js';
import { outputsOf } from '../observe/machine-view.js';
import type { Address } from '../observe/view.js';
import type { Placement } from '../ports/placement.js';
import { storedKey } from '../ports/store.js';

/** For the old place's safe levels and cleared topics to have reached the broker. */
const PAUSE = 1000;

/** Sees to the machines of a device whose `node` or `shard` has changed. The two places may hear of that in any order. */
export class MovedMachines {
  private readonly alarms = new Map<string, Alarm>();

  /** @param tell Lets a place know that this one has given up machines of that device. */
  constructor(
    private readonly placement: Placement,
    private readonly shared: Shared,
    private readonly deployments: ReadonlyMap<string, Deployment>,
    private readonly tell: (place: string, device: string) => void,
  ) {}

  /**
   * Removes the stored machines that belong elsewhere now, whose loads have been made safe. One that was kept would
   * take up its old state if the device ever moved back, and would be there twice in an export.
   */
  forget({ name, keyed }: Device): void {
    const { placement, shared } = this;
    const deployment = this.deployments.get(name);
    const heirs = new Set<string>();
    for (const [stored, text] of shared.journal.read('machines', name)) {
      const address = { machine: name, key: storedKey(stored) };
      const place = placement.of(address) ?? placement.here;
      // As on one daemon, a device that has gained or lost its keys keeps its former machines.
      const fits = (stored !== '') === (keyed !== undefined);
      if (!fits || place === placement.here || deployment?.registry.machines.has(address.key)) continue;
      heirs.add(place);
      deployment?.inbox.postponed.store(address.key, {});
      this.remove(address, stored, text);
    }
    if (heirs.size === 0) return;
    for (const serial of deployment === undefined ? shared.journal.read('inbox', name).keys() : [])
      shared.journal.put({ shelf: 'inbox', group: name, name: serial, value: undefined });
    for (const place of heirs) this.tell(place, name);
    shared.log.warn({ machine: name }, `${name} has moved from ${placement.here}, and starts afresh in its new place.`);
  }

  /** The old place has cleared their topics and sent safe levels, perhaps long after the machines began here. */
  reclaim(name: string): void {
    const { clock, publisher, reporter } = this.shared;
    const sendAgain = (): void => {
      this.alarms.delete(name);
      for (const machine of this.deployments.get(name)?.registry.machines.values() ?? []) {
        publisher.refresh(machine);
        for (const { link } of machine.memory?.levels ?? []) link?.restart();
        for (const output of outputsOf(machine)) reporter.output(machine, output, false, clock.date());
      }
    };
    clock.clear(this.alarms.get(name));
    this.alarms.set(name, clock.after(PAUSE, sendAgain));
  }

  stop(): void {
    for (const alarm of this.alarms.values()) this.shared.clock.clear(alarm);
  }

  private remove(address: Address, stored: string, text: string): void {
    const { journal, outbox, topics, reporter } = this.shared;
    const { machine } = address;
    journal.put({ shelf: 'machines', group: machine, name: stored, value: undefined });
    const { events }: MachineRecord = JSON.parse(text);
    for (const listed of [...(events?.generated ?? []), ...(events?.postponed ?? [])]) {
      if (!('from' in listed)) continue;
      for (let serial = listed.from; serial <= listed.to; serial++)
        journal.put({ shelf: 'inbox', group: `${machine}/postponed`, name: String(serial), value: undefined });
    }
    outbox.clearRetained(address, topics.of(address, 'state'));
    reporter.tell((watcher) => watcher.removed?.(address));
  }
}
