import type { Alarm, Clock } from '../../../core/clock.js';
import { backOff } from '../../../core/extras/back-off.js';
import type { Level, OutputCommand, Wiring } from '../../../device/output.js';
import { isAvailable } from '../../../device/report.js';
import type { Address } from '../../observe/view.js';
import type { DecodedMessage } from '../../ports/source.js';
import type { Delivered, PublishFailure } from '../../ports/transport.js';

/** Unanswered tries after which a level counts as failed. It is tried on all the same. */
export const TRIES = 3;
const LONGEST_PAUSE = 60_000;
/** The time for each try at hardware that makes no reports, and has said that it is gone. */
const GONE_WITHIN = 10_000;
/** Before the second correction in a row. The first goes at once. */
const FIRST_PAUSE = 1000;

/** What is known of the hardware, and outlives a link: the broker repeats nothing at a reload. */
interface Heard {
  readonly reported?: string;
  readonly gone?: true;
}

/** An output with a level to send. It is asked only when its turn comes, so it has one pending level and no more. */
export interface LevelSender {
  readonly address: Address;
  /** Names the hardware, by the same name after a restart. */
  readonly target: string;
  /** No machine drives it any more, so it is forgotten once its level counts as confirmed. */
  readonly retired?: true | undefined;
  commands(): readonly OutputCommand[];
  /** They are going out. Gives what to call when the broker has answered: with a failure if it took none of them. */
  sending(): Delivered;
}

/** What all links share. */
export interface LinkHost {
  readonly clock: Clock;
  /** Whether levels can go out. Tries are neither made nor counted otherwise. */
  readonly online: boolean;
  /** Has the link's commands taken as soon as the broker has room. */
  enqueue(link: OutputLink): void;
}

export interface LinkOwner {
  readonly address: Address;
  readonly wiring: Wiring;
  /** The part of a report that says the level. */
  read(payload: unknown): string | undefined;
  /** How often to send that level again once it is confirmed. */
  renewal(level: Level): number | undefined;
  /** Whether a report that disagrees with a confirmed level is someone's doing, and is to stand. */
  readonly allowsManual: boolean;
  /** Whether on is sent only once. */
  readonly pulse?: boolean;
  readonly retired?: true;
  /** `reported`, `confirmed`, `failed` or `manual` has changed. */
  linkChanged(): void;
}

/** Keeps one piece of hardware on a network at a level: sends it until it is confirmed, and again whenever that is in doubt. */
export class OutputLink implements LevelSender {
  level: Level | undefined = undefined;
  /** Without a report, that the broker has the level counts as confirmation, unless the hardware is gone. */
  confirmed = false;
  /** The present level went unanswered `TRIES` times, or the broker does not take it. */
  failed = false;
  /** Why the broker did not take the last try. */
  refusal: PublishFailure | undefined = undefined;
  manual = false;
  /** As the hardware last said on its availability topic. */
  available: boolean | undefined;
  /** The last report, whenever it came. */
  reported: string | undefined;
  /** The present level is a pulse that has had its one chance. */
  pulsed = false;

  private tries = 0;
  private refusals = 0;
  private sentAt = -Infinity;
  private needsSetup = true;
  private corrections = 0;
  private correctedAt = -Infinity;
  private alarm: Alarm | undefined = undefined;
  private closed = false;

  constructor(
    private readonly owner: LinkOwner,
    private readonly host: LinkHost,
    { reported, gone }: Heard = {},
  ) {
    this.reported = reported;
    this.available = gone ? false : undefined;
  }

  get heard(): Heard {
    return { reported: this.reported, gone: this.available === false || undefined };
  }

  /** How long each try waits to hear from the hardware, if it waits at all. */
  private get within(): number | undefined {
    return this.owner.wiring.report?.within ?? (this.available === false ? GONE_WITHIN : undefined);
  }

  get wiring(): Wiring {
    return this.owner.wiring;
  }

  get online(): boolean {
    return this.host.online;
  }

  get isFirstTry(): boolean {
    return this.tries <= 1;
  }

  get address(): Address {
    return this.owner.address;
  }

  get target(): string {
    return this.owner.wiring.target;
  }

  get retired(): true | undefined {
    return this.owner.retired;
  }

  /** Replaces whatever level was pending. */
  set(level: Level): void {
    // Nothing confirms a setting, and hardware that has just connected can miss it and still report its level.
    this.needsSetup ||= level === true;
    this.pulsed &&= level === true;
    this.level = level;
    this.failed = false;
    this.tries = 0;
    this.doubt();
  }

  /** The broker or the hardware is back, and may have missed anything. */
  restart(): void {
    this.needsSetup = true;
    if (this.failed) this.tries = TRIES;
    this.doubt();
  }

  /** The broker is gone. A try that it may not have passed on does not count. */
  pause(): void {
    this.wait(undefined);
    if (!this.confirmed && this.tries > 0) this.tries--;
  }

  /** The last try is known to have failed, so the next need not wait for its report for longer than this. */
  hurry(ms: number): void {
    if (!this.confirmed && !this.failed && ms < (this.within ?? 0)) this.wait(ms, () => this.unanswered());
  }

  /** Nothing is tried again, but a level that is pending still goes. */
  close(): void {
    this.closed = true;
    this.wait(undefined);
  }

  commands(): readonly OutputCommand[] {
    const { wiring } = this.owner;
    if (this.level === undefined) return [];
    const plain = wiring.commands(this.level);
    const commands = this.pulsed ? plain.map((command) => ({ ...command, qos: 0 as const })) : plain;
    return this.needsSetup && wiring.setup !== undefined ? [...wiring.setup, ...commands] : commands;
  }

  sending(): Delivered {
    const { level, within } = this;
    this.sentAt = this.host.clock.now();
    if (!this.confirmed && within !== undefined) this.tries++;
    this.plan();
    return (failure) => {
      this.refusal = failure;
      this.refusals = failure ? this.refusals + 1 : 0;
      if (this.level !== level) return;
      if (failure) this.refused(failure);
      else if (within === undefined && this.within === undefined) this.confirm();
    };
  }

  hear({ topic, payload, retained }: DecodedMessage): void {
    const { wiring } = this.owner;
    if (topic === wiring.availability) this.hearAvailability(isAvailable(payload), retained);
    const reported = topic === wiring.report?.topic ? this.owner.read(payload) : undefined;
    if (reported === undefined) return;
    const news = reported !== this.reported;
    this.reported = reported;
    if (!retained && this.available === false) this.available = undefined;
    // What the broker kept says nothing of hardware that has gone or stopped answering since.
    const outdated = retained && (this.available === false || (this.failed && !wiring.report?.changesOnly));
    if (this.level !== undefined) {
      if (reported !== wiring.expected(this.level)) this.contradict(retained);
      // A live report from before the first try says nothing of it, as an earlier level may still be on its way.
      else if (!outdated && (this.confirmed || this.tries > 0 || (retained && this.sentAt === -Infinity)))
        this.confirm();
    }
    if (news) this.owner.linkChanged();
  }

  /** After a passing refusal, the publisher asks for the level again by itself. */
  private refused({ passing }: PublishFailure): void {
    if (passing && this.refusals < TRIES) return;
    if (!passing) this.wait(LONGEST_PAUSE, () => this.send());
    if (this.failed) return;
    this.failed = true;
    this.confirmed = false;
    this.owner.linkChanged();
  }

  private hearAvailability(available: boolean, retained: boolean): void {
    const before = this.available;
    this.available = available;
    // What the broker kept is replayed at each connection, for which the level has gone out already.
    if (available ? !retained || before === false : before !== false) this.restart();
  }

  private confirm(): void {
    if (this.confirmed && !this.manual) return;
    this.confirmed = true;
    this.failed = this.manual = this.needsSetup = false;
    this.tries = 0;
    this.plan();
    this.owner.linkChanged();
  }

  private contradict(retained: boolean): void {
    const now = this.host.clock.now();
    if (!this.confirmed) {
      // The hardware is there, so a long pause has no point. Sooner than this, it may be answering an earlier level.
      if (now - this.sentAt >= (this.owner.wiring.report?.within ?? 0)) this.send();
    } else if (this.owner.allowsManual && !retained) {
      this.manual = true;
      this.wait(undefined);
      this.owner.linkChanged();
    } else {
      // Hardware that keeps undoing the level must not cause a flood.
      this.corrections = now - this.correctedAt > 2 * LONGEST_PAUSE ? 0 : this.corrections + 1;
      this.correctedAt = now;
      this.confirmed = this.manual = false;
      if (this.corrections === 0) this.send();
      else this.wait(backOff(this.corrections - 1, FIRST_PAUSE, LONGEST_PAUSE), () => this.send());
      this.owner.linkChanged();
    }
  }

  private doubt(): void {
    const changed = this.confirmed || this.manual;
    this.confirmed = this.manual = false;
    this.send();
    if (changed) this.owner.linkChanged();
  }

  private send(): void {
    this.wait(undefined);
    if (this.pulsed) return;
    this.pulsed = this.owner.pulse === true && this.level === true;
    if (this.host.online && this.level !== undefined) this.host.enqueue(this);
  }

  /** Sets the time of the next try or renewal. */
  private plan(): void {
    const { within } = this;
    const renewal = this.level === undefined ? undefined : this.owner.renewal(this.level);
    const untilRenewal = renewal === undefined ? undefined : this.sentAt + renewal - this.host.clock.now();
    if (this.confirmed || within === undefined) this.wait(untilRenewal, () => this.send());
    else {
      const pause = backOff(Math.max(0, this.tries - TRIES), within, Math.max(within, LONGEST_PAUSE));
      this.wait(Math.min(pause, renewal ?? Infinity), () => this.unanswered());
    }
  }

  private unanswered(): void {
    if (this.tries >= TRIES && !this.refusal && this.isSilentlyThere()) {
      this.confirm();
      return;
    }
    const fails = this.tries >= TRIES && !this.failed;
    this.failed ||= fails;
    this.send();
    if (fails) this.owner.linkChanged();
  }

  /** Hardware that reports only changes is at the level if it last said so, or has never been on and is asked for off. */
  private isSilentlyThere(): boolean {
    const { wiring } = this.owner;
    if (!wiring.report?.changesOnly || this.available === false || this.level === undefined) return false;
    return this.reported === undefined ? this.level === false : this.reported === wiring.expected(this.level);
  }

  private wait(ms: number | undefined, then?: () => void): void {
    const { clock, online } = this.host;
    clock.clear(this.alarm);
    this.alarm =
      ms === undefined || then === undefined || this.closed || !online ? undefined : clock.after(Math.max(ms, 0), then);
  }
}
