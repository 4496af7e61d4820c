import type { Alarm, Clock } from '../../../core/clock.js';
import { RESET } from '../../../core/event.js';
import { toError } from '../../../core/outcome.js';
import type { Output, Wiring } from '../../../device/output.js';
import type { Shared } from '../../assemble.js';
import { Refusal } from '../../ingress/refusal.js';
import type { Machine } from '../../machines/machine.js';
import type { DeviceStep } from '../../machines/step.js';
import { nameOf } from '../../observe/errors.js';
import type { Address, Fault } from '../../observe/view.js';
import type { Logger } from '../../ports/logger.js';
import type { OutputPorts } from '../../ports/output.js';
import { awaitsBacklog } from './backlog.js';
import { EntityLinks } from './entity-links.js';
import { Lines } from './lines.js';
import type { LinkHost } from './link.js';
import { MachineOutput, type SavedLevel } from './machine-output.js';
import { MqttLinks } from './mqtt-links.js';
import { Registers } from './registers.js';
import { RETIRED, RetiredOutput, type SavedRetirement } from './retired.js';
import { type SafeOrder, safeOrderOf } from './safe-order.js';
import type { OpenPulse } from './timed-pulse.js';

/** The longest that a safe level waits for a commit, and how often it is looked for after that. */
const LONGEST_COMMIT = 2000;

/** Every load that the daemon answers for: those of running machines, and those that it has yet to leave safe. */
export class Outputs {
  /** No machine is trusted with its loads, as none of its steps can be stored. */
  keptSafe = false;
  readonly lines: Lines;
  readonly registers: Registers;
  readonly entities: EntityLinks;
  readonly mqtt: MqttLinks;
  private readonly live = new Set<MachineOutput>();
  /** By target. Of two devices with one target, the later counts. */
  private readonly owners = new Map<string, MachineOutput>();
  private readonly retired = new Map<string, RetiredOutput>();
  /** By target, those of machines that were halted since the last commit began, as by a reload. */
  private readonly openPulses = new Map<string, OpenPulse>();
  /** Machines whose levels may have changed since the last commit began. */
  private readonly touched = new Set<Machine>();
  /** Set while a commit is under way. */
  private slowCommit: Alarm | undefined;
  private stopping = false;

  constructor(
    private readonly clock: Clock,
    { startOutput, openRegister, log }: OutputPorts & { readonly log: Logger },
    private readonly parts: () => Shared,
  ) {
    this.lines = new Lines(startOutput);
    this.registers = new Registers(clock, openRegister, log);
    this.entities = new EntityLinks(clock, parts);
    this.mqtt = new MqttLinks(clock, parts);
  }

  hostOf({ entity, register }: Wiring): LinkHost {
    return entity ? this.entities : register ? this.registers : this.mqtt;
  }

  get faults(): Fault[] {
    return [...this.retired.values()].flatMap(({ fault }) => fault ?? []);
  }

  /** Takes up the loads that an earlier run had yet to make safe. */
  restore(): void {
    for (const text of this.parts().journal.read('notes', RETIRED).values()) this.begin(JSON.parse(text));
  }

  /** Gives a machine its outputs. */
  attach(machine: Machine, saved: Readonly<Record<string, SavedLevel>> = {}): void {
    const { device, replies } = machine.deployment;
    if (device.outputs.size === 0) return;
    machine.remember().levels = [...device.outputs.values()].flatMap((output) => {
      try {
        const wiring = output.wire(machine.key);
        // What is known of the hardware holds under any name.
        const stored = Object.values(saved).find(({ target }) => target === wiring.target) ?? saved[output.name];
        const driver = new MachineOutput(machine, output, wiring, stored, stored && this.openPulses.get(wiring.target));
        const retired = this.retired.get(driver.wiring.target);
        if (retired !== undefined && stored === undefined) driver.inherit(retired.saved.order);
        this.cancel(driver.wiring.target);
        this.live.add(driver);
        this.owners.set(driver.wiring.target, driver);
        this.index(driver, true);
        return driver;
      } catch (thrown) {
        const refusal = new Refusal('output_fault', `output ${output.name}: ${toError(thrown).message}`);
        replies.refuse(machine.key, undefined, { label: `output ${output.name}` }, refusal);
        return [];
      }
    });
    this.touch(machine);
  }

  /** The machine is halted. Its lines stay as they are, for whatever takes its place. */
  detach(machine: Machine): void {
    this.touched.delete(machine);
    for (const driver of machine.memory?.levels ?? []) {
      this.live.delete(driver);
      if (this.owners.get(driver.wiring.target) === driver) this.owners.delete(driver.wiring.target);
      this.index(driver, false);
      driver.link?.close();
      const open = driver.timed?.open;
      if (open !== undefined) this.openPulses.set(driver.wiring.target, open);
      driver.timed?.close();
      if (driver.link !== undefined && !this.stopping) this.parts().publisher.dropLevel(driver.link);
    }
  }

  /** Makes a load safe that no machine drives any more, unless another has taken it over. */
  retire(from: Address, order: SafeOrder): void {
    const heir = this.owners.get(order.target);
    if (heir === undefined) {
      this.cancel(order.target);
      this.parts().journal.put(this.begin({ from, order, since: this.clock.date() }).change(true));
    } else if (heir.wiring.teardown === undefined) {
      for (const command of order.teardown ?? [])
        this.parts().publisher.command(from, { ...command, qos: 1, latest: false }, true);
    }
  }

  /** Makes safe a load that some other runtime answers for. It is not stored. Gives the function that ends the tries. */
  makeSafe(from: Address, output: Output): () => void {
    // Its own runtime will drive it again, so what that has set up in the hardware stays.
    const order = { ...safeOrderOf(output, output.wire(from.key)), teardown: undefined };
    if (this.owners.has(order.target) || this.retired.has(order.target)) return () => {};
    const retired = this.begin({ from, order, since: this.clock.date() });
    return () => this.finish(retired);
  }

  /** Something drives that target again. */
  cancel(target: string): void {
    const retired = this.retired.get(target);
    if (retired !== undefined) this.finish(retired);
  }

  finish(retired: RetiredOutput): void {
    if (this.retired.get(retired.wiring.target) !== retired) return;
    const { journal, publisher, reporter } = this.parts();
    this.retired.delete(retired.wiring.target);
    this.index(retired, false);
    retired.close();
    if (retired.link !== undefined) publisher.dropLevel(retired.link);
    journal.put(retired.change(false));
    if (retired.fault !== undefined) reporter.faultsChanged(retired.saved.from);
  }

  isLive(driver: MachineOutput): boolean {
    return this.live.has(driver);
  }

  /** Whether its level may still go out. Once its machine is halted, only that of a clean stop does. */
  mayDrive(driver: MachineOutput): boolean {
    return !this.parts().journal.closed && (this.stopping || this.live.has(driver));
  }

  stepped(step: DeviceStep): void {
    const { machine, event, ending } = step;
    const levels = machine.memory?.levels;
    if (ending !== undefined || event === RESET) this.parts().reporter.faultsChanged(machine.address);
    if (levels === undefined) return;
    if (event === RESET) for (const driver of levels) driver.urgent = true;
    for (const { timed } of levels) timed?.follow(step);
    this.touch(machine);
  }

  /** A timed pulse is over. Its end goes out now, whatever the store is doing. */
  endPulse(driver: MachineOutput): void {
    const { journal, publisher } = this.parts();
    driver.hurry();
    if (journal.closed) return;
    this.entities.send();
    publisher.send();
  }

  /** Something has happened that the machine's levels depend on. */
  touch(machine: Machine): void {
    if (machine.memory?.levels?.[0] === undefined || !this.live.has(machine.memory.levels[0])) return;
    this.touched.add(machine);
    this.parts().journal.commitSoon();
  }

  /** A commit begins. Levels are worked out only now, so that of several steps only the last one's goes out. */
  settle(): void {
    if (this.openPulses.size > 0) this.openPulses.clear();
    if (this.mqtt.catchingUp) return;
    for (const machine of this.touched) {
      this.touched.delete(machine);
      if (!awaitsBacklog(machine))
        for (const driver of machine.memory?.levels ?? []) if (this.live.has(driver)) driver.decide();
    }
  }

  /** The store is at work. If it hangs, as a failing card does, loads must still go off, and renewals must end. */
  committing(): void {
    if (this.live.size === 0) return;
    this.slowCommit = this.clock.after(LONGEST_COMMIT, () => {
      this.committing();
      for (const driver of this.live) driver.hurry();
      if (!this.parts().journal.closed) this.entities.send();
    });
  }

  keepSafe(safe: boolean): void {
    this.keptSafe = safe;
    for (const driver of this.live) {
      if (safe) driver.hurry();
      else this.touch(driver.machine);
    }
    if (!safe) return;
    if (this.parts().publisher.online) this.mqtt.goOnline();
    for (const { link, wiring } of this.live) if (wiring.entity !== undefined) link?.restart();
    this.entities.send();
  }

  committed(): void {
    this.clock.clear(this.slowCommit);
    this.slowCommit = undefined;
  }

  /** The broker is gone, and with it the backlog that levels may have waited for. */
  disconnected(): void {
    this.mqtt.disconnected();
    if (this.touched.size > 0) this.parts().journal.commitSoon();
  }

  /** Before a clean stop: makes outputs safe. Gives the targets that are to stay as they are. */
  pause(keepAll = false): Set<string> {
    this.stopping = true;
    this.mqtt.caughtUp();
    const { publisher, journal, log } = this.parts();
    const kept = new Set<string>();
    for (const driver of this.live) {
      const { machine, output, wiring } = driver;
      if (keepAll || output.onStop === 'keep') {
        // What is kept is the level of the last step, for which no commit may have begun yet.
        driver.decide();
        kept.add(wiring.target);
        continue;
      }
      const [online, way] = wiring.entity ? [this.entities.online, 'Home Assistant'] : [publisher.online, 'the broker'];
      if (!online && !wiring.register && driver.mayBeUnsafe) {
        const message = `output ${output.name}: ${wiring.target} cannot be made safe, as ${way} is away; check it by hand`;
        log.error(machine.address, `${nameOf(machine.address)}: ${message}`);
      }
      driver.stop();
    }
    if (journal.closed) return kept;
    this.entities.send();
    publisher.send();
    return kept;
  }

  /** Nothing more is tried. */
  close(): void {
    this.mqtt.close();
    for (const retired of this.retired.values()) retired.halt();
  }

  private begin(saved: SavedRetirement): RetiredOutput {
    const retired = new RetiredOutput(saved, this.parts());
    this.retired.set(retired.wiring.target, retired);
    this.index(retired, true);
    this.parts().journal.afterCommit(() => {
      if (this.retired.get(retired.wiring.target) === retired && !this.parts().journal.closed) void retired.start();
    });
    return retired;
  }

  private index(driver: MachineOutput | RetiredOutput, present: boolean): void {
    const { link, wiring } = driver;
    if (link === undefined) return;
    const { safe } = driver instanceof MachineOutput ? driver.output : driver.saved.order;
    const change = present ? 'add' : 'remove';
    if (wiring.entity !== undefined) this.entities[change](link, wiring.entity);
    else if (wiring.register === undefined) this.mqtt[change](link, safe);
    // At a stop, its last level has yet to be written.
    else if (present || !this.stopping) this.registers[change](link, wiring.register, safe);
  }
}
