import type { Clock } from '../../core/clock.js';
import { toError } from '../../core/outcome.js';
import type { Device } from '../../device/device.js';
import type { Input } from '../../device/input.js';
import { isWithin } from '../../device/state-path.js';
import type { Fields } from '../../device/step.js';
import type { Follower } from '../effects/followers.js';
import { EntityFeed } from '../home-assistant/feed.js';
import type { Deployment } from '../machines/deployment.js';
import type { Machine } from '../machines/machine.js';
import type { Address } from '../observe/view.js';
import type { Logger } from '../ports/logger.js';
import type { DecodedMessage, Source, SourceHost, StartSource } from '../ports/source.js';
import type { InputMapper } from './inputs/mapper.js';
import { Refusal } from './refusal.js';

/** Starts and stops the source of one input, and keeps track of its faults. */
export class SourceRunner implements SourceHost {
  readonly device: Device;
  readonly input: Input;
  readonly clock: Clock;
  readonly log: Logger;
  /** What is wrong, for as long as it is. */
  problem: string | undefined;
  stopped = false;

  private spoke = false;
  private source: Source | undefined;
  private readonly unsubscribes: (() => void)[] = [];

  constructor(
    private readonly mapper: InputMapper,
    private readonly deployment: Deployment,
  ) {
    this.device = deployment.device;
    this.input = mapper.input;
    this.clock = deployment.shared.clock;
    this.log = deployment.shared.log;
  }

  async start(startSource: StartSource | undefined): Promise<void> {
    try {
      this.source = await startSource?.(this);
    } catch (thrown) {
      this.fault(toError(thrown).message);
    }
    if (!this.source?.readsAtStart) this.heard();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    for (const unsubscribe of this.unsubscribes.splice(0)) unsubscribe();
    const { source } = this;
    this.source = undefined;
    await source?.stop();
  }

  value(value?: unknown): void {
    if (this.stopped) return;
    const cause = 'polling' in this.input.source ? this.mapper.lazy : this.mapper.durable;
    // Its parts are read from the payload, which the key `value` leaves as it is.
    const rejection = this.mapper.take({ value, payload: value, date: this.clock.date() }, cause, false);
    if (rejection === undefined) this.recover();
    else this.fault('junk' in rejection ? rejection.junk : rejection.refusal.message);
    this.heardSoon();
  }

  recall(): string | undefined {
    return this.deployment.shared.notes.get(this.note);
  }

  remember(text: string): void {
    this.deployment.shared.notes.set(this.note, text);
  }

  follow(address: Address): void {
    if (this.stopped) return;
    const follower: Follower = {
      address,
      owner: this.device.name,
      changed: (sender, value, { relay }) => {
        this.recover();
        this.mapper.hand({ value, payload: value, sender, date: this.clock.date() }, { ...this.mapper.durable, relay });
      },
      lost: (isGone, { relay }, value) => {
        const last = value && { value, payload: value, date: this.clock.date() };
        this.mapper.lose(isGone, { ...this.mapper.durable, relay }, last);
      },
      missing: () => this.fault(`no device is named "${address.machine}"`),
    };
    this.unsubscribes.push(this.deployment.shared.followers.add(follower));
  }

  followEntities(patterns: readonly string[]): void {
    const report = (problem: string | undefined): void =>
      problem === undefined ? this.recover() : this.fault(problem);
    if (!this.stopped) this.unsubscribes.push(new EntityFeed(patterns, this.mapper, this.deployment, report).start());
  }

  tick(time: number): void {
    this.deployment.catchUp.tick(this, time);
  }

  /** A tick for this machine alone. */
  tickFor(machine: Machine): void {
    this.mapper.tickFor(machine);
  }

  event(name: string, data?: Fields): void {
    if (this.stopped) return;
    this.alive();
    this.mapper.raise(name, data);
  }

  alive(): void {
    if (this.stopped) return;
    this.recover();
    this.mapper.alive();
    this.heardSoon();
  }

  fault(cause: string): void {
    if (this.stopped) return;
    const { replies, shared } = this.deployment;
    const { label, fault } = this.input;
    const [before, message] = [this.problem, `${label}: ${cause}`];
    this.problem = message;
    if (before !== message) shared.reporter.faultsChanged({ machine: this.device.name });
    if (before === message) {
      shared.reporter.errors.report({
        address: { machine: this.device.name },
        reason: 'sensor_fault',
        message,
        repeated: true,
      });
    } else replies.refuse(undefined, undefined, this.mapper.durable, new Refusal('sensor_fault', message));
    if (before === undefined && fault !== undefined) this.mapper.raise(fault, undefined);
    this.heard();
  }

  isIn(state: string): boolean {
    return isWithin(this.deployment.registry.machines.get(undefined)?.state, state);
  }

  subscribe(filter: string, listener: (message: DecodedMessage) => void): void {
    if (!this.stopped) this.unsubscribes.push(this.deployment.shared.subscriptions.listen(filter, listener));
  }

  /** By the label and not the id, so that it outlasts a change of the input's event. */
  private get note(): string {
    return `source ${this.device.name} ${this.input.label}`;
  }

  /** An event that the source names for the same reading may follow in this turn. */
  private heardSoon(): void {
    if (!this.spoke) queueMicrotask(() => this.heard());
  }

  private heard(): void {
    if (this.spoke) return;
    this.spoke = true;
    this.deployment.shared.firstReadings.heard(this.deployment, this.input);
  }

  private recover(): void {
    if (this.problem === undefined) return;
    this.problem = undefined;
    this.deployment.shared.reporter.faultsChanged({ machine: this.device.name });
    this.log.info({ machine: this.device.name }, `${this.device.name}: ${this.input.label} works again`);
  }
}
