import { formatDuration } from '../../../device/duration.js';
import type { Level } from '../../../device/output.js';
import { numeric } from '../../../expression/values.js';
import type { Cause } from '../../ingress/delivery.js';
import { Refusal } from '../../ingress/refusal.js';
import type { OutputView } from '../../observe/view.js';
import { type OutputLink, TRIES } from './link.js';
import type { MachineOutput } from './machine-output.js';

/** What one output tells its machine and those who watch: its levels, its faults, and the events `fault` and `manual`. */
export class OutputStatus {
  unconfirmed = false;
  lineFault: string | undefined = undefined;
  /** Whether `fault` and `manual` have been raised for what the link says now. */
  private raisedFault = false;
  private raisedManual = false;
  private shown: OutputView | undefined;

  constructor(
    private readonly driver: MachineOutput,
    /** Its level is the stored one, which has been shown. */
    restored: boolean,
  ) {
    this.shown = restored ? this.view() : undefined;
  }

  get faults(): string[] {
    const { output, wiring, tripped } = this.driver;
    const { name, maxOn = 0 } = output;
    const causes = [
      this.lineFault,
      this.unconfirmed && this.whyUnconfirmed(` on ${wiring.report?.topic}`),
      tripped && `it was on for ${formatDuration(maxOn)}, and stays safe until its state stops asking for it`,
    ];
    return causes.flatMap((cause) => (cause ? `output ${name}: ${cause}` : []));
  }

  get reported(): Level | undefined {
    const { link, output, wiring } = this.driver;
    const text = link?.reported;
    if (text === undefined || typeof output.safe !== 'boolean') return text && (numeric(text) ?? text);
    return [true, false].find((level) => wiring.expected(level) === text) ?? text;
  }

  view(): OutputView {
    const { link, wanted, held, output, wiring } = this.driver;
    const confirmed = link?.confirmed === true && !link.manual && link.level === wanted && link.reported !== undefined;
    return {
      name: output.name,
      wanted,
      reported: this.reported,
      confirmed: wiring.report && confirmed,
      held: link?.manual ? 'manual' : held,
    };
  }

  show(): void {
    const { shown } = this;
    const { machine } = this.driver;
    const { reporter, journal, clock } = machine.deployment.shared;
    const view = this.view();
    const levels = view.wanted !== shown?.wanted || view.reported !== shown.reported;
    if (!levels && view.confirmed === shown.confirmed && view.held === shown.held) return;
    this.shown = view;
    reporter.output(machine, view, levels, clock.date());
    // The last report is stored, as hardware that reports only changes will not repeat it.
    if (levels) journal.touch(machine, true);
  }

  /** The hardware has been given a new level, which may fail in its turn. */
  given(): void {
    this.raisedFault = false;
  }

  linkChanged(link: OutputLink): void {
    const unconfirmed = link.failed || (this.unconfirmed && !link.confirmed);
    if (unconfirmed !== this.unconfirmed) this.changeFaults();
    this.unconfirmed = unconfirmed;
    const [fails, switched] = [link.failed && !this.raisedFault, link.manual && !this.raisedManual];
    this.raisedFault = link.failed;
    this.raisedManual = link.manual;
    if (fails) this.raiseFault(this.whyUnconfirmed(''));
    if (switched) this.raise(this.driver.output.manual);
  }

  readonly lineReported = (fault: string | undefined): void => {
    const before = this.lineFault;
    this.lineFault = fault;
    this.changeFaults();
    if (fault === undefined) return;
    this.report('sensor_fault', fault);
    if (before === undefined) this.raise(this.driver.output.fault);
  };

  changeFaults(): void {
    const { machine, output } = this.driver;
    const { reporter, journal } = machine.deployment.shared;
    reporter.faultsChanged(machine.address);
    if (machine.current && output.maxOn !== undefined) journal.touch(machine, false);
  }

  raiseFault(cause: string): void {
    this.report('output_fault', cause);
    this.raise(this.driver.output.fault);
  }

  private whyUnconfirmed(where: string): string {
    const { link, wiring, machine } = this.driver;
    const { target, entity, register, report, availability } = wiring;
    const { entities, registers } = machine.deployment.shared.outputs;
    if (entity !== undefined) return entities.explain(entity, link?.refusal);
    if (register && link) return `${target} cannot be given its level: ${registers.explain(link)}`;
    if (report === undefined && link?.available === false && !link.refusal)
      return `${target} cannot be given its level, as ${availability} says that it is gone`;
    return link?.refusal || report === undefined
      ? `the broker does not take the level of ${target}`
      : `${target} did not confirm its level${where} after ${TRIES} tries`;
  }

  private get cause(): Cause {
    return { label: `output ${this.driver.output.name}`, mapped: true };
  }

  private report(reason: 'sensor_fault' | 'output_fault', cause: string): void {
    const { key, deployment } = this.driver.machine;
    deployment.replies.refuse(key, undefined, this.cause, new Refusal(reason, `${this.cause.label}: ${cause}`));
  }

  private raise(event: string | undefined): void {
    const { key, deployment } = this.driver.machine;
    if (event !== undefined && deployment.shared.outputs.isLive(this.driver))
      deployment.send(key, event, undefined, this.cause);
  }
}
