import { isEngineEvent, RESET } from '../core/event.js';
import type { Admission } from '../core/hosted.js';
import { toError } from '../core/outcome.js';
import type { Shared } from './assemble.js';
import { dropOverdue, tooOld } from './ingress/age.js';
import { dataFor, readEnvelope } from './ingress/decode.js';
import { type Cause, Delivery } from './ingress/delivery.js';
import { followDistinct, forgetDistinct } from './ingress/inputs/distinct.js';
import { followStale, resumeStale } from './ingress/inputs/timers.js';
import { Refusal } from './ingress/refusal.js';
import { checkDelivery, OVERRIDES, REMOVE, SET } from './ingress/validate.js';
import type { Deployment } from './machines/deployment.js';
import { postponeExpiry } from './machines/expiry.js';
import { followFailures, vetMachine } from './machines/hazards.js';
import type { Machine } from './machines/machine.js';
import type { DeviceStep } from './machines/step.js';
import { stepEntry } from './observe/step-entry.js';
import type { Effect } from './ports/effect.js';
import { followTimed } from './time/timed-transitions.js';

/** A longer timer loses little to one sync. */
const LONGEST_PULSE = 10_000;

/**
 * The way of every event, from top to bottom: decode, validate, queue, step, commit, effects, acknowledge.
 * An input's message is decoded and validated by its `InputMapper`, and joins at `queue`.
 */
export class Pipeline {
  private committing: Promise<void> | undefined;
  /** The commit that follows the one under way, and whether it is to write lazy changes too. */
  private following: Promise<void> | undefined;
  private followWithLazy = false;
  /** How many of the transport's messages the steps so far stand for. */
  private received = 0;
  private readonly pulses: (() => void)[] = [];
  private intake: 'open' | 'closing' | 'closed' = 'open';

  constructor(private readonly shared: Shared) {}

  /** Takes what arrives on an event topic or over HTTP: text, bytes or parsed JSON. `age` is how long it may have waited. */
  decode(deployment: Deployment, key: string | undefined, body: unknown, from: Cause, age = 0): void {
    const { device, replies } = deployment;
    const envelope = readEnvelope(body, this.shared.limits);
    if (envelope instanceof Refusal) {
      replies.refuse(key, undefined, from, envelope);
      return;
    }
    const { event, id, reply } = envelope;
    const data = dataFor(device.events.get(event)?.shape.fields ?? [], envelope);
    const cause = id
      ? { label: from.label, id, answer: from.answer ?? (reply ? replies.overMqtt(id) : undefined) }
      : from;
    if (OVERRIDES.includes(event) ? !device.override : device.events.get(event)?.internal) {
      const message = OVERRIDES.includes(event)
        ? `"${event}" is refused here: use ufsm override, or give the device override: true`
        : `"${event}" comes only from an input; to set a field by hand, give it "settable: true"`;
      replies.refuse(key, event, cause, new Refusal('unknown_event', message));
      return;
    }
    const delivery = new Delivery(key, event, data, cause);
    const maxAge = device.maxAge?.(event);
    if (maxAge !== undefined) delivery.deadline = this.shared.clock.date() + maxAge - age;
    this.validate(deployment, delivery, maxAge !== undefined && age > maxAge ? tooOld(age, maxAge) : undefined);
  }

  /** Passes over a repeated id, refuses what is `late`, checks the event's data, and finds or makes its machine. */
  validate(deployment: Deployment, delivery: Delivery, late?: Refusal): void {
    const { device, registry, inbox, replies } = deployment;
    const { key, event, cause } = delivery;
    const address = { machine: device.name, key };
    // One that comes back from the inbox has had its id noted already.
    if (cause.id !== undefined && delivery.serial === undefined && this.shared.ids.has(address, cause.id)) {
      replies.duplicate(delivery);
      return;
    }
    const params = late ?? checkDelivery(deployment, delivery);
    const machine = params instanceof Refusal ? params : registry.obtain(key);
    if (machine instanceof Refusal) {
      inbox.finish(delivery);
      forgetDistinct(registry.machines.get(key), delivery);
      replies.refuse(key, event, cause, machine);
      return;
    }
    if (cause.id !== undefined) this.shared.ids.add(machine.address, cause.id);
    if (event !== REMOVE) this.queue(machine, delivery, params);
    else {
      deployment.remove(machine, cause.label);
      replies.answer(key, cause, 'taken', undefined);
    }
  }

  /** Puts the event in its machine's bounded queue. One that has to wait there goes in the stored inbox too. */
  queue(machine: Machine, delivery: Delivery, params: unknown): void {
    const { inbox, replies } = machine.deployment;
    const { cause } = delivery;
    const event = delivery.event === SET ? RESET : delivery.event;
    if (!cause.mapped) postponeExpiry(machine);
    if (resumeStale(machine, event)) this.shared.journal.touch(machine, false);
    machine.engine.offer(
      event,
      params,
      delivery,
      cause.answer && ((): void => replies.settled(delivery)),
      this.admit(machine, delivery, event),
    );
    this.step(machine);
    if (!delivery.done) inbox.keep(delivery);
  }

  /** The engine's queue counts events, and the inbox their bytes. */
  private admit(machine: Machine, delivery: Delivery, event: string): Admission {
    if (event === RESET) return 'vital';
    // It comes back from the store, and its sender has been told that it is safe.
    if (delivery.serial !== undefined) return 'accepted';
    const { engine, deployment } = machine;
    while (deployment.inbox.isFullFor(delivery, engine.current !== undefined)) {
      if (!engine.makeRoomFor(event)) return 'refused';
      this.step(machine);
    }
    return 'ordinary';
  }

  /**
   * Takes every step that the machine can take now, one at a time. Timers and async handlers come in here too, and so
   * does the clock, to `look` at the transitions with no event.
   */
  step(machine: Machine, look = false): void {
    const { engine, deployment, seq } = machine;
    const { journal, reporter, clock, bus } = this.shared;
    if (deployment.inbox.dated.size > 0) dropOverdue(machine);
    const since = deployment.clockWatch && clock.date();
    for (let step = engine.next(look); step !== undefined; step = engine.next()) {
      try {
        this.record(step);
      } catch (thrown) {
        // The engine has moved, so what can be stored of that must be, and its sender must hear.
        journal.touch(machine, false);
        deployment.replies.finished(step, reporter.unrecorded(step, toError(thrown), clock.date()));
      }
    }
    if (since !== undefined && machine.seq !== seq) deployment.clockWatch?.follow(machine, since);
    if (machine.memory?.hazards?.unproved !== undefined && engine.current === undefined) vetMachine(machine);
    bus.deliver();
    deployment.noteWaiting(machine);
  }

  /** Adds all that the step did to the next commit. */
  private record(step: DeviceStep): void {
    const { journal, publisher, reporter, clock } = this.shared;
    const { machine, origin, status, delivery } = step;
    step.close();
    const unheard = status === 'no_transition' || status === 'terminated';
    if (unheard && origin !== 'outside' && isEngineEvent(step.event)) return;

    const entry = stepEntry(step, clock.date());
    const entered = step.moved || origin === 'start';
    const changed = entered || step.changed !== undefined;
    if (changed) {
      machine.advance(step.changed, entry, entered);
      publisher.state(machine);
      reporter.stateChanged(machine);
      this.shared.followers.changed(machine, delivery?.cause.relay);
    }
    for (const effect of step.effects ?? []) this.hold(machine, effect, delivery);
    followStale(step);
    followDistinct(step);
    followFailures(step, entry);
    if (changed || origin === 'timer') followTimed(machine, step);
    if (changed) machine.deployment.timesOfDay?.follow(machine);
    if (step.moved || step.skipped) machine.noteSkipped(step.skipped);
    this.shared.outputs.stepped(step);
    if (this.committing !== undefined && (step.effects ?? machine.memory?.levels)) this.keepPulse(step);

    // The stored machine may hold the timer or the event that this step has used up.
    const urgent =
      entered || step.acted || step.ending || status === 'queued' || origin === 'timer' || origin === 'postponed';
    if (urgent) journal.touch(machine, false);
    else if (changed || origin === 'generated')
      journal.touch(machine, delivery?.cause.lazy === true && machine.drift(changed));

    reporter.step(step, entry);
    machine.deployment.replies.finished(step, entry);
  }

  /** Puts an effect where it is stored with its step, and waits for the commit. */
  private hold(machine: Machine, effect: Effect, delivery: Delivery | undefined): void {
    switch (effect.kind) {
      case 'publish':
        machine.deployment.confirmations.send(machine, effect.command, effect.safety);
        break;
      case 'request':
        this.shared.requests.add(machine.address, effect.request, machine.deployment.device);
        break;
      case 'send':
        this.shared.bus.post(machine.address, effect, delivery?.cause.relay);
        break;
      case 'output':
        // A timed pulse is no level that stays.
        if (machine.deployment.device.outputs.get(effect.name)?.pulseLength !== undefined) break;
        machine.remember().outputs = { ...machine.memory?.outputs, [effect.name]: effect.on };
    }
  }

  /** What the step switched on has to wait for the commit under way, and so must a short timer that switches it off. */
  private keepPulse(step: DeviceStep): void {
    const resume = step.holdTimers(LONGEST_PULSE);
    if (resume !== undefined) this.pulses.push(resume);
  }

  /**
   * Writes all steps so far in one transaction, and then lets out what they produced. Steps go on while the store is at
   * work, and belong to the next commit. There is a promise only if there is something to wait for.
   */
  commit(withLazy = false): Promise<void> | undefined {
    const { journal, outbox, publisher } = this.shared;
    if (this.committing !== undefined) return this.commitAfter(this.committing, withLazy);
    if (this.pulses.length > 0) for (const resume of this.pulses.splice(0)) resume();
    this.shared.outputs.settle();
    if (this.intake === 'open') this.noteReceived();
    if (this.intake === 'open' && journal.urgent) this.shared.outage.committing();
    const { received, intake } = this;
    const { serial } = outbox;
    const requested = this.shared.requests.serial;
    const followers = journal.takeFollowers();
    publisher.seal();

    const committed = (): void => {
      this.committing = undefined;
      this.shared.outputs.committed();
      const stored = journal.error === undefined;
      this.effects(serial, followers, stored);
      this.shared.requests.release(requested);
      if (stored) this.acknowledge(received, intake === 'closing');
    };
    this.committing = journal.closed ? undefined : journal.write(withLazy)?.then(committed);
    if (this.committing === undefined) committed();
    else this.shared.outputs.committing();
    return this.committing;
  }

  /** Commands go out even while commits fail, for the world must follow the machine. After a fence, nothing does. */
  private effects(serial: number, followers: readonly ((stored: boolean) => void)[], stored: boolean): void {
    const { journal, outbox, publisher } = this.shared;
    outbox.release(serial);
    publisher.release(stored);
    for (const follower of followers) follower(stored);
    if (journal.closed) return;
    // What came meanwhile need not wait for another turn, if it has nothing to store.
    if (!journal.urgent && this.committing === undefined) {
      publisher.seal();
      publisher.release(stored);
    }
    this.shared.outputs.entities.send();
    publisher.send();
    if (publisher.hasMore) journal.commitSoon();
  }

  /** Tells the broker that its messages are stored. Until then it would send them again after a crash. */
  private acknowledge(received: number, last: boolean): void {
    if (this.intake !== 'closed') this.shared.transport.acknowledge(received);
    if (last) this.intake = 'closed';
  }

  /** From now on, messages are left to the broker: neither remembered nor acknowledged. */
  closeIntake(): void {
    if (this.intake !== 'open') return;
    this.noteReceived();
    this.intake = 'closing';
  }

  private noteReceived(): void {
    const { transport, notes } = this.shared;
    const checkpoint = transport.checkpoint();
    if (checkpoint !== undefined) notes.set(CHECKPOINT, checkpoint);
    this.received = transport.received;
  }

  private commitAfter(committing: Promise<void>, withLazy: boolean): Promise<void> {
    // What earlier commits released may have been waiting for room.
    this.shared.publisher.send();
    this.followWithLazy ||= withLazy;
    const follow = (): Promise<void> | undefined => {
      const { followWithLazy } = this;
      this.following = undefined;
      this.followWithLazy = false;
      return this.commit(followWithLazy);
    };
    this.following ??= committing.then(follow, follow);
    return this.following;
  }
}

/** The note that holds what the transport needs to recognise redeliveries. */
export const CHECKPOINT = 'checkpoint';
