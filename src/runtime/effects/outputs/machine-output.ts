import { formatDuration } from '../../../device/duration.js';
import { isOn, type Level, type Output, type Wiring } from '../../../device/output.js';
import { hazardOf } from '../../machines/hazards.js';
import type { Machine } from '../../machines/machine.js';
import type { Address, OutputView } from '../../observe/view.js';
import { askedLevel } from './asked.js';
import { type LinkOwner, OutputLink } from './link.js';
import { OutputStatus } from './output-status.js';
import { cachedReader, type SafeOrder, safeOrderOf } from './safe-order.js';
import { type OpenPulse, TimedPulse } from './timed-pulse.js';

/** What is stored of an output. Times are in milliseconds since 1970. */
export interface SavedLevel {
  readonly target: string;
  readonly level: Level;
  /** When it last went on or off. */
  readonly since?: number;
  /** Since when the hardware may have been on. */
  readonly onSince?: number;
  /** When a clean stop made it safe. */
  readonly paused?: number;
  readonly tripped?: true;
  readonly reported?: string;
  /** The hardware has said that it is gone. */
  readonly gone?: true;
}

/** One output of one machine. It turns what the state asks for into the wanted level, within the output's limits. */
export class MachineOutput implements LinkOwner {
  readonly link: OutputLink | undefined;
  readonly timed: TimedPulse | undefined;
  readonly status: OutputStatus;
  /** An operator has moved the machine, so going safe does not wait for `minOn`. */
  urgent = false;
  wanted: Level;
  held: OutputView['held'] = undefined;
  /** It ran into `maxOn`, and the state still asks for it. */
  tripped = false;

  /** Whether the hardware has been given a level in this run. */
  private driven = false;
  /** Whether a level has had to wait for the first readings. */
  private waited = false;
  /** The wanted level waits for its commit. */
  private pending = false;
  /** Gives the hardware the wanted level, unless it or a later one has gone already. */
  private drive = (): void => {};
  private orders = 0;
  /** The last level that the hardware was given in this run, and which of the `orders` that was. */
  private given: { readonly level: Level; readonly order: number } | undefined = undefined;
  /** On the clock's `now()` scale. */
  private since = -Infinity;
  private onSince: number | undefined = undefined;
  private paused: number | undefined = undefined;
  /** A pulse that the state still asks for is over: it was cut short by a start or a fault. */
  private spent: boolean;

  constructor(
    readonly machine: Machine,
    readonly output: Output,
    readonly wiring: Wiring,
    stored: SavedLevel | undefined,
    open: OpenPulse | undefined,
  ) {
    const { clock, outputs } = machine.deployment.shared;
    const saved = stored?.target === wiring.target ? stored : undefined;
    this.link = wiring.line === undefined ? new OutputLink(this, outputs.hostOf(wiring), saved) : undefined;
    this.wanted =
      typeof saved?.level === 'boolean' || typeof output.safe !== 'boolean'
        ? (saved?.level ?? output.safe)
        : output.safe;
    if (saved !== undefined) {
      const ago = (date: number, until = clock.date()): number => clock.now() - Math.max(0, until - date);
      if (saved.since !== undefined) this.since = ago(saved.since);
      if (saved.onSince !== undefined) this.onSince = ago(saved.onSince, saved.paused);
      this.tripped = saved.tripped === true && output.maxOn !== undefined;
    }
    this.spent = stored !== undefined;
    this.timed = output.pulseLength
      ? new TimedPulse(machine, output, this.spent, () => outputs.endPulse(this))
      : undefined;
    if (open !== undefined) this.timed?.takeOver(open);
    if (this.timed && this.link) this.link.pulsed = open?.began !== undefined;
    this.status = new OutputStatus(this, saved !== undefined);
  }

  get allowsManual(): boolean {
    return this.output.manual !== undefined;
  }

  get pulse(): boolean {
    return this.output.pulse === true;
  }

  get address(): Address {
    return this.machine.address;
  }

  /** Whether the hardware may be at another level than its safe one. */
  get mayBeUnsafe(): boolean {
    const { link } = this;
    const { safe } = this.output;
    return link !== undefined && (this.wanted !== safe || (safe !== true && this.onSince !== undefined));
  }

  read(payload: unknown): string | undefined {
    return cachedReader(this.wiring.report?.value)(payload);
  }

  renewal(level: Level): number | undefined {
    const { renew = Infinity, cutoff = Infinity } = this.output;
    const period = Math.min(renew, isOn(level, this.output) ? cutoff / 3 : Infinity);
    return period === Infinity ? undefined : period;
  }

  /** Works out the wanted level as a commit begins. It goes to the hardware when that commit is over. */
  decide(): void {
    const { machine, output, link } = this;
    const now = machine.deployment.shared.clock.now();
    const asked = this.asked();
    const manual = link?.manual === true && !this.pending;
    const overran = output.maxOn !== undefined && now >= (this.onSince ?? Infinity) + output.maxOn;
    const trips = overran && !this.tripped && (asked !== output.safe || this.wanted !== output.safe || manual);
    const tripped = (this.tripped || trips) && asked !== output.safe;
    if (tripped !== this.tripped) this.status.changeFaults();
    this.tripped = tripped;
    if (trips)
      this.status.raiseFault(`it has been on for ${formatDuration(output.maxOn ?? 0)}, its limit, and goes safe`);

    const forced = trips || tripped ? 'maxOn' : this.distrusted ? 'fault' : undefined;
    const until = forced === undefined ? this.earliestChange(asked) : -Infinity;
    const level = forced !== undefined ? output.safe : until > now ? this.wanted : asked;
    this.held = level === asked ? undefined : (forced ?? (isOn(level, output) ? 'minOn' : 'minOff'));
    // The hardware is left as it is meanwhile, so that a load which was kept on does not blink.
    const waits = level !== output.safe && this.awaitsReadings();
    if (waits) this.held = 'starting';
    this.waited ||= waits;
    this.urgent = false;
    // Without a quorum the wall switch is all that people have.
    const overrules = forced === 'maxOn' || hazardOf(machine) !== undefined;
    if (!waits && (level !== this.wanted || !this.driven || (manual && overrules))) this.want(level, now);

    const limit = output.maxOn === undefined || this.onSince === undefined ? Infinity : this.onSince + output.maxOn;
    const next = Math.min(...[until, limit].filter((time) => time > now));
    if (next === Infinity) machine.engine.unschedule(`$output ${output.name}`);
    else machine.engine.scheduleCall(`$output ${output.name}`, next - now, lookAgain);
    this.status.show();
  }

  /** A commit takes too long, or a pulse is over. Going safe waits for no commit, though any other change does. */
  hurry(): void {
    const { safe } = this.output;
    if (this.given?.level === safe && !this.link?.manual) return;
    this.decide();
    if (this.wanted === safe) this.drive();
  }

  /** The daemon stops, or the device is taken away. The time until it is back is no on-time, if the hardware can hear. */
  pause(): void {
    const { clock } = this.machine.deployment.shared;
    const unsure = this.link !== undefined && (!this.link.confirmed || this.link.manual);
    if (this.wanted === this.output.safe && !unsure && this.driven) return;
    const isDeaf = this.wiring.register !== undefined && this.status.unconfirmed;
    if ((this.link?.online ?? true) && !isDeaf) this.paused = clock.date();
    this.want(this.output.safe, clock.now());
    this.status.show();
  }

  /** A stop has little time, so its safe level waits for no commit. */
  stop(): void {
    this.pause();
    if (this.link?.online ?? true) this.drive();
  }

  linkChanged(): void {
    const { link, machine, output } = this;
    if (link === undefined || !this.driven || this.paused !== undefined) return;
    const { clock, outputs } = machine.deployment.shared;
    const level = link.manual ? this.status.reported : link.level;
    if (link.manual && level !== undefined && isOn(level, output)) this.setOnSince(this.onSince ?? clock.now());
    else if (link.confirmed && level !== undefined && !isOn(level, output) && (link.manual || level === this.wanted))
      this.setOnSince(undefined);
    else if (isOn(this.wanted, output) || this.isOnUnasked) this.setOnSince(this.onSince ?? clock.now());

    this.status.linkChanged(link);
    outputs.touch(machine);
  }

  save(): SavedLevel {
    const { clock } = this.machine.deployment.shared;
    const offset = clock.date() - clock.now();
    return {
      target: this.wiring.target,
      level: this.wanted,
      since: this.since === -Infinity ? undefined : Math.round(this.since + offset),
      onSince: this.onSince === undefined ? undefined : Math.round(this.onSince + offset),
      paused: this.paused,
      tripped: this.tripped || undefined,
      ...this.link?.heard,
    };
  }

  /** How to make it safe without its device. */
  safeOrder(): SafeOrder {
    const order = safeOrderOf(this.output, this.wiring);
    if (order.line !== undefined) return order;
    return {
      ...order,
      ...this.link?.heard,
      onSince: this.output.maxOn === undefined ? undefined : this.save().onSince,
    };
  }

  /** It takes over a load that has yet to go off, so its `maxOn` counts on, and the hardware is known to exist. */
  inherit({ onSince, reported }: SafeOrder): void {
    const { clock } = this.machine.deployment.shared;
    if (this.link !== undefined) this.link.reported ??= reported;
    if (onSince !== undefined) this.onSince ??= clock.now() - Math.max(0, clock.date() - onSince);
  }

  /** That time counts for `maxOn`, should the state ask for it before it has been switched off. */
  private get isOnUnasked(): boolean {
    return this.output.maxOn !== undefined && !this.link?.confirmed && this.status.reported === true;
  }

  private get distrusted(): boolean {
    return hazardOf(this.machine) !== undefined || this.machine.deployment.shared.outputs.keptSafe;
  }

  /** An operator waits for no sensor, nor does a pulse, which is never from a stored state. */
  private awaitsReadings(): boolean {
    const { machine, output } = this;
    if (this.urgent || this.pulse || this.timed !== undefined || (this.driven && this.wanted !== output.safe))
      return false;
    return machine.deployment.shared.firstReadings.holds(machine);
  }

  private asked(): Level {
    if (this.timed !== undefined) return this.timed.asks(this.distrusted);
    const asked = askedLevel(this.machine, this.output);
    this.spent = this.pulse && asked === true && (this.spent || this.distrusted);
    return this.spent ? false : asked;
  }

  /** Going safe for a fault of a sensor or of the hardware never waits. */
  private earliestChange(asked: Level): number {
    const { output, wanted, status } = this;
    if (isOn(asked, output) === isOn(wanted, output)) return -Infinity;
    const troubled = this.urgent || status.unconfirmed || status.lineFault || this.machine.memory?.stale !== undefined;
    // Nor is a load that has yet to be restored switched on only to finish its minOn.
    if ((troubled || (this.waited && !this.driven)) && asked === output.safe) return -Infinity;
    return this.since + ((isOn(wanted, output) ? output.minOn : output.minOff) ?? 0);
  }

  private want(level: Level, now: number): void {
    const { machine, output, wiring, link } = this;
    const { journal, outputs } = machine.deployment.shared;
    if (isOn(level, output) !== isOn(this.wanted, output)) this.since = now;
    if (isOn(level, output)) this.onSince ??= now;
    else if (link === undefined && this.paused === undefined && this.status.lineFault === undefined)
      this.onSince = undefined;
    if (level !== this.wanted || this.paused !== undefined || isOn(level, output)) journal.touch(machine, false);
    this.wanted = level;
    this.driven = this.pending = true;
    const line = wiring.line && {
      ...wiring.line,
      target: wiring.target,
      machine: machine.address.machine,
      name: output.name,
      safe: output.safe === true,
    };
    const order = ++this.orders;
    this.drive = () => {
      if (order <= (this.given?.order ?? 0)) return;
      this.given = { level, order };
      this.pending = false;
      if (!outputs.mayDrive(this)) return;
      if (line === undefined) link?.set(level);
      else outputs.lines.set(line, level === true, this.status.lineReported);
      this.timed?.given(level === true);
      this.status.given();
    };
    journal.afterCommit(this.drive);
  }

  private setOnSince(time: number | undefined): void {
    if (time === this.onSince) return;
    this.onSince = time;
    if (this.output.maxOn !== undefined) this.machine.deployment.shared.journal.touch(this.machine, false);
  }
}

function lookAgain(machine: Machine): void {
  machine.deployment.shared.outputs.touch(machine);
}
