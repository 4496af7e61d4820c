import { setImmediate } from 'node:timers';
import { startSource } from '../../adapters/sources/start.js';
import { VirtualClock } from '../../core/clock.js';
import type { Device } from '../../device/device.js';
import type { Input } from '../../device/input.js';
import type { Level } from '../../device/output.js';
import type { Fields } from '../../device/step.js';
import type { Limits } from '../../runtime/limits.js';
import type { HistoryEntry } from '../../runtime/observe/history.js';
import type { Address } from '../../runtime/observe/view.js';
import { silentLogger } from '../../runtime/ports/logger.js';
import type { Source, SourceHost } from '../../runtime/ports/source.js';
import type { Outbound } from '../../runtime/ports/transport.js';
import { Runtime } from '../../runtime/runtime.js';
import { CLOCK_LOOKOUT } from '../../runtime/wall-clock.js';
import { vetFor } from '../failsafe/vet.js';
import { DaemonClock } from './daemon-clock.js';
import { endsWithin } from './ends-within.js';
import type { RelayEvent, VirtualRelay } from './hardware/relay.js';
import { Relays } from './hardware/relays.js';
import { type SentCommand, sentCommand } from './shown-command.js';
import { VirtualBroker } from './virtual-broker.js';
import { VirtualDisk } from './virtual-disk.js';
import { VirtualHome } from './virtual-home.js';

export type { SentCommand };

/** A request under the keys of its action, such as `http`, `method`, `headers` and `payload`. */
export type SentRequest = Readonly<Fields>;

/** Follows what happens around the daemon. */
export interface WorldWatcher {
  relay(relay: VirtualRelay, event: RelayEvent): void;
  step(entry: HistoryEntry): void;
  /** A message has reached the daemon. */
  delivered(topic: string): void;
  sensed(input: Input): void;
  connected(to: 'broker' | 'homeassistant'): void;
  /** All that follows at this instant is done. */
  settled(): void;
}

export interface VirtualDaemonOptions {
  /** Milliseconds since 1970. */
  readonly start: number;
  /** How many real milliseconds an async handler gets before it is taken to hang. Default: its own time limit. */
  readonly patience?: number;
  readonly prefix?: string;
  /** With `all`, what is switched with `publish` and `confirm` gets a relay, as every output does. */
  readonly relays?: 'outputs' | 'all';
  step(entry: HistoryEntry): void;
  /** Told of each command as it leaves, also of one that is sent again for want of a confirmation. */
  command(command: SentCommand, time: number): void;
  /** Told of each request as it leaves. It goes nowhere, and succeeds at once. */
  request?(request: SentRequest): void;
  /** Told of each call that sets an entity's level, with the action as its topic. */
  call?(call: SentCommand, time: number): void;
  /** What an entity is until it is given a state. Default: unknown. */
  readonly firstState?: 'unavailable';
}

/** Far more than any chain of messages that ends. */
const MOST_ROUNDS = 10_000;

const turn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** The daemon's own runtime, with time, broker, store and hardware all in memory. */
export class VirtualDaemon {
  /** What each input that is neither MQTT nor scheduled is fed through. */
  readonly hosts = new Map<Input, SourceHost>();
  /** The true time, on which the hardware runs whether or not the daemon does. */
  readonly world: VirtualClock;
  readonly broker: VirtualBroker;
  readonly home: VirtualHome;
  readonly disk: VirtualDisk;
  readonly relays: Relays;
  runtime: Runtime;
  watcher: WorldWatcher | undefined;
  /** False from a stop or a crash until the next start. */
  running = true;
  /** Those of the next start. */
  limits: Partial<Limits> = {};
  private clock: DaemonClock;
  private readonly tasks: (() => void)[] = [];
  /** An async handler has used up its real time, and is left to reach its limit in virtual time. */
  private hung = false;
  /** The runtime only logs why it leaves a device out. */
  private lastError = '';

  constructor(
    public devices: readonly Device[],
    private readonly options: VirtualDaemonOptions,
  ) {
    this.world = new VirtualClock(options.start);
    this.disk = new VirtualDisk(this.world);
    this.broker = new VirtualBroker({
      later: (task) => this.tasks.push(task),
      published: (message) => this.published(message),
      forward: (topic, payload) => this.relays.hear(topic, payload),
      delivered: (topic) => this.watcher?.delivered(topic),
      connected: () => this.watcher?.connected('broker'),
    });
    this.home = new VirtualHome({
      clock: this.world,
      devices: () => this.devices,
      later: (task) => this.tasks.push(task),
      called: (topic, payload, content) => {
        if (content === undefined) options.call?.({ topic, payload }, this.date);
        else options.request?.(content);
        this.relays.hear(topic, payload);
      },
      sensed: (input) => this.watcher?.sensed(input),
      connected: () => this.watcher?.connected('homeassistant'),
    });
    this.relays = new Relays({
      home: this.home,
      clock: this.world,
      broker: this.broker,
      published: options.relays === 'all',
      likelyLevels: (relay) => this.likelyLevels(relay),
      tell: (relay, event) => this.watcher?.relay(relay, event),
    });
    this.clock = new DaemonClock(this.world, 0);
    this.runtime = this.newRuntime();
  }

  /** The true time, in milliseconds since 1970. */
  get date(): number {
    return this.world.date();
  }

  /** How far the computer's wall clock is ahead of the true time. */
  get skew(): number {
    return this.clock.skew;
  }

  /** Starts the daemon from what its store holds. */
  async start(): Promise<void> {
    if (!this.running) {
      this.running = true;
      this.clock = new DaemonClock(this.world, this.clock.skew);
      this.runtime = this.newRuntime();
    }
    for (const device of this.devices) this.putUp(device);
    await this.waitFor(this.runtime.start(this.devices));
    if (this.runtime.devices.size < this.devices.length) throw new Error(this.lastError);
    await this.settle();
  }

  /** A clean stop. */
  async stop(): Promise<void> {
    try {
      await this.waitFor(this.runtime.stop());
    } catch (error) {
      if (!this.disk.full) throw error;
    }
    await this.crash();
  }

  /** The process dies. What is not synced is lost, nothing more is sent, and GPIO lines stay as they are. */
  async crash(): Promise<void> {
    this.running = this.hung = false;
    this.broker.cut();
    this.home.cut();
    this.disk.cut();
    this.hosts.clear();
    await this.settle();
  }

  /** Puts these devices in place of the present ones, as a reload does, or for the next start. */
  async edit(devices: readonly Device[]): Promise<void> {
    const before = this.devices;
    this.devices = devices;
    if (!this.running) return;
    for (const { name } of before)
      if (!devices.some((device) => device.name === name)) await this.waitFor(this.runtime.unload(name));
    for (const device of devices.filter((one) => !before.includes(one))) {
      this.putUp(device);
      await this.waitFor(this.runtime.load(device));
    }
    await this.settle();
  }

  /** Lets a sensor speak, if the daemon is there to hear it. */
  sense(input: Input, speak: (host: SourceHost) => void): void {
    const host = this.hosts.get(input);
    if (host === undefined) return;
    this.watcher?.sensed(input);
    speak(host);
  }

  /** Moves the computer's wall clock, as a time server or a flat battery does. */
  jumpClock(ms: number): void {
    const { clock, runtime } = this;
    clock.skew += ms;
    clock.after(CLOCK_LOOKOUT, () => void runtime.flush());
  }

  /** Does all that follows at this instant from what has happened so far. */
  async settle(): Promise<void> {
    for (let round = 0; this.tasks.length > 0 || this.busy || this.overdue; round++) {
      if (round === MOST_ROUNDS)
        throw new Error('machines keep answering each other, and no time passes; break the loop');
      if (this.overdue) this.clock.ringDue();
      else if (this.tasks.length > 0) {
        for (const task of this.tasks.splice(0)) task();
      } else {
        this.hung = !(await endsWithin(this.runtime.idle(), this.hung ? 1 : this.patience));
        if (this.hung && this.tasks.length === 0) return this.watcher?.settled();
      }
    }
    this.hung = false;
    this.watcher?.settled();
  }

  /** Moves on to the next instant at which a timer is due, unless that is after `date`. Returns whether it did. */
  async tick(date = Infinity): Promise<boolean> {
    const { world, disk } = this;
    const wait = Math.min((world.nextDue ?? Infinity) - world.now(), this.running ? this.clock.wait : Infinity);
    if (wait === Infinity || this.date + wait > date) return false;
    const syncing = disk.busy;
    world.advance(Math.max(0, wait));
    // The runtime hears of a finished commit through a chain of promises.
    if (syncing && !disk.busy) await turn();
    await this.settle();
    return true;
  }

  /** Lets time pass. Timers that are due at `date` itself fire too. */
  async advanceTo(date: number): Promise<void> {
    while (await this.tick(date));
    this.world.advance(Math.max(0, date - this.date));
  }

  /** Waits for something of the runtime's. Time passes only for a slow disk, or up to the limit of a hung handler. */
  async finish<Result>(work: Promise<Result>): Promise<Result> {
    let done = false;
    const mark = (): void => {
      done = true;
    };
    work.then(mark, mark);
    do {
      await this.settle();
      await turn();
    } while (!done && (this.tasks.length > 0 || ((this.busy || this.disk.busy) && (await this.tick()))));
    await this.settle();
    return work;
  }

  /** Waits for a start, a stop or a load. These wait in real time for much, but in virtual time for a slow disk. */
  private async waitFor(work: Promise<void>): Promise<void> {
    let done = this.disk.delay === 0 && !this.disk.busy;
    const mark = (): void => {
      done = true;
    };
    work.then(mark, mark);
    while (!done) {
      await turn();
      if (!done && this.disk.busy) await this.tick();
    }
    return work;
  }

  private putUp(device: Device): void {
    this.relays.putUp(device);
    this.home.putUp(device, this.options.firstState);
  }

  private get busy(): boolean {
    return this.running && this.runtime.busy;
  }

  /** Whether a timer is due already, as after a restart. */
  private get overdue(): boolean {
    return this.running && this.clock.wait <= 0;
  }

  private get patience(): number {
    const limits = this.devices.map((device) => device.handlerTimeout ?? this.runtime.limits.handlerTimeout);
    return this.options.patience ?? Math.max(...limits);
  }

  /** Only a hint at what a dimmer's payload means: the relay still goes by the payload. */
  private likelyLevels({ address, output }: VirtualRelay): Level[] {
    return this.runtime.outputs(address).flatMap(({ name, wanted }) => (name === output.name ? wanted : []));
  }

  private published(message: Outbound): void {
    const { topic } = message;
    const { prefix } = this.runtime.topics;
    const [name = '', ...rest] = topic.startsWith(`${prefix}/`) ? topic.slice(prefix.length + 1).split('/') : [];
    const own =
      name === '_reply' ||
      (this.devices.some((device) => device.name === name) && /^(state|error)$/.test(rest.at(-1) ?? ''));
    if (!own) this.options.command(sentCommand(message), this.date);
  }

  private newRuntime(): Runtime {
    const { clock } = this;
    const alive = (): boolean => this.running && this.clock === clock;
    const error = (...parts: unknown[]): void => {
      this.lastError = String(parts.at(-1));
    };
    const runtime = new Runtime({
      clock,
      store: this.disk.open(),
      transport: this.broker.open(),
      log: { ...silentLogger, error },
      prefix: this.options.prefix,
      limits: this.limits,
      stopTimeout: 0,
      vet: async (device) => vetFor(device, clock),
      soon: (commit) => this.tasks.push(() => alive() && commit()),
      homeAssistant: this.home.open(),
      sendRequest: ({ content }, _signal, done) => {
        if (!alive()) return;
        this.options.request?.(content);
        this.tasks.push(() => alive() && done());
      },
      startSource: (host) => this.startSource(host),
      startOutput: async (line, on) => {
        const set = (level: boolean): void => (alive() ? this.relays.all.get(line.target)?.drive(level) : undefined);
        set(on);
        return { set, stop: async (level = line.safe) => set(level) };
      },
      openRegister: (_address, target) => ({
        exchange: ({ level }, done) => {
          const reported = alive() ? this.relays.all.get(target)?.exchange(level) : undefined;
          this.tasks.push(
            () => alive() && done(reported === undefined ? { failure: 'it does not answer' } : { reported }),
          );
        },
        async close() {},
      }),
    });
    runtime.watch({ step: (entry) => alive() && this.stepped(entry) });
    return runtime;
  }

  private stepped(entry: HistoryEntry): void {
    if (entry.result === 'handler_timeout') this.hung = false;
    if (entry.key !== undefined && entry.to !== undefined) this.met(entry);
    this.watcher?.step(entry);
    this.options.step(entry);
  }

  private met({ machine, key }: Address): void {
    const device = this.runtime.devices.get(machine);
    if (device !== undefined) this.relays.of(device, key);
  }

  private async startSource(host: SourceHost): Promise<Source | undefined> {
    // The clock feeds ticks. Every other input gets only what the caller gives it.
    const { source, gives } = host.input;
    if (gives === 'tick' || source.kind === 'homeassistant') return startSource(host);
    if (source.kind === 'machine' && this.devices.some(({ name }) => name === source.name)) return startSource(host);
    this.hosts.set(host.input, host);
    return { stop: () => void this.hosts.delete(host.input) };
  }
}
