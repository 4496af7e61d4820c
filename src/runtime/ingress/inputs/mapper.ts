import { ageBy } from '../../../device/compile/inputs/message-time.js';
import { formatDuration } from '../../../device/duration.js';
import type { Input, Reading } from '../../../device/input.js';
import { maskLevels } from '../../../device/secrets/hide.js';
import type { Fields } from '../../../device/step.js';
import type { Arrival } from '../../../expression/environment.js';
import type { Deployment } from '../../machines/deployment.js';
import { postponeExpiry } from '../../machines/expiry.js';
import type { Machine } from '../../machines/machine.js';
import { tooOld } from '../age.js';
import { type Cause, Delivery } from '../delivery.js';
import { Refusal } from '../refusal.js';
import type { Received } from '../subscriptions.js';
import { checkEvent } from '../validate.js';
import { admitSlot, keepEntries, noteSample, noteTime, pass, passOver, renewEntries, slotsOf } from './memory.js';
import { isStale, markStale, staleTimer, startTimers, timersOnLife } from './timers.js';
import { forgetSenders, noteWriter } from './writers.js';

/** Why a value gave no event: it said nothing, or it did not fit the event. */
export type Rejection =
  { readonly key?: string; readonly junk: string } | { readonly key?: string; readonly refusal: Refusal };

type UsableReading = Extract<Reading, { kind: 'event' | 'filtered' }>;

/** Turns one input's messages or readings into events, and keeps track of whether its sender lives. */
export class InputMapper {
  readonly durable: Cause;
  readonly lazy: Cause;
  /** Machines that have gone stale, and have been given old readings since. */
  private readonly misled = new Set<Machine>();
  /** The machine that the last message has made. */
  private newborn: Machine | undefined = undefined;
  /** Whether the last message was for a machine that runs elsewhere in the cluster. */
  private foreign = false;

  constructor(
    readonly input: Input,
    private readonly deployment: Deployment,
  ) {
    this.durable = { label: input.label, mapped: true };
    this.lazy = { ...this.durable, lazy: true };
  }

  receive(message: Received): boolean {
    const { source } = this.input;
    const { clock, outage } = this.deployment.shared;
    const { retained, qos, topic } = message.raw;
    if (retained && source.kind === 'mqtt' && source.retained === 'ignore') return false;
    this.foreign = false;
    const cause = qos === 0 ? this.lazy : this.durable;
    const { payload, text } = message;
    // A topic may end up in data, a key or the name of a timer.
    const masked =
      source.kind === 'mqtt' && source.shown !== undefined
        ? maskLevels(message.levels, source.filter, source.shown)
        : undefined;
    const [levels, sender] = [masked ?? message.levels, masked?.join('/') ?? topic];
    if (payload instanceof Refusal) this.reject({ refusal: payload }, cause);
    else
      this.hand(
        { payload, text, topic: levels, sender, date: clock.date() },
        cause,
        retained,
        outage.ageOf(message.raw),
      );
    return !this.foreign;
  }

  /** `take`, for a message. One that gives no event is no fault of its input, and history says why. */
  hand(arrival: Arrival, cause: Cause, retained = false, waited = 0): void {
    const rejection = this.take(arrival, cause, retained, waited);
    if (rejection !== undefined) this.reject(rejection, cause);
  }

  /** @param waited How long ago it may have been sent, by what the transport knows. */
  take(received: Arrival, cause: Cause, retained: boolean, waited = 0): Rejection | undefined {
    const { input } = this;
    // An expression cannot compute with infinity, so an unknown age reaches back to 1970.
    const arrival = waited === 0 ? received : { ...received, age: Math.min(waited, received.date) / 1000 };
    const sample = input.window?.sample(arrival);
    if (sample === undefined) return this.map(arrival, cause, retained, waited, undefined);
    if (this.isForeign(sample.key)) return undefined;
    // Each machine has a window of its own.
    const machines = this.targets(sample.key);
    if (machines instanceof Refusal) return { key: sample.key, refusal: machines };
    const rejections = machines.map((machine) => {
      const window = noteSample(machine, input, arrival.sender, sample, waited === 0, cause.lazy === true);
      return this.map({ ...arrival, window }, cause, retained, waited, machine);
    });
    return rejections.find((rejection) => rejection !== undefined);
  }

  /** A tick for this machine alone. */
  tickFor(machine: Machine): void {
    const rejection = this.map({ date: this.deployment.shared.clock.date() }, this.durable, false, 0, machine);
    if (rejection !== undefined) this.reject({ ...rejection, key: machine.key }, this.durable);
  }

  private reject(rejection: Rejection, cause: Cause): void {
    const { replies, shared } = this.deployment;
    const { key } = rejection;
    if (!this.deployment.owns(key)) return;
    if ('refusal' in rejection) replies.refuse(key, this.input.event, cause, rejection.refusal);
    else
      shared.reporter.record({
        ...replies.describe(key, this.input.event, cause),
        result: 'skipped',
        message: rejection.junk,
      });
  }

  private isForeign(key: string | undefined): boolean {
    this.foreign = key !== undefined && !this.deployment.owns(key);
    return this.foreign;
  }

  /** The machines that an event reaches. One of a key is made on first sight. */
  private targets(key: string | undefined): Machine[] | Refusal {
    const { device, registry } = this.deployment;
    if (!this.input.keyed && device.keyed !== undefined) return this.machines(key);
    const count = registry.machines.size;
    const one = registry.obtain(key);
    if (one instanceof Refusal) return one;
    this.newborn = registry.machines.size > count ? one : undefined;
    return [one];
  }

  /** Reads what has come, and passes it on to its machines, or `only` to one of them. */
  private map(
    arrival: Arrival,
    cause: Cause,
    retained: boolean,
    waited: number,
    only: Machine | undefined,
  ): Rejection | undefined {
    const { input } = this;
    const { device } = this.deployment;
    const reading = input.read(arrival);
    if (reading.kind === 'missing')
      return arrival.sender !== undefined ? undefined : { junk: 'the reading lacks a field that the input needs' };
    const { key } = reading;
    if (this.isForeign(key)) return undefined;
    if (reading.kind === 'junk') return { key, junk: reading.reason };
    const age = ageBy(reading.time, arrival.date, waited);
    const { event, maxAge = Number.POSITIVE_INFINITY } = input;
    // A message that comes live proves its sender alive, even one whose clock is wrong.
    const silence = waited && age;
    const speaks = age <= maxAge && (!retained || reading.time !== undefined);
    if (reading.kind === 'filtered' || event === undefined)
      return this.filtered(reading, arrival, cause, speaks ? silence : undefined, only);
    if (age > maxAge) return this.repeats(reading, arrival) ? undefined : { key, refusal: tooOld(age, maxAge) };
    const data = checkEvent(device, event, reading.data);
    if (data instanceof Refusal) return { key, refusal: data };
    const machines = only === undefined ? this.targets(key) : [only];
    if (machines instanceof Refusal) return { key, refusal: machines };

    const slots = slotsOf(input, arrival.sender);
    let rejection: Rejection | undefined;
    for (const machine of machines) {
      const fresh = this.admit(machine, reading, slots, cause);
      if (fresh !== true) {
        rejection ??= fresh;
        continue;
      }
      if (speaks) this.hear(machine, cause, silence, machine === this.newborn);
      if (retained && this.hasGoneStale(machine)) continue;
      const delivery = new Delivery(machine.key, event, reading.data, cause);
      if (reading.distinct !== undefined) delivery.distinct = [slots[0], reading.distinct];
      if (input.maxAge !== undefined) delivery.deadline = arrival.date + maxAge - age;
      if (input.sets !== undefined) noteWriter(machine, input, arrival.sender ?? '', data);
      if (input.entries !== undefined) keepEntries(machine, input, arrival.sender ?? '', data, speaks ? silence : 0);
      pass(machine, input, slots[0], delivery, data);
      if (silence > 0 && isStale(machine, input)) this.staleAgainSoon(machine);
    }
    return rejection;
  }

  /** An event that the source names itself. It reaches every machine. */
  raise(event: string, data: Fields | undefined): void {
    for (const { key } of this.machines(undefined)) this.deployment.send(key, event, data, this.durable);
  }

  /** Some senders no longer exist. The `last` word of one says which machine it wrote to. */
  lose(isGone: (sender: string) => boolean, cause: Cause, last?: Arrival): void {
    if (this.input.reset === undefined) return;
    const reading = last && this.input.keyed ? this.input.read(last) : undefined;
    const key = reading?.kind === 'missing' ? undefined : reading?.key;
    for (const machine of this.machines(key)) forgetSenders(machine, this.input, isGone, cause);
  }

  alive(): void {
    if (this.input.stale === undefined || this.input.keyed) return;
    for (const machine of this.machines(undefined)) {
      this.hear(machine, this.lazy);
      renewEntries(machine, this.input);
    }
  }

  private machines(key: string | undefined): Machine[] {
    const { machines } = this.deployment.registry;
    return key === undefined ? [...machines.values()] : [machines.get(key) ?? []].flat();
  }

  /** Whether it has the time of the last reading, which is no error however old that is by now. */
  private repeats({ key, time }: UsableReading, { sender }: Arrival): boolean {
    const [, own] = slotsOf(this.input, sender);
    return time !== undefined && this.machines(key).some(({ memory }) => memory?.distinct?.[own]?.time === time);
  }

  /** True if the machine is to hear of the reading. A plain repeat is no reason to say anything. */
  private admit(
    machine: Machine,
    { key, time }: UsableReading,
    slots: readonly [string, string],
    cause: Cause,
  ): true | Rejection | undefined {
    const [, own] = slots;
    const refusal = own === this.input.id ? undefined : admitSlot(machine, this.input, own);
    if (refusal !== undefined) return { key, refusal };
    const behind = time === undefined ? undefined : noteTime(machine, own, time, cause.lazy === true);
    if (behind === undefined) return true;
    return behind === 0
      ? undefined
      : { key, junk: `its timestamp is ${formatDuration(Math.ceil(behind))} before the last one` };
  }

  /** It makes no event, but may be a sign of life from `silence` ago, or a change for `distinct` and `for`. */
  private filtered(
    reading: UsableReading,
    { sender }: Arrival,
    cause: Cause,
    silence: number | undefined,
    only: Machine | undefined,
  ): Rejection | undefined {
    const { input } = this;
    const { key, distinct } = reading;
    const sensor = sender === undefined;
    const alive = (sensor && !input.keyed) || (reading.kind === 'filtered' && reading.alive === true);
    if ((distinct === undefined && !alive) || (input.keyed && key === undefined)) return undefined;
    const slots = slotsOf(input, sender);
    let rejection: Rejection | undefined;
    for (const machine of only === undefined ? this.machines(key) : [only]) {
      const fresh = this.admit(machine, reading, slots, cause);
      if (fresh !== true) rejection ??= fresh;
      else {
        if (alive && silence !== undefined) this.hear(machine, sensor ? this.lazy : cause, silence);
        if (distinct !== undefined) passOver(machine, slots[0], distinct, cause.lazy === true);
      }
    }
    return rejection;
  }

  /** A retained reading is from before the silence, and must not undo it. */
  private hasGoneStale(machine: Machine): boolean {
    const due = this.input.stale && machine.engine.dueTime(staleTimer(this.input));
    return isStale(machine, this.input) || (due !== undefined && due <= this.deployment.shared.clock.now());
  }

  /** A sign of life from `ago` milliseconds ago. A machine that `isNew` has had none before. */
  private hear(machine: Machine, cause: Cause, ago = 0, isNew = false): void {
    const { input } = this;
    const { pipeline, shared } = this.deployment;
    if (input.keyed) postponeExpiry(machine);
    if (input.stale === undefined) return;
    // If its time is already up, `stale` comes first.
    pipeline.step(machine);
    const length = input.stale.after - ago;
    if (length <= 0 && isNew) markStale(machine, input, true);
    const due = ago === 0 || isNew ? undefined : machine.engine.dueTime(staleTimer(input));
    if (length <= 0 || (due !== undefined && due >= shared.clock.now() + length)) return;
    shared.journal.touch(machine, cause.lazy === true && !isStale(machine, input));
    markStale(machine, input, false);
    const timers = timersOnLife(input);
    startTimers(machine, ago === 0 ? timers : timers.map((timer) => ({ ...timer, length })));
  }

  /** Old readings are applied, but the silence still holds: `stale` has the last word, before any level goes out. */
  private staleAgainSoon(machine: Machine): void {
    this.misled.add(machine);
    this.deployment.shared.outage.afterBacklog(this.staleAgain);
  }

  private readonly staleAgain = (): void => {
    const { input } = this;
    for (const machine of this.misled) {
      this.misled.delete(machine);
      if (!isStale(machine, input)) continue;
      machine.engine.hasten(staleTimer(input));
      this.deployment.pipeline.step(machine);
    }
  };
}
