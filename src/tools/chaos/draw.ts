import type { Device } from '../../device/device.js';
import { formatDuration, parseDuration } from '../../device/duration.js';
import type { Input } from '../../device/input.js';
import type { Fields } from '../../device/step.js';
import { followsClock } from '../../device/time/forecast.js';
import { HOUR } from '../../device/time/search.js';
import { drivesEntities } from '../../runtime/home-assistant/needs.js';
import { outputsOf } from '../simulate/hardware/relays.js';
import { RELAY_FAULTS } from '../simulate/simulation.js';
import { DEFAULT_START, parseStart, startInstant } from '../simulate/start-time.js';
import { settlingTime } from './claims/relay-claims.js';
import type { Random } from './random.js';
import { stamped, stimuliOf } from './stimuli.js';

const SHORT_WAITS = [500, 2000, 5000, 15_000, 45_000, 120_000];
/** A sensor that is stuck repeats itself about this often in the longest time that the device names. */
const REPEATS = 12;
const JUMPS = ['+10s', '-10s', '+1h', '-1h', '+30d', '-30d'];
const TROUBLES = ['broker', 'relay', 'daemon', 'disk', 'clock', 'stuck', 'double', 'homeassistant'] as const;

const wait = (ms: number): Fields => ({ wait: formatDuration(ms) });

/** Every fixed length of time that a device names. */
function timesOf({ states, transitions, inputs, outputs, failsafe, keyed }: Device): number[] {
  return [
    ...[...states.values()].map(({ timeout }) => timeout?.after),
    ...transitions.map((transition) => transition.for),
    ...inputs.flatMap((input) => [input.stale?.after, input.debounce, input.for, input.maxAge]),
    ...[...outputs.values()].flatMap((one) => [one.cutoff, one.maxOn, one.minOn, one.minOff, one.pulseLength]),
    ...(failsafe?.longest.values() ?? []),
    failsafe?.within,
    keyed?.expire,
  ].filter((time): time is number => typeof time === 'number' && time > 0 && time < Infinity);
}

/** A device that goes by the time of day needs runs that get round the clock. */
function hoursOf(device: Device): number[] {
  const catchesUp = device.inputs.some(({ source, at }) => at ?? ('catchUp' in source && source.catchUp !== undefined));
  return catchesUp || followsClock(device) ? [5 * HOUR, 11 * HOUR] : [];
}

/** What is wrong at one point of a run, and has yet to be put right. */
interface Trouble {
  broker: boolean;
  homeassistant: boolean;
  daemon: boolean;
  disk: boolean;
  readonly offline: Set<Fields>;
}

/** Draws the steps of random runs for some devices. */
export class Drawer {
  private readonly stimuli: (readonly Fields[])[] = [];
  /** What picks out each relay that is on a network. */
  private readonly relays: Fields[] = [];
  private readonly timestamped: readonly Input[];
  private readonly times: readonly number[];
  private readonly settling: number;
  /** How long it takes every claim to fall due. */
  private readonly horizon: number;
  private readonly repeat: number;
  private readonly troubles: readonly (typeof TROUBLES)[number][];

  /** `samples` are the steps of the first device's scenarios. */
  constructor(devices: readonly Device[], samples: readonly unknown[] = []) {
    for (const [at, device] of devices.entries()) {
      const { kinds, keys } = stimuliOf(device, at === 0 ? samples : []);
      const machine = at === 0 ? {} : { machine: device.name };
      this.stimuli.push(
        ...kinds.map((steps) =>
          steps.map((step) => ('mqtt' in step || 'homeassistant' in step ? step : { ...step, ...machine })),
        ),
      );
      for (const { name: output, wire } of outputsOf(device, true)) {
        if (device.keyed) this.relays.push(...keys.map((key) => ({ output, ...machine, key })));
        else if (wire(undefined).line === undefined) this.relays.push({ output, ...machine });
      }
    }
    const outputs = devices.flatMap((device) => outputsOf(device, true));
    const stales = devices.flatMap(({ inputs }) => inputs.flatMap(({ stale }) => stale?.after ?? []));
    const claimed = devices.flatMap(({ failsafe }) => [failsafe?.within ?? 0, ...(failsafe?.longest.values() ?? [])]);
    this.timestamped = devices.flatMap(({ inputs }) => inputs.filter(({ timestamp }) => timestamp));
    const usesEntities = devices.some(
      (one) => drivesEntities(one) || one.inputs.some(({ source }) => source.kind === 'homeassistant'),
    );
    this.troubles = TROUBLES.filter((kind) => kind !== 'homeassistant' || usesEntities);
    this.times = [60_000, ...devices.flatMap(timesOf), ...devices.flatMap(hoursOf)];
    this.settling = Math.max(0, ...outputs.map((output) => settlingTime(output))) + 60_000;
    this.horizon = Math.max(0, ...claimed.filter(Number.isFinite), ...outputs.map(({ maxOn = 0 }) => maxOn));
    this.repeat = Math.max(1000, Math.min(Math.max(...this.times) / REPEATS, ...stales.map((after) => after * 0.9)));
  }

  /** Events and faults, then calm for as long as the claims need. */
  draw(random: Random): Fields[] {
    // A run with few kinds of trouble gets further into each than one with all of them.
    const kinds = this.troubles.filter(() => random.chance(0.5));
    if (kinds.includes('relay')) kinds.push('relay', 'relay');
    const trouble: Trouble = { broker: false, homeassistant: false, daemon: false, disk: false, offline: new Set() };
    const steps: Fields[] = [];
    for (let count = 4 + random.below(28); count > 0; count--) {
      const dice = random.below(10);
      if (dice < 4) steps.push(...this.stimulus(random, trouble));
      else if (dice < 7 && kinds.length > 0) steps.push(...this.disturbance(random.pick(kinds), random, trouble));
      else steps.push(wait(dice < 9 ? random.pick(SHORT_WAITS) : random.pick(this.times) * random.pick([0.4, 1, 1.2])));
    }
    const mending: Fields[] = [...trouble.offline].map((relay) => ({ relay: 'online', ...relay }));
    if (trouble.disk) mending.push({ disk: 'ok' });
    if (trouble.daemon) mending.push({ daemon: 'start' });
    if (trouble.broker) mending.push({ broker: 'up' });
    if (trouble.homeassistant) mending.push({ homeassistant: 'up' });
    while (mending.length > 0) steps.push(...mending.splice(random.below(mending.length), 1), wait(2000));
    if (steps.some((step) => 'every' in step) && random.chance(0.5)) steps.push({ dead: 'all' });
    return [...this.withTimes(steps), this.calm];
  }

  /** Only a message with a newer time than the last gets through. One that is doubled or stuck keeps its time. */
  private withTimes(steps: readonly Fields[]): readonly Fields[] {
    if (this.timestamped.length === 0) return steps;
    let date = startInstant(parseStart(DEFAULT_START));
    return steps.map((step, at) => {
      if (typeof step.wait === 'string') date += parseDuration(step.wait);
      else if (step !== steps[at - 1]) date++;
      return stamped(step, this.timestamped, date);
    });
  }

  /** A wait in which every claim falls due. */
  get calm(): Fields {
    return wait(this.horizon + this.settling);
  }

  private stimulus(random: Random, { daemon }: Trouble): Fields[] {
    const step = this.stimuli.length > 0 ? random.pick(random.pick(this.stimuli)) : undefined;
    return step === undefined || (daemon && 'send' in step) ? [] : [step];
  }

  private disturbance(kind: (typeof TROUBLES)[number], random: Random, trouble: Trouble): Fields[] {
    switch (kind) {
      case 'broker':
      case 'homeassistant':
        trouble[kind] = !trouble[kind];
        return [{ [kind]: trouble[kind] ? 'down' : 'up' }];
      case 'daemon':
        trouble.daemon = !trouble.daemon;
        return [{ daemon: trouble.daemon ? random.pick(['crash', 'crash', 'stop']) : 'start' }];
      case 'disk':
        trouble.disk = !trouble.disk;
        return [{ disk: trouble.disk ? random.pick(['full', '50ms', '3s']) : 'ok' }];
      case 'clock':
        return [{ clock: random.pick(JUMPS) }];
      case 'double':
        return this.stimulus(random, trouble).flatMap((step) => [step, step]);
      case 'stuck':
        return this.stimulus(random, trouble).map((step) =>
          'mqtt' in step || 'reading' in step ? { ...step, every: formatDuration(this.repeat) } : step,
        );
      case 'relay': {
        if (this.relays.length === 0) return [];
        const relay = random.pick(this.relays);
        const what = trouble.offline.has(relay) && random.chance(0.4) ? 'online' : random.pick(RELAY_FAULTS);
        if (what === 'offline') trouble.offline.add(relay);
        else if (what === 'online' || what.startsWith('boots')) trouble.offline.delete(relay);
        return [{ relay: what, ...relay }];
      }
    }
  }
}
