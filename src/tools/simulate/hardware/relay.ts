import type { Alarm, Clock } from '../../../core/clock.js';
import { isOn, type Level, type Output, type OutputCommand, type Wiring } from '../../../device/output.js';
import type { Address } from '../../../runtime/observe/view.js';
import type { VirtualBroker } from '../virtual-broker.js';
import { reportPayload } from './report-payload.js';

/**
 * What happens at a relay. `obeyed` and `missed` are about a command, `moved` is a change that no command made, and
 * `reported` and `announced` are a report and a sign of its return that reached the daemon.
 */
export type RelayEvent = 'obeyed' | 'missed' | 'moved' | 'reported' | 'announced';
export type RelayMessage = 'command' | 'report';

/** What a relay reports to. */
export type RelayNetwork = Pick<VirtualBroker, 'up' | 'connected' | 'receive' | 'retainedOn'>;

export interface RelayHost {
  readonly clock: Clock;
  readonly broker: RelayNetwork;
  /** Levels that a command for this relay may stand for. */
  likelyLevels(relay: VirtualRelay): readonly Level[];
  tell(relay: VirtualRelay, event: RelayEvent): void;
}

/** How each make says that it is gone, and back. */
const AVAILABILITY = new Map<string | undefined, readonly [string, string]>([
  ['tasmota', ['Offline', 'Online']],
  ['shelly', ['false', 'true']],
  ['zigbee2mqtt', ['{"state":"offline"}', '{"state":"online"}']],
]);

const keyOf = ({ topic, payload }: Pick<OutputCommand, 'topic' | 'payload'>): string => `${topic}\n${payload}`;

/** What a command makes the hardware do. One with nothing in it only asks for a report. */
interface Order {
  readonly level?: Level;
  /** Starts the off timer with this length. */
  readonly timer?: number;
  /** Stores the length of the timer that every switch to on starts from now on. 0 is for none. */
  readonly setting?: number;
}

/** The hardware behind one output of one machine: a switch, a dimmer, a GPIO line or a register. */
export class VirtualRelay {
  level: Level;
  /** Whether it has a connection to the broker. It has no lasting session, so it misses what is sent meanwhile. */
  connected = true;
  /** How many of the next messages are lost, or come twice. */
  readonly losing = { command: 0, report: 0 };
  readonly doubling = { command: 0, report: 0 };
  /** The topics that it listens to. */
  readonly topics = new Set<string>();
  /** Whether it has a network. */
  private online = true;
  private readonly orders = new Map<string, Order>();
  /** Whether it answers a command that changes nothing. */
  private echoes = true;
  private setting = 0;
  private timer: Alarm | undefined;
  /** It has changed while it could not say so. */
  private unreported = false;
  /** Messages of one instant travel together, and are lost together. */
  private readonly lostAt = { command: -1, report: -1 };

  constructor(
    public address: Address,
    public output: Output,
    public wiring: Wiring,
    private readonly host: RelayHost,
  ) {
    this.level = output.safe;
    this.rewire(address, output, wiring);
  }

  get on(): boolean {
    return isOn(this.level, this.output);
  }

  /** Whether the daemon's messages reach it, if it is on a network. */
  get reachable(): boolean {
    return this.host.broker.connected && this.connected;
  }

  /** Whether the broker keeps its last report, which it renews at each connection. */
  get retainsReports(): boolean {
    return this.output.preset === 'esphome';
  }

  /** An edit has given it to this output. It still understands the commands of earlier ones. */
  rewire(address: Address, output: Output, wiring: Wiring): void {
    [this.address, this.output, this.wiring] = [address, output, wiring];
    const { setup = [], teardown = [] } = wiring;
    for (const command of teardown) this.learn(command, { setting: 0 });
    for (const command of setup) this.learn(command, { setting: output.cutoff ?? 0 });
    this.learnLevel(output.safe);
    if (typeof output.safe === 'boolean') this.learnLevel(!output.safe);
  }

  hear(topic: string, payload: string): void {
    const key = keyOf({ topic, payload });
    if (!this.orders.has(key) && typeof this.output.safe !== 'boolean')
      for (const level of this.host.likelyLevels(this)) this.learnLevel(level);
    const order = this.orders.get(key);
    if (order === undefined) return;
    if (!this.connected || this.loses('command')) {
      if (order.level !== undefined) this.host.tell(this, 'missed');
      return;
    }
    this.obey(order);
    if (this.take(this.doubling, 'command')) this.obey(order);
  }

  /** Sets a GPIO line. */
  drive(level: boolean): void {
    this.obey({ level });
  }

  /** Writes a register if there is a level, and reads it. Gives undefined if no answer comes. */
  exchange(level: Level | undefined): string | undefined {
    if (level !== undefined && (!this.connected || this.loses('command'))) {
      this.host.tell(this, 'missed');
      return undefined;
    }
    if (level !== undefined) this.obey({ level });
    // Each answer is lost on its own, as nothing travels together on a wire.
    if (!this.connected || this.take(this.losing, 'report')) return undefined;
    this.host.tell(this, 'reported');
    return this.wiring.expected(this.level);
  }

  /** A wall switch, or its own timer. */
  move(level: Level): void {
    if (level === this.level) return;
    this.set(level, undefined);
    this.host.tell(this, 'moved');
    this.report();
  }

  /** Its power comes back after a cut. */
  boot(level: Level): void {
    this.disconnect();
    this.online = this.unreported = true;
    this.set(level, undefined);
    this.host.tell(this, 'moved');
    this.connect();
  }

  setOnline(online: boolean): void {
    this.online = online;
    if (online) this.connect();
    else this.disconnect();
  }

  connect(): void {
    const { broker } = this.host;
    if (this.connected || !this.online || !broker.up) return;
    this.connected = true;
    this.announce(1);
    if (broker.connected && this.wiring.availability !== undefined) this.host.tell(this, 'announced');
    if (this.unreported || this.retainsReports) this.report();
    for (const topic of this.topics) {
      const kept = broker.retainedOn(topic);
      if (kept !== undefined) this.hear(topic, kept);
    }
  }

  disconnect(): void {
    if (!this.connected) return;
    this.connected = false;
    this.announce(0);
  }

  private announce(which: 0 | 1): void {
    const { availability } = this.wiring;
    const words = AVAILABILITY.get(this.output.preset) ?? ['offline', 'online'];
    if (availability !== undefined) this.host.broker.receive(availability, Buffer.from(words[which]), true, 0);
  }

  private obey({ level, timer, setting }: Order): void {
    const changed = level !== undefined && level !== this.level;
    this.setting = setting ?? this.setting;
    if (level !== undefined || setting !== undefined) this.set(level ?? this.level, timer);
    if (level !== undefined) this.host.tell(this, 'obeyed');
    if (changed || (level === undefined ? setting === undefined : this.echoes)) this.report();
  }

  private set(level: Level, timer: number | undefined): void {
    const { clock } = this.host;
    this.level = level;
    clock.clear(this.timer);
    const length = this.on ? (timer ?? this.setting) : 0;
    const off = typeof level === 'boolean' ? false : this.output.safe;
    this.timer = length > 0 ? clock.after(length, () => this.move(off)) : undefined;
  }

  private report(): void {
    const { report } = this.wiring;
    const { broker } = this.host;
    this.unreported = !this.connected;
    if (report === undefined || this.wiring.register || !this.connected || this.loses('report')) return;
    const payload = reportPayload(report.value, this.wiring.expected(this.level));
    if (payload === undefined) return;
    if (broker.connected) this.host.tell(this, 'reported');
    for (let copies = this.take(this.doubling, 'report') ? 2 : 1; copies > 0; copies--)
      broker.receive(report.topic, Buffer.from(payload), this.retainsReports, 0);
  }

  private loses(kind: RelayMessage): boolean {
    const now = this.host.clock.now();
    if (this.lostAt[kind] !== now && this.take(this.losing, kind)) this.lostAt[kind] = now;
    return this.lostAt[kind] === now;
  }

  private take(counts: Record<RelayMessage, number>, kind: RelayMessage): boolean {
    return counts[kind] > 0 && counts[kind]-- > 0;
  }

  private learnLevel(level: Level): void {
    const { output, wiring } = this;
    const timer = wiring.setup?.length ? undefined : output.cutoff;
    try {
      const [command, ...questions] = wiring.commands(level);
      if (command !== undefined) this.learn(command, { level, timer });
      for (const question of questions) this.learn(question, {});
      this.echoes = questions.length === 0 && !wiring.report?.changesOnly;
    } catch {
      // A level that makes no command is never sent.
    }
  }

  private learn(command: OutputCommand, order: Order): void {
    this.orders.set(keyOf(command), order);
    this.topics.add(command.topic);
  }
}
