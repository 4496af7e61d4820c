import type { Alarm } from '../../../core/clock.js';
import { backOff } from '../../../core/extras/back-off.js';
import { isOverMqtt, type Wiring } from '../../../device/output.js';
import type { Shared } from '../../assemble.js';
import type { Address, Fault } from '../../observe/view.js';
import type { Change } from '../../ports/store.js';
import { type LinkOwner, OutputLink, TRIES } from './link.js';
import { cachedReader, type SafeOrder } from './safe-order.js';

export const RETIRED = 'retired-outputs';
/** Hardware that has not answered by then is taken to be gone for good. */
const LONGEST_SEARCH = 7 * 24 * 60 * 60 * 1000;

/** A fault of a retired output is this, followed by its cause. */
export const faultOpening = ({ name, target }: SafeOrder): string =>
  `output ${name}: ${target} is no longer driven and must go safe, but `;

export interface SavedRetirement {
  readonly from: Address;
  readonly order: SafeOrder;
  /** Milliseconds since 1970. */
  readonly since: number;
}

/** A load that no machine drives any more. It stays stored until its hardware is known to be safe. */
export class RetiredOutput implements LinkOwner {
  readonly allowsManual = false;
  readonly retired = true;
  readonly wiring: Wiring;
  readonly link: OutputLink | undefined;
  private lineFault: string | undefined = undefined;
  private failed = false;
  private closed = false;
  private nextTry: Alarm | undefined = undefined;
  private stopListening = (): void => {};

  constructor(
    readonly saved: SavedRetirement,
    private readonly shared: Shared,
  ) {
    const { target, line, register, entity, commands = [], expected = '', report, availability } = saved.order;
    this.wiring = {
      target,
      line,
      register,
      entity,
      report,
      availability,
      commands: () => commands,
      expected: () => expected,
    };
    this.link = line === undefined ? new OutputLink(this, shared.outputs.hostOf(this.wiring), saved.order) : undefined;
  }

  get fault(): Fault | undefined {
    const { from, order } = this.saved;
    const away = order.entity && this.shared.entities.problemOf([]);
    const why =
      order.register && this.link ? this.shared.outputs.registers.explain(this.link) : 'it does not confirm that';
    const cause = this.lineFault ?? away ?? (this.failed ? why : undefined);
    if (cause === undefined) return undefined;
    return { ...from, message: faultOpening(order) + cause };
  }

  change(keep: boolean): Change {
    return {
      shelf: 'notes',
      group: RETIRED,
      name: this.wiring.target,
      value: keep ? JSON.stringify(this.saved) : undefined,
    };
  }

  /** To be called once it is stored. */
  async start(tries = 0): Promise<void> {
    const { outputs, clock, reporter } = this.shared;
    const { from, order } = this.saved;
    const { target, line, name, report, availability } = order;
    if (line === undefined) {
      if (isOverMqtt(this.wiring))
        this.stopListening = outputs.mqtt.listen([report?.topic ?? [], availability ?? []].flat());
      this.link?.set(order.safe);
      return;
    }
    const safe = order.safe === true;
    outputs.lines.set({ ...line, target, machine: from.machine, name, safe }, safe, () => {});
    const before = this.lineFault;
    this.lineFault = await outputs.lines.release(target, safe);
    if (this.lineFault === undefined) {
      outputs.finish(this);
      if (before !== undefined) reporter.faultsChanged(from);
    } else if (!this.closed) {
      if (this.lineFault !== before) this.complain();
      if (clock.date() - this.saved.since > LONGEST_SEARCH && tries >= TRIES) this.giveUp();
      else this.nextTry = clock.after(backOff(tries, 1000, 60_000), () => void this.start(tries + 1));
    }
  }

  /** Nothing more is tried. */
  halt(): void {
    this.closed = true;
    this.shared.clock.clear(this.nextTry);
    this.link?.close();
  }

  close(): void {
    this.stopListening();
    this.halt();
  }

  read(payload: unknown): string | undefined {
    return cachedReader(this.wiring.report?.value)(payload);
  }

  renewal(): undefined {
    if (this.failed && this.shared.clock.date() - this.saved.since > LONGEST_SEARCH) this.giveUp();
  }

  get address(): Address {
    return this.saved.from;
  }

  linkChanged(): void {
    const { from, order } = this.saved;
    const { outputs, publisher } = this.shared;
    if (this.link?.confirmed) {
      for (const command of order.teardown ?? []) publisher.command(from, { ...command, qos: 1, latest: false }, true);
      outputs.finish(this);
    } else if (this.link?.failed && !this.failed) {
      this.failed = true;
      // A topic or an address that was misspelt must not leave a fault behind once it is corrected.
      const mayExist = !order.register && (this.link.available !== undefined || this.link.refusal?.passing);
      if (this.link.reported === undefined && !mayExist) this.giveUp();
      else this.complain();
    }
  }

  private giveUp(): void {
    const { from, order } = this.saved;
    const message = `output ${order.name}: gave up making ${order.target} safe, as it does not answer; check it by hand`;
    this.shared.reporter.errors.report({ address: from, reason: 'output_fault', message });
    this.shared.outputs.finish(this);
  }

  private complain(): void {
    const { reporter } = this.shared;
    const { from } = this.saved;
    reporter.errors.report({ address: from, reason: 'output_fault', message: this.fault?.message ?? '' });
    reporter.faultsChanged(from);
  }
}
