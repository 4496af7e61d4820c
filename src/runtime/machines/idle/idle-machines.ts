import type { StateBacklog } from '../../effects/publisher.js';
import type { Deployment } from '../deployment.js';
import { Machine } from '../machine.js';
import { migrateData } from '../migrate.js';
import { fingerprintOf, mayChangeUnseen, packIfIdle } from './idleness.js';
import type { Keeper, MachineMap } from './machine-map.js';
import { PACK_SIZE, type PackedMachine } from './pack.js';
import type { LoadedPack, Packs, Slot } from './packs.js';
import { Sweeper } from './sweeper.js';

/** A change of a deadline is always noted in the journal, and their dates waver by a millisecond. */
const undated = (text: string): string => text.replace(/"(?:due|seen)":\d+/g, '');

/** Puts a large device's idle machines away in packs, and builds each again when it is needed. */
export class IdleMachines implements Keeper {
  /** Those that are awake, and are still stored in their packs. */
  private readonly slots = new Map<Machine, Slot>();
  private readonly machines: MachineMap;
  readonly sweeper: Sweeper;
  private state: 'new' | 'running' | 'stopped' = 'new';
  private fingerprint: string | undefined;

  constructor(
    private readonly deployment: Deployment,
    readonly packs: Packs,
  ) {
    this.machines = deployment.registry.machines;
    const { clock, limits } = deployment.shared;
    this.sweeper = new Sweeper(clock, limits.awake, this.machines, packs, (some) => this.putAway(some));
  }

  /**
   * Lets the packs ring. The machines of one that may be out of date, or with `all` of each, are first built, given to
   * `resume` and packed again, a pack at a time.
   */
  start(all: boolean, resume: (machine: Machine) => void): void {
    const { clock, journal, publisher } = this.deployment.shared;
    const date = clock.date();
    const trusted = !all && !mayChangeUnseen(this.deployment);
    for (const loaded of this.packs.all()) {
      // After a wall clock that went back, timers are cut to their lengths.
      if (trusted && loaded.pack.definition === this.definition && loaded.pack.date <= date) continue;
      const machines = loaded.slots().map((slot) => this.build(slot));
      const idle = new Map<Machine, PackedMachine>();
      for (const machine of machines) {
        // If it stays awake, this takes it out of the pack.
        journal.touch(machine, false);
        resume(machine);
        const packed = machine.gone ? undefined : packIfIdle(machine, true);
        if (packed === undefined) publisher.refresh(machine);
        else idle.set(machine, packed);
      }
      this.pack(idle);
    }
    this.state = 'running';
    this.packs.watch((slots) => this.wakeDue(slots));
    this.republish();
    this.sweeper.start();
  }

  stop(): void {
    this.state = 'stopped';
    this.packs.watch();
    this.sweeper.stop();
  }

  /** Gives the packs to the device's next version, which gets the machines that are awake as plain records. */
  handOver(): Packs {
    for (const machine of this.slots.keys()) this.deployment.shared.journal.touch(machine, false);
    this.machines.keeper = undefined;
    return this.packs;
  }

  wake(slot: Slot): Machine {
    if (this.state === 'stopped') return this.inspect(slot, (halted) => halted);
    // Its dates are those of the present wall clock, and must not be moved again.
    this.deployment.shared.followClock();
    const machine = this.build(slot);
    this.sweeper.check();
    return machine;
  }

  copy(slot: Slot): Machine {
    const { device, defaults } = this.deployment;
    const [{ pack }, row] = this.packs.find(slot);
    const { engine, data, since, previous, event, seq } = pack.record(row);
    const fitting = pack.definition === this.definition ? data : migrateData(data, device, defaults, () => {});
    const machine = new Machine(this.deployment, pack.keys.key(row), fitting, since);
    return Object.assign(machine, { state: engine.state, previous, event, seq });
  }

  inspect<Result>(slot: Slot, read: (machine: Machine) => Result): Result {
    const machine = this.copy(slot);
    const { engine, seen, distinct, spent, writers } = this.packs.record(slot);
    Object.assign(machine.remember(), { seen, distinct, spent, writers });
    machine.engine.restore(engine);
    try {
      return read(machine);
    } finally {
      machine.engine.halt();
    }
  }

  allNeeded(): void {
    this.sweeper.pause();
  }

  /** The machine is about to be stored by itself, or removed. */
  release(machine: Machine): void {
    const slot = this.slots.get(machine);
    if (slot === undefined) return;
    this.slots.delete(machine);
    this.packs.leave(slot);
  }

  /** Has the publisher ask for the state of each machine that is away, as it has room. */
  republish(): void {
    const { publisher } = this.deployment.shared;
    if (!publisher.online || this.packs.away === 0) return;
    const all = this.packs.all();
    for (const loaded of all) loaded.published = 0;
    publisher.refreshAll(this.unpublished(all));
  }

  private get definition(): string {
    this.fingerprint ??= fingerprintOf(this.deployment.device);
    return this.fingerprint;
  }

  private *unpublished(all: readonly LoadedPack[]): StateBacklog {
    for (const loaded of all) {
      while (loaded.published < loaded.dues.length && this.machines.keeper === this) {
        const row = loaded.published++;
        if (!Number.isNaN(loaded.dues[row])) yield this.copy(loaded.slotOf(row));
      }
    }
  }

  private build(slot: Slot): Machine {
    const { registry, shared } = this.deployment;
    const [{ pack, published }, row] = this.packs.find(slot);
    const record = this.packs.record(slot);
    this.packs.takeOut(slot);
    const machine = registry.revive(pack.keys.key(row), record, false);
    this.slots.set(machine, slot);
    if (this.state === 'running' && (row >= published || machine.seq !== record.seq)) shared.publisher.refresh(machine);
    return machine;
  }

  private wakeDue(slots: readonly Slot[]): void {
    const keys = slots.map((slot) => {
      const [{ pack }, row] = this.packs.find(slot);
      const key = pack.keys.key(row);
      // If damage has left a machine in two packs, the second would ring for ever.
      if (this.machines.entries.get(key) !== slot) this.packs.discard(slot);
      return key;
    });
    // After a long stop all may be overdue, and no other alarm rings until they are done.
    this.sweeper.catchUp();
    for (const key of keys) this.machines.get(key);
  }

  /** Puts away those of the machines that are idle, and with them what is left in some sparse packs. */
  private putAway(candidates: readonly Machine[]): void {
    this.deployment.shared.followClock();
    const all = new Set(candidates);
    for (const loaded of this.packs.sparse) {
      if (all.size >= candidates.length + PACK_SIZE) break;
      this.packs.sparse.delete(loaded);
      for (const slot of loaded.slots()) all.add(this.build(slot));
    }
    const idle = new Map<Machine, PackedMachine>();
    for (const machine of all) {
      const packed = packIfIdle(machine, false);
      if (packed !== undefined && !this.putBack(machine, packed)) idle.set(machine, packed);
    }
    this.pack(idle);
  }

  /** One that has not changed returns to its slot, which costs no write. */
  private putBack(machine: Machine, { text, wait }: PackedMachine): boolean {
    const slot = this.slots.get(machine);
    if (slot === undefined || this.deployment.shared.journal.holds(machine)) return false;
    const [{ pack, isSparse }, row] = this.packs.find(slot);
    if (isSparse || undated(pack.text(row)) !== undated(text)) return false;
    this.slots.delete(machine);
    this.packs.putBack(slot, wait);
    this.dismiss(machine, slot);
    return true;
  }

  private pack(idle: ReadonlyMap<Machine, PackedMachine>): void {
    const { shared, inbox } = this.deployment;
    const all = [...idle];
    const size = Math.ceil(all.length / Math.ceil(all.length / PACK_SIZE));
    while (all.length > 0) {
      const some = all.splice(0, size);
      const loaded = this.packs.add(
        this.definition,
        some.map(([, packed]) => packed),
      );
      for (const [row, [machine]] of some.entries()) {
        shared.journal.forget(machine);
        inbox.postponed.store(machine.key, {});
        if (this.slots.has(machine)) this.release(machine);
        else shared.journal.put(machine.changeTo(undefined));
        this.dismiss(machine, loaded.slotOf(row));
      }
    }
  }

  private dismiss(machine: Machine, slot: Slot): void {
    machine.engine.halt();
    machine.current = false;
    this.machines.entries.set(machine.key, slot);
  }
}
