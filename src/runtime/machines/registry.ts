import { keyMisfit } from '../../device/actions/publish/raw-key.js';
import type { Device } from '../../device/device.js';
import { decodeLevel, encodeLevel } from '../../device/topic.js';
import { awaitsStale, ensureTimers, isStale, timersOnLife } from '../ingress/inputs/timers.js';
import { armEntries, withoutOrphans } from '../ingress/inputs/writers.js';
import { Refusal } from '../ingress/refusal.js';
import { nameOf } from '../observe/errors.js';
import { storedKey } from '../ports/store.js';
import { warnOfChangedDefaults } from './changed-defaults.js';
import type { Deployment } from './deployment.js';
import { postponeExpiry } from './expiry.js';
import { changeHazards } from './hazards.js';
import { IdleMachines } from './idle/idle-machines.js';
import { mayPack } from './idle/idleness.js';
import { MachineMap } from './idle/machine-map.js';
import { Packs } from './idle/packs.js';
import { StoredKeys } from './idle/stored-keys.js';
import { Machine, type MachineRecord } from './machine.js';
import { migrateData, migrateEngine } from './migrate.js';
import { outdated, type ShutdownPlan, shutDown, shutdownPlan } from './shutdown.js';

const LONGEST_KEY = 256;
/** One changed definition can give the same warning for 100,000 machines. */
const MOST_WARNINGS = 10;

/** What one version of a device leaves to the next. */
export interface Inheritance {
  /** Each machine that is awake as the store would give it, but with no reserve of `seq`, which only a commit can grant. */
  readonly records: Map<string, string>;
  readonly packs: Packs | undefined;
}

/** The machines of one device: one, or one for each key. */
export class MachineRegistry {
  readonly machines = new MachineMap();
  /** Present if its machines may be put away. */
  idle: IdleMachines | undefined = undefined;
  /** Whether a stored machine could not be read, so that it may have left a load on. */
  damaged = false;
  private readonly device: Device;
  private warnings = 0;

  constructor(private readonly deployment: Deployment) {
    this.device = deployment.device;
  }

  /** The machine of that key, which is made and started on first sight. */
  obtain(key: string | undefined): Machine | Refusal {
    const known = this.machines.get(key);
    if (known !== undefined) return known;
    const { name, keyed } = this.device;
    if (keyed === undefined) return new Refusal('invalid_payload', `"${name}" is one machine and has no keys`);
    if (!key) return new Refusal('invalid_payload', `"${name}" has a machine for each key, and no key was given`);
    if (key.length > LONGEST_KEY)
      return new Refusal('too_large', `a key cannot have more than ${LONGEST_KEY} characters`);
    // A key must come back the same from its topic and from the store, which half a surrogate pair would not.
    const whole = decodeLevel(encodeLevel(key));
    if (whole !== key) return this.obtain(whole);
    if (!this.deployment.owns(key))
      return new Refusal('unknown_event', `the machine of this key of "${name}" has moved within the cluster`);
    const misfit = keyMisfit(this.device, key);
    if (misfit !== undefined)
      return new Refusal('invalid_payload', `"${name}" can have no machine of this key: ${misfit}`);
    const most = keyed.max ?? this.deployment.shared.limits.instances;
    if (this.machines.size >= most)
      return new Refusal('too_large', `"${name}" has reached its limit of ${most} machines`);
    // A key cut from a topic or a payload would keep all of that text alive.
    const machine = this.create(Buffer.from(key).toString());
    this.deployment.pipeline.step(machine);
    this.deployment.confirmations.assertRest(machine, 'new');
    this.idle?.sweeper.check();
    return machine;
  }

  /** The machines must be stopped next. */
  handOver(): Inheritance {
    const records = new Map<string, string>();
    for (const machine of this.machines.awake())
      records.set(encodeLevel(machine.key ?? ''), JSON.stringify({ ...machine.toRecord(), reserve: undefined }));
    return { records, packs: this.idle?.handOver() };
  }

  /**
   * Makes the machines that are inherited or else stored, with no step. `crashed` says that lazy changes may have been
   * published and lost.
   */
  restore(inherited: Inheritance | undefined, crashed: boolean): void {
    const { deployment, machines } = this;
    const { name, keyed } = this.device;
    const { journal } = deployment.shared;
    const packs = inherited?.packs ?? new Packs(name, deployment.shared);
    if (inherited === undefined && !packs.load()) {
      this.warn(undefined, 'what is stored of some machines cannot be read, so they start afresh');
      this.damaged = true;
    }
    if (mayPack(deployment)) {
      if (packs.away > 0) machines.entries = new StoredKeys(packs.all().map(({ pack }) => pack));
      machines.keeper = this.idle = new IdleMachines(deployment, packs);
    }
    const records = inherited?.records ?? journal.read('machines', name);
    if (this.idle === undefined) {
      for (const [stored, text] of packs.dissolve()) {
        if (records.has(stored)) continue;
        records.set(stored, text);
        journal.put({ shelf: 'machines', group: name, name: stored, value: text });
      }
    }
    for (const [stored, text] of records) this.restoreOne(stored, text, crashed);
    if (keyed === undefined && machines.size === 0) this.create(undefined);
    warnOfChangedDefaults(deployment);
  }

  private restoreOne(stored: string, text: string, crashed: boolean): void {
    const { keyed } = this.device;
    const key = storedKey(stored);
    // Only a damaged pack can still claim a machine that is stored by itself.
    const packed = this.machines.entries.get(key);
    if (typeof packed === 'number') this.idle?.packs.discard(packed);
    try {
      if (keyed === undefined ? key === undefined : key !== undefined && this.deployment.owns(key))
        this.revive(key, JSON.parse(text), crashed);
      else this.abandon(stored, JSON.parse(text));
    } catch {
      // The parser's message would quote the record, secrets and all.
      this.warn(key, 'what is stored cannot be read, so the machine starts afresh');
      this.drop(key);
      this.damaged = true;
      // Only a machine can make its key's loads safe.
      if (key !== undefined && keyed !== undefined && this.deployment.hasLoads) this.create(key);
    }
  }

  private warn(key: string | undefined, message: string): void {
    const address = { machine: this.device.name, key };
    if (this.warnings++ < MOST_WARNINGS) this.deployment.shared.log.warn(address, `${nameOf(address)}: ${message}`);
  }

  /** The device has gained or lost its keys, or the key has moved. The machine stays stored, but its loads go safe. */
  private abandon(name: string, { shutdown, ...record }: MachineRecord): void {
    if (shutdown === undefined) return;
    const { shared } = this.deployment;
    shutDown({ machine: this.device.name, key: storedKey(name) }, shutdown, shared);
    shared.journal.put({ shelf: 'machines', group: this.device.name, name, value: JSON.stringify(record) });
  }

  /** Undoes as much of `revive` as was done. */
  private drop(key: string | undefined): void {
    const machine = this.machines.ifAwake(key);
    this.machines.entries.delete(key);
    machine?.engine.halt();
    if (machine === undefined) return;
    this.deployment.confirmations.forget(machine);
    this.deployment.shared.outputs.detach(machine);
  }

  private create(key: string | undefined): Machine {
    const machine = new Machine(this.deployment, key, this.deployment.defaults, this.deployment.shared.clock.date());
    this.machines.entries.set(key, machine);
    this.deployment.shared.outputs.attach(machine);
    this.arm(machine, undefined);
    return machine;
  }

  /** Starts its expiry and `stale` timers. */
  private arm(machine: Machine, seen: number | undefined): void {
    postponeExpiry(machine, seen);
    for (const input of this.device.inputs) {
      if ((!isStale(machine, input) || awaitsStale(machine, input)) && ensureTimers(machine, timersOnLife(input)))
        this.deployment.shared.journal.touch(machine, false);
    }
  }

  /** Makes the machine of a record, fitted to the device as it is now. */
  revive(key: string | undefined, record: MachineRecord, crashed: boolean): Machine {
    const { device, deployment } = this;
    const warn = (message: string): void => this.warn(key, message);
    const { defaults } = deployment;
    const { writers } = record;
    const data = writers ? withoutOrphans(record.data, writers, device, defaults, warn) : record.data;
    const machine = new Machine(deployment, key, migrateData(data, device, defaults, warn), record.since);
    const { engine } = machine;
    this.machines.entries.set(key, machine);
    const snapshot = migrateEngine(deployment.inbox.postponed.restore(key, record.engine, record.events), device, warn);
    engine.restore(snapshot);
    const { previous, event, seq, reserve = 0, distinct, stale, spent, daily } = record;
    Object.assign(machine, {
      previous,
      event,
      seq,
      reserve,
      current: !snapshot.unstarted,
      state: snapshot.unstarted ? record.engine.state : engine.state,
    });
    if (distinct ?? stale ?? spent) Object.assign(machine.remember(), { distinct, stale, spent });
    if (writers) machine.remember().writers = writers;
    if (daily && deployment.timesOfDay) machine.remember().daily = daily;
    const replanned = this.restoreLoads(machine, record, snapshot.unstarted === true && !record.engine.unstarted);

    const differs =
      machine.state !== record.engine.state || JSON.stringify(machine.data) !== JSON.stringify(record.data);
    const jumps = crashed && reserve > 0;
    if (jumps) machine.seq = reserve;
    if ((differs || jumps) && !snapshot.unstarted) machine.seq++;
    // A timer that an edit has added, ended or cut short must stay so after the next start.
    const { timers = [] } = record.engine;
    const retimed =
      engine.listTimers().length !== timers.length ||
      timers.some(({ length }, at) => length !== snapshot.timers?.[at]?.length);
    if (differs || jumps || retimed || replanned) deployment.shared.journal.touch(machine, false);
    this.arm(machine, record.seen);
    armEntries(machine);
    return machine;
  }

  /** Takes up the machine's loads, and makes safe those that it no longer answers for. True if its plan has changed. */
  private restoreLoads(machine: Machine, record: MachineRecord, stateGone: boolean): boolean {
    const { shared, confirmations, hasLoads } = this.deployment;
    const { outputs, waits = [], levels, stuck, shutdown } = record;
    // What the state that is gone had switched on, no exit action will switch off.
    if (outputs !== undefined && !stateGone) {
      machine.remember().outputs = Object.fromEntries(
        Object.entries(outputs).filter(([name]) => this.device.switchedOutputs.has(name)),
      );
    }
    shared.outputs.attach(machine, levels);
    const plan = hasLoads && !stateGone ? shutdownPlan(machine) : undefined;
    const due: ShutdownPlan = shutdown === undefined ? {} : outdated(shutdown, plan, stateGone);
    const undone = due.commands?.map(({ command }) => command.topic) ?? [];
    for (const saved of waits) {
      if (!undone.includes(saved.command.topic) && (!stateGone || saved.safety)) confirmations.restore(machine, saved);
    }
    const unconfirmed = shutdown?.unconfirmed?.filter(({ target }) => !machine.memory?.waits?.has(target));
    shutDown(machine.address, { ...due, unconfirmed }, shared);
    if (stuck !== undefined && !stateGone) changeHazards(machine, (hazards) => Object.assign(hazards, { stuck }));
    return JSON.stringify(plan) !== JSON.stringify(shutdown);
  }
}
