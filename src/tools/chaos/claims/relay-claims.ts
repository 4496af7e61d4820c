import { formatDuration } from '../../../device/duration.js';
import type { Level, Output } from '../../../device/output.js';
import { nameOf } from '../../../runtime/observe/errors.js';
import { levelText } from '../../scenario/expectation.js';
import { isPublished } from '../../simulate/hardware/published-loads.js';
import type { RelayEvent, VirtualRelay } from '../../simulate/hardware/relay.js';
import type { VirtualDaemon } from '../../simulate/virtual-daemon.js';
import { askedLevel } from './asked-level.js';
import type { Breach, Inspection, Restart } from './claim.js';

/** The longest back-off between two tries. */
const BACK_OFF = 60_000;

/** How long a relay that can be reached may be at a level other than the one that its state asks for. */
export function settlingTime({ minOn = 0, minOff = 0, renew = 0, pulseLength = 0 }: Output, within = 0): number {
  return Math.max(BACK_OFF, within) + Math.max(minOn, minOff, pulseLength) + renew;
}

/** Follows one relay, and checks its level, `maxOn`, `cutoff` and `pulse`. */
export class RelayClaims {
  private asked: Level | undefined;
  /** Since when it can be reached, and has missed nothing. */
  private reachedSince = 0;
  /** Since when, on top of that, neither its state nor anybody else has changed its level. */
  private calmSince = 0;
  /** Since when it is on, as far as the daemon can know. */
  private onSince: number | undefined;
  /** When a command last switched it on or kept it so, if nothing else has moved it since. */
  private commandedAt: number | undefined;
  /** When a command switched it on for a timed pulse, if nothing has come between since. */
  private pressedAt: number | undefined;
  /** Its level may be wrong, and nothing has happened since from which the daemon could know or would send it again. */
  private unknowable = false;
  /** It has moved, and no report has told the daemon. */
  private unreported = false;
  private touched = false;
  private reachable = false;
  /** The store may have lost its machine, and yet still hold a command of that machine. */
  private forgotten = false;
  /** The device whose machine has had it ever since an earlier connection. */
  private knownTo: string | undefined;

  constructor(
    private readonly relay: VirtualRelay,
    private readonly virtual: VirtualDaemon,
    private readonly first: string | undefined,
  ) {
    this.reachedSince = this.calmSince = virtual.world.now();
  }

  hear(event: RelayEvent): void {
    const { relay } = this;
    const now = this.virtual.world.now();
    if (this.unreported && (event === 'obeyed' || event === 'reported')) this.countAfresh();
    if (event === 'missed' || event === 'moved') this.pressedAt = undefined;
    if (event === 'obeyed') {
      this.pressedAt = relay.on && relay.output.pulseLength !== undefined ? (this.pressedAt ?? now) : undefined;
      if (this.pressedAt !== undefined) this.calmSince = now;
      this.unreported &&= relay.wiring.report !== undefined;
      this.commandedAt = relay.on && relay.output.cutoff !== undefined ? now : undefined;
      this.learn();
      this.unknowable = this.forgotten && relay.on && isPublished(relay.output) && !this.owned;
    } else if (event === 'missed') {
      this.reachedSince = this.calmSince = now;
      this.unknowable ||= !this.retried || (this.unreported && relay.wiring.report?.changesOnly === true);
      // An entity's state is all that the daemon has to go by.
      this.unknowable ||= !this.virtual.home.isTrueTo(relay);
    } else if (event === 'moved') {
      this.calmSince = now;
      this.commandedAt = undefined;
      this.unknowable = this.unreported = this.touched = true;
    } else {
      this.unreported &&= event !== 'reported';
      this.prompt();
    }
    this.onSince = relay.on ? (this.onSince ?? now) : undefined;
  }

  /** A new machine sends no `publish` of its own accord at its first connection. */
  connected(): void {
    const { output, address } = this.relay;
    if (!isPublished(output) || this.knownTo === address.machine) this.prompt();
    this.knownTo = this.owned ? address.machine : undefined;
  }

  restarted({ forgetful, misdated }: Restart): void {
    this.pressedAt = undefined;
    if (forgetful || misdated) this.countAfresh();
    if (forgetful) [this.knownTo, this.forgotten] = [undefined, true];
    // Nothing can be made safe that the store has never heard of.
    if (forgetful && this.relay.level !== this.relay.output.safe) this.unknowable = this.unreported = true;
  }

  edited(): void {
    this.pressedAt = undefined;
    this.calmSince = this.virtual.world.now();
    this.countAfresh();
  }

  inspect(inspection: Inspection): void {
    const { relay, virtual } = this;
    const { now, slack } = inspection;
    const { output, wiring, address } = relay;
    const { cutoff, maxOn, pulseLength } = output;
    if (cutoff !== undefined && this.commandedAt !== undefined) {
      inspection.due(this.commandedAt + cutoff + 1000, () =>
        this.breach('cutoff', false, `over ${formatDuration(cutoff)} after its last command, which is its cutoff`),
      );
    }
    const reachable = virtual.running && (wiring.line !== undefined || relay.reachable);
    if (!this.reachable) this.reachedSince = this.calmSince = now;
    this.reachable = reachable;
    if (!reachable) this.pressedAt = undefined;
    if (!virtual.running) return;
    if (pulseLength !== undefined && this.pressedAt !== undefined) {
      inspection.due(this.pressedAt + pulseLength + slack, () =>
        this.breach('pulse', false, `over ${formatDuration(pulseLength)} after it went on, which is its pulse`),
      );
    }

    const device = virtual.runtime.devices.get(address.machine);
    const { owned } = this;
    if (!owned) this.knownTo = undefined;
    this.forgotten &&= !owned;
    const asked = device && owned ? askedLevel(device, output, address, virtual) : output.safe;
    if (asked !== this.asked) [this.asked, this.calmSince] = [asked, now];
    const renewed = owned && output.renew !== undefined;
    if (!reachable || (this.unknowable && !renewed)) return;

    const within = Math.max(wiring.report?.within ?? 0, wiring.register?.every ?? 0);
    if (asked !== undefined && !this.isAt(asked)) {
      const limit = settlingTime(output, within);
      const why = `${formatDuration(limit)} after it could be reached and should have been ${levelText(asked)}`;
      inspection.due(this.calmSince + limit + slack, () =>
        this.excused() ? undefined : this.breach('level', asked, why),
      );
    }
    if (maxOn !== undefined && this.onSince !== undefined && owned && !this.unknowable) {
      const deadline = Math.max(this.onSince + maxOn, this.reachedSince + Math.max(BACK_OFF, within));
      inspection.due(deadline + slack, () =>
        this.breach('maxOn', output.safe, `after ${formatDuration(maxOn)}, which is its maxOn`),
      );
    }
  }

  /** Whether a machine that runs has it among its outputs. */
  private get owned(): boolean {
    const { runtime, relays } = this.virtual;
    const { address, output } = this.relay;
    const device = runtime.devices.get(address.machine);
    if (device === undefined || runtime.stateOf(address) === undefined) return false;
    return relays.of(device, address.key).get(output.name) === this.relay;
  }

  /** Whether a command that gets no report is sent again for as long as it takes. */
  private get retried(): boolean {
    const { output, wiring } = this.relay;
    return isPublished(output) ? this.held : wiring.report !== undefined;
  }

  /** Whether the daemon keeps it at its level. Of what is switched with `publish`, it does so only with `hold`. */
  private get held(): boolean {
    const { output } = this.relay;
    if (!isPublished(output)) return true;
    const hooked = output.off.filter(({ hook }) => hook !== 'other');
    return (
      hooked.length > 0 &&
      hooked.every(({ action }) => action.kind === 'publish' && action.confirm?.hold && !action.when)
    );
  }

  /** Something has happened on which the daemon must look at the level again. */
  private prompt(): void {
    if (this.owned && this.held) this.learn();
  }

  private learn(): void {
    if (!this.unknowable) return;
    this.unknowable = false;
    this.calmSince = this.virtual.world.now();
    this.countAfresh();
  }

  private countAfresh(): void {
    if (this.onSince !== undefined) this.onSince = this.virtual.world.now();
  }

  /** Two levels of a dimmer may make one command. */
  private isAt(asked: Level): boolean {
    const { level, wiring } = this.relay;
    if (level === asked || typeof level === 'boolean') return level === asked;
    return wiring.commands(level)[0]?.payload === wiring.commands(asked)[0]?.payload;
  }

  /** The daemon may keep a relay safe against its state if it says why or it is a pulse, and leave it to whoever has switched it. */
  private excused(): boolean {
    const { address, output, level } = this.relay;
    const held = this.virtual.runtime.outputs(address).find(({ name }) => name === output.name)?.held;
    if (held === 'manual') return this.owned && this.touched && output.manual !== undefined;
    return (
      level === output.safe &&
      (output.pulse === true || held === 'fault' || (held === 'maxOn' && output.maxOn !== undefined))
    );
  }

  private breach(claim: Breach['claim'], expected: Level, when: string): Breach {
    const { address, output, level } = this.relay;
    const { machine, key } = address;
    return {
      claim,
      message: `${nameOf(address)}: the relay of "${output.name}" is ${levelText(level)}, ${when}`,
      expect: {
        ...(machine !== this.first && { machine }),
        ...(key !== undefined && { key }),
        relays: { [output.name]: typeof expected === 'boolean' ? levelText(expected) : expected },
      },
    };
  }
}
