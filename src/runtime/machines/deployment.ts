import type { Device } from '../../device/device.js';
import type { Fields } from '../../device/step.js';
import { followsClock } from '../../device/time/forecast.js';
import { isTimed, type TimedTransition } from '../../device/time/timed.js';
import { decodeLevel } from '../../device/topic.js';
import type { Shared } from '../assemble.js';
import { Confirmations } from '../effects/confirmations.js';
import { describeFailure, type PendingConfirmation, shownTopic } from '../effects/pending-confirmation.js';
import { drivesEntities, EntityNeeds } from '../home-assistant/needs.js';
import { WAITED_TOO_LONG } from '../ingress/age.js';
import { type Cause, Delivery } from '../ingress/delivery.js';
import type { Inbox } from '../ingress/inbox.js';
import { InputMapper } from '../ingress/inputs/mapper.js';
import { Refusal } from '../ingress/refusal.js';
import { Replies } from '../ingress/replies.js';
import { SourceRunner } from '../ingress/source-runner.js';
import type { Received } from '../ingress/subscriptions.js';
import { framesOf } from '../observe/secrets.js';
import type { Pipeline } from '../pipeline.js';
import type { StartSource } from '../ports/source.js';
import { CatchUp } from '../time/catch-up.js';
import { ClockWatch, editFollower } from '../time/clock-watch.js';
import { followTimed } from '../time/timed-transitions.js';
import { TimesOfDay } from '../time/times-of-day.js';
import { buildMachine } from './build-machine.js';
import { CodeFaults } from './code-faults.js';
import { type Vet, vetMachine } from './hazards.js';
import { readBack } from './json.js';
import type { Engine, Machine } from './machine.js';
import { MachineRegistry } from './registry.js';
import { hasLoads, shutDown, shutdownPlan } from './shutdown.js';
import { DeviceStep } from './step.js';

const DURABLE: Cause = { label: 'mqtt' };
const LAZY: Cause = { label: 'mqtt', lazy: true };

/** One version of one device, running. A reload replaces it, and hands on its inbox. */
export class Deployment {
  /** What its machines are spawned from. It never runs. */
  readonly prototype: Engine;
  readonly defaults: Readonly<Fields>;
  /** Whether its machines may have something to switch off when they go. */
  readonly hasLoads: boolean;
  readonly registry: MachineRegistry;
  readonly replies: Replies;
  readonly confirmations: Confirmations;
  /** Present if a guard or a level follows the clock. */
  readonly clockWatch: ClockWatch | undefined;
  /** Its transitions with `for`, if it has any. */
  readonly timed: readonly TimedTransition[] | undefined;
  /** Present if it has an `at` input. */
  readonly timesOfDay: TimesOfDay | undefined;
  readonly catchUp: CatchUp;
  private readonly code: CodeFaults;
  private readonly needs: EntityNeeds | undefined;
  private readonly mappers: readonly InputMapper[];
  private readonly runners: readonly SourceRunner[];
  private readonly unsubscribes: (() => void)[] = [];
  /** The machines that wait for an async handler, and who waits for there to be none. */
  private readonly waiting = new Set<Machine>();
  private readonly whenIdle: (() => void)[] = [];

  /** Throws if the engine refuses the definition. Nothing runs yet. */
  constructor(
    readonly device: Device,
    readonly inbox: Inbox,
    readonly vet: Vet | undefined,
    readonly pipeline: Pipeline,
    readonly shared: Shared,
  ) {
    const { clock, limits, log } = shared;
    const options = {
      clock,
      capacity: device.queue?.capacity ?? limits.queue,
      overflow: device.queue?.overflow,
      handlerTimeout: device.handlerTimeout ?? limits.handlerTimeout,
      // The step that failed has been reported already.
      onError: (error: Error): void =>
        log.debug({ stack: framesOf(error) }, `${device.name}: no row took internal_error`),
    };
    const { watchdog } = device;
    this.code = new CodeFaults(device, options.handlerTimeout, shared);
    this.prototype = buildMachine<Machine, DeviceStep>(device, options, {
      createStep: (engine) => new DeviceStep(engine.context),
      ready: (machine) => pipeline.step(machine),
      supervise: watchdog?.handle,
    });
    const defaults = device.data.parse({});
    if ('problem' in defaults) throw new Error(`every data field needs a default: ${defaults.problem}`);
    this.defaults = readBack(JSON.stringify(defaults.value), device.data);
    this.hasLoads = hasLoads(device);
    this.needs = drivesEntities(device) ? new EntityNeeds(this) : undefined;
    this.confirmations = new Confirmations(shared, (machine, pending) => this.unconfirmed(machine, pending));
    this.registry = new MachineRegistry(this);
    this.replies = new Replies(this, shared);
    this.mappers = device.inputs.map((input) => new InputMapper(input, this));
    this.runners = this.mappers
      .filter(({ input }) => input.source.kind !== 'mqtt')
      .map((mapper) => new SourceRunner(mapper, this));
    this.clockWatch = followsClock(device) ? new ClockWatch(device) : undefined;
    this.timed = device.transitions.some(isTimed) ? device.transitions.filter(isTimed) : undefined;
    const hasAt = device.inputs.some(({ at }) => at !== undefined);
    this.timesOfDay = hasAt ? new TimesOfDay(this.runners, this.registry.machines) : undefined;
    this.catchUp = new CatchUp(device.name, this.runners, shared, this.timesOfDay);
  }

  /** Those of its sensors, its code and its entities. */
  get faults(): string[] {
    return [...this.runners, this.code, this.needs].flatMap((part) => part?.problem ?? []);
  }

  /** Whether a step waits for an async handler. */
  get busy(): boolean {
    return this.waiting.size > 0;
  }

  idle(): Promise<void> {
    return new Promise((resolve) => (this.busy ? this.whenIdle.push(resolve) : resolve()));
  }

  noteWaiting(machine: Machine): void {
    if (machine.engine.current !== undefined) this.waiting.add(machine);
    else if (this.busy && this.waiting.delete(machine) && !this.busy) {
      for (const resolve of this.whenIdle.splice(0)) resolve();
    }
  }

  /** Whether the machine of that key is this runtime's. Without a key: whether this one speaks for the whole device. */
  owns(key: string | undefined): boolean {
    return this.shared.remote?.owns({ machine: this.device.name, key }) ?? true;
  }

  /** Sends one of its machines an event, by name. */
  send(key: string | undefined, event: string, data: unknown, cause: Cause): void {
    this.pipeline.validate(this, new Delivery(key, event, data, cause));
  }

  /** Starts the machines that are new, lets the others finish what was interrupted, and listens to MQTT.
   * `recovered` says that the store may be behind the world, and `replaces` that another version ran until now. */
  run(recovered: boolean, replaces = false): void {
    const { pipeline } = this;
    const { machines, damaged, idle } = this.registry;
    const isNew = !damaged && !idle?.packs.away && [...machines.awake()].every(({ seq }) => seq < 0);
    this.code.start();
    if (this.needs !== undefined) this.unsubscribes.push(this.needs.start());
    const { publisher, subscriptions, topics, outage, clock } = this.shared;
    const { maxAge, inputs } = this.device;
    const followEdit = editFollower(this.device);
    outage.matters ||= maxAge !== undefined || inputs.some((input) => input.stale ?? input.maxAge);
    const resume = (machine: Machine): void => {
      const origin = recovered || damaged ? 'recovered' : machine.seq < 0 ? 'new' : 'restored';
      followTimed(machine);
      // The rest are left to the clock, which rings the overdue timers of all machines in order. But a load whose time
      // ran out while the daemon was down must not come on again, however briefly.
      if (machine.engine.unfinished || machine.memory?.levels !== undefined) pipeline.step(machine);
      this.clockWatch?.wake(machine);
      followEdit?.(machine);
      if (this.vet !== undefined) vetMachine(machine);
      this.confirmations.assertRest(machine, origin);
    };
    for (const machine of machines.awake()) {
      publisher.refresh(machine);
      resume(machine);
    }
    idle?.start(recovered || damaged || replaces, resume);
    this.unsubscribes.push(
      this.shared.outputs.mqtt.listen([...this.device.outputs.values()].flatMap(({ filters }) => filters)),
    );
    for (const delivery of [...this.inbox.deliveries]) {
      const { deadline } = delivery;
      const late = deadline !== undefined && (outage.isUnknown || deadline < clock.date());
      pipeline.validate(this, delivery, late ? WAITED_TOO_LONG : undefined);
    }
    this.timesOfDay?.start(isNew && !recovered);
    // Before the first commit, so that a load whose off time was missed does not come on again.
    this.catchUp.start(isNew && !recovered);
    const own = `${topics.prefix}/${this.device.name}`;
    this.unsubscribes.push(subscriptions.add(`${own}/event`, (message) => this.receive(undefined, message)));
    if (this.device.keyed !== undefined) {
      const receive = (message: Received): boolean => this.receive(decodeLevel(message.levels.at(-2) ?? ''), message);
      this.unsubscribes.push(subscriptions.add(`${own}/+/event`, receive));
    }
    for (const rule of new Map(this.device.confirms.map((confirm) => [confirm.id, confirm])).values()) {
      this.unsubscribes.push(subscriptions.listen(rule.filter, (message) => this.confirmations.hear(rule, message)));
    }
    for (const mapper of this.mappers) {
      const { source } = mapper.input;
      if (source.kind === 'mqtt')
        this.unsubscribes.push(subscriptions.add(source.filter, (message) => mapper.receive(message)));
    }
  }

  async startSources(startSource: StartSource | undefined): Promise<void> {
    for (const runner of this.runners) await runner.start(startSource);
    // A tick may have come while they were starting.
    this.catchUp.fireMissed();
  }

  async stopSources(): Promise<void> {
    await Promise.allSettled(this.runners.map((runner) => runner.stop()));
  }

  /** Stops every machine where it stands. What is unwritten of them stays with the journal. */
  halt(): void {
    this.code.stop();
    this.catchUp.stop();
    for (const unsubscribe of this.unsubscribes.splice(0)) unsubscribe();
    this.registry.idle?.stop();
    for (const machine of this.registry.machines.awake()) this.stopMachine(machine);
    this.replies.cutShort(undefined);
  }

  /** Forgets a machine that has stopped, and takes its retained state off the broker. */
  withdraw(key: string | undefined, machine = this.registry.machines.ifAwake(key)): void {
    const { outbox, topics, reporter } = this.shared;
    const address = { machine: this.device.name, key };
    if (machine !== undefined) machine.withdrawn = true;
    this.registry.machines.entries.delete(key);
    outbox.clearRetained(address, topics.of(address, 'state'));
    reporter.tell((watcher) => watcher.removed?.(address));
  }

  /** Forgets a keyed machine, and leaves its loads safe. */
  remove(machine: Machine, cause: string): void {
    const { journal, reporter } = this.shared;
    reporter.record({ ...this.replies.describe(machine.key, '$remove', { label: cause }), result: 'taken' });
    const plan = shutdownPlan(machine);
    this.stopMachine(machine);
    shutDown(machine.address, plan, this.shared);
    this.replies.cutShort(machine);
    this.confirmations.forget(machine);
    this.registry.machines.entries.delete(machine.key);
    this.replies.turnAway(machine, 'the machine was removed');
    this.inbox.postponed.store(machine.key, {});
    journal.put(machine.changeTo(undefined));
    this.withdraw(machine.key, machine);
    this.shared.followers.removed(machine);
    this.shared.bus.deliver();
  }

  private receive(key: string | undefined, { raw }: Received): boolean {
    if (raw.retained || !this.owns(key)) return false;
    this.pipeline.decode(this, key, raw.payload, raw.qos === 0 ? LAZY : DURABLE, this.shared.outage.ageOf(raw));
    return true;
  }

  private unconfirmed(machine: Machine, pending: PendingConfirmation): void {
    const cause: Cause = { label: `confirm ${shownTopic(pending)}`, mapped: true };
    const { fault } = pending.command.confirm.rule;
    this.replies.refuse(machine.key, undefined, cause, new Refusal('sensor_fault', describeFailure(pending)));
    if (fault !== undefined) this.send(machine.key, fault, undefined, cause);
  }

  private stopMachine(machine: Machine): void {
    const { current } = machine.engine;
    this.shared.journal.detach(machine);
    this.shared.outputs.detach(machine);
    machine.engine.halt();
    current?.abort(new Error('the machine was stopped'));
    this.noteWaiting(machine);
  }
}
