import type { Alarm, Clock } from '../../../core/clock.js';
import { RESET } from '../../../core/event.js';
import { toError } from '../../../core/outcome.js';
import { isOverMqtt, type Output, type Wiring } from '../../../device/output.js';
import type { Shared } from '../../assemble.js';
import { Refusal } from '../../ingress/refusal.js';
import type { Received } from '../../ingress/subscriptions.js';
import { hazardOf } from '../../machines/hazards.js';
import type { Machine } from '../../machines/machine.js';
import type { DeviceStep } from '../../machines/step.js';
import { nameOf } from '../../observe/errors.js';
import type { Address, Fault } from '../../observe/view.js';
import type { Logger } from '../../ports/logger.js';
import type { OutputPorts } from '../../ports/output.js';
import { EntityLinks } from './entity-links.js';
import { Lines } from './lines.js';
import type { LinkHost, OutputLink } from './link.js';
import { MachineOutput, type SavedLevel } from './machine-output.js';
import { Registers } from './registers.js';
import { RETIRED, RetiredOutput, type SavedRetirement } from './retired.js';
import { type SafeOrder, safeOrderOf } from './safe-order.js';

/** The longest that levels wait for a backlog of events to be worked off. */
const LONGEST_BACKLOG = 2000;
/** The longest that a safe level waits for a commit, and how often it is looked for after that. */
const LONGEST_COMMIT = 2000;
const BACKLOG_TIMER = '$backlog';

type Driver = MachineOutput | RetiredOutput;

/** Drivers by a topic of theirs. */
class TopicIndex extends Map<string, Set<Driver>> {
  put(topic: string | undefined, driver: Driver, present: boolean): void {
    if (topic === undefined) return;
    const drivers = this.get(topic) ?? new Set();
    drivers[present ? 'add' : 'delete'](driver);
    if (drivers.size > 0) this.set(topic, drivers);
    else this.delete(topic);
  }
}

/** Every load that the daemon answers for: those of running machines, and those that it has yet to leave safe. */
export class Outputs implements LinkHost {
  online = false;
  /** No machine is trusted with its loads, as none of its steps can be stored. */
  keptSafe = false;
  readonly lines: Lines;
  readonly registers: Registers;
  readonly entities: EntityLinks;
  private readonly live = new Set<MachineOutput>();
  /** By target. Of two devices with one target, the later counts. */
  private readonly owners = new Map<string, MachineOutput>();
  private readonly retired = new Map<string, RetiredOutput>();
  private readonly listening = new TopicIndex();
  private readonly commanding = new TopicIndex();
  /** Machines whose levels may have changed since the last commit began. */
  private readonly touched = new Set<Machine>();
  /** Machines that have waited for their backlog for long enough. */
  private readonly overdue = new WeakSet<Machine>();
  /** Set while the broker's backlog comes in. */
  private backlog: Alarm | undefined;
  /** Set while a commit is under way. */
  private slowCommit: Alarm | undefined;
  private connection = 0;
  private stopping = false;
  private lastHeard: Received | undefined;

  constructor(
    readonly clock: Clock,
    { startOutput, openRegister, log }: OutputPorts & { readonly log: Logger },
    private readonly parts: () => Shared,
  ) {
    this.lines = new Lines(startOutput);
    this.registers = new Registers(clock, openRegister, log);
    this.entities = new EntityLinks(clock, parts);
  }

  hostOf({ entity, register }: Wiring): LinkHost {
    return entity ? this.entities : register ? this.registers : this;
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
        const driver = new MachineOutput(machine, output, wiring, stored);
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

  commands(topic: string): boolean {
    for (const driver of this.commanding.get(topic) ?? []) if (driver instanceof MachineOutput) return true;
    return false;
  }

  /** Hears reports and availability on these filters. Returns the function that ends this. */
  listen(filters: readonly string[]): () => void {
    const ends = filters.map((filter) => this.parts().subscriptions.add(filter, (message) => this.hear(message)));
    return () => {
      for (const end of ends.splice(0)) end();
    };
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
    if (this.backlog !== undefined) return;
    for (const machine of this.touched) {
      this.touched.delete(machine);
      if (!this.awaitsBacklog(machine))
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
    if (this.parts().publisher.online) this.goOnline();
    for (const { link, wiring } of this.live) if (wiring.entity !== undefined) link?.restart();
    this.entities.send();
  }

  committed(): void {
    this.clock.clear(this.slowCommit);
    this.slowCommit = undefined;
  }

  /** Every level goes out again: once the broker's backlog is in, if it has one. */
  connected(backlog: boolean): void {
    this.connection++;
    if (backlog) this.backlog = this.clock.after(LONGEST_BACKLOG, () => this.caughtUp());
    else this.goOnline();
  }

  caughtUp(): void {
    if (this.backlog === undefined) return;
    this.clock.clear(this.backlog);
    this.backlog = undefined;
    this.goOnline();
  }

  disconnected(): void {
    this.connection++;
    this.online = false;
    this.clock.clear(this.backlog);
    this.backlog = undefined;
    for (const link of this.links()) link.pause();
    if (this.touched.size > 0) this.parts().journal.commitSoon();
  }

  enqueue(link: OutputLink): void {
    this.parts().publisher.level(link);
  }

  /** A plain command has gone to a topic of outputs, and may have undone their levels. */
  overwritten(topic: string): void {
    for (const { link } of this.commanding.get(topic) ?? [])
      if (link?.level !== undefined && !link.manual) link.set(link.level);
  }

  /** Before a clean stop: makes outputs safe. Gives the targets that are to stay as they are. */
  pause(keepAll = false): Set<string> {
    this.stopping = true;
    this.caughtUp();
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
    this.clock.clear(this.backlog);
    for (const retired of this.retired.values()) retired.halt();
  }

  private goOnline(): void {
    const { connection } = this;
    const { journal, publisher } = this.parts();
    const resend = (): void => {
      if (connection !== this.connection) return;
      this.online = true;
      for (const link of this.links()) link.restart();
    };
    // Behind the levels that this commit decides, so that none goes out only to be replaced.
    if (!this.keptSafe) journal.afterCommit(resend);
    else {
      resend();
      publisher.send();
    }
  }

  private *links(): Iterable<OutputLink> {
    for (const { link, wiring } of [...this.retired.values(), ...this.live]) if (link && isOverMqtt(wiring)) yield link;
  }

  /** Events that wait behind an async handler may undo a level at once. A hazard waits for nothing. */
  private awaitsBacklog(machine: Machine): boolean {
    const { engine } = machine;
    const waited = engine.dueTime(BACKLOG_TIMER) !== undefined;
    const behind =
      engine.waiting > 0 || (engine.current !== undefined && (waited || engine.current.origin === 'timer'));
    if (!behind || hazardOf(machine) !== undefined || this.overdue.delete(machine)) {
      engine.unschedule(BACKLOG_TIMER);
      return false;
    }
    if (!waited) {
      engine.scheduleCall(BACKLOG_TIMER, LONGEST_BACKLOG, () => {
        this.overdue.add(machine);
        this.touch(machine);
      });
    }
    return true;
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

  private index(driver: Driver, present: boolean): void {
    const { report, availability, line, register, entity } = driver.wiring;
    const { safe } = driver instanceof MachineOutput ? driver.output : driver.saved.order;
    if (register !== undefined && driver.link !== undefined) {
      // At a stop, its last level has yet to be written.
      if (present || !this.stopping) this.registers[present ? 'add' : 'remove'](driver.link, register, safe);
      return;
    }
    if (entity !== undefined && driver.link !== undefined) {
      this.entities[present ? 'add' : 'remove'](driver.link, entity);
      return;
    }
    this.listening.put(report?.topic, driver, present);
    this.listening.put(availability, driver, present);
    if (line !== undefined) return;
    this.commanding.put(driver.wiring.commands(safe)[0]?.topic, driver, present);
  }

  /** False if it concerns no output. */
  private hear(message: Received): boolean {
    // Several filters may match one message.
    if (message === this.lastHeard) return false;
    this.lastHeard = message;
    const { topic, retained } = message.raw;
    const drivers = this.listening.get(topic);
    const payload = drivers && message.payload;
    if (drivers === undefined || payload instanceof Refusal) return false;
    for (const { link } of [...drivers]) link?.hear({ topic, payload, retained });
    return true;
  }
}
