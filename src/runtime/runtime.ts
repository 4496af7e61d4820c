import { setTimeout as sleep } from 'node:timers/promises';
import { RESET } from '../core/event.js';
import { toError } from '../core/outcome.js';
import type { Device } from '../device/device.js';
import { assemble, type RuntimeOptions, type Shared } from './assemble.js';
import type { Cause } from './ingress/delivery.js';
import { Inbox } from './ingress/inbox.js';
import { unknownMachine } from './ingress/messages.js';
import { REMOVE, SET } from './ingress/validate.js';
import type { Journal } from './journal.js';
import { Deployment } from './machines/deployment.js';
import type { Vet } from './machines/hazards.js';
import type { Inheritance } from './machines/registry.js';
import { shutDown, shutdownPlan } from './machines/shutdown.js';
import { LOADS, leaveSafe, RUNNING } from './machines/stored-loads.js';
import { Inspector } from './observe/inspector.js';
import type { Address, Reply } from './observe/view.js';
import { CHECKPOINT, Pipeline } from './pipeline.js';
import type { DecodedMessage } from './ports/source.js';
import type { Outbound } from './ports/transport.js';
import { transportListener } from './transport-listener.js';
import { WallClockFollower } from './wall-clock.js';
import { within } from './within.js';

const running = ({ device }: Deployment): string => RUNNING + device.name;

/** Runs devices on a clock, a store and a transport. The daemon and the tools differ only in which ones they give it. */
export class Runtime extends Inspector {
  protected readonly shared: Shared;
  private readonly pipeline: Pipeline;
  /** Loading, unloading and stopping take turns. */
  private turn: Promise<unknown> = Promise.resolve();
  private readonly wallClock: WallClockFollower;
  /** Whether the machines have stopped, for a shutdown or a fence. */
  private halted = false;
  private stopped = false;

  constructor(private readonly options: RuntimeOptions) {
    super();
    this.shared = assemble(options, {
      commit: (withLazy) => void this.commit(withLazy),
      fenced: () => this.fenced(),
      followClock: () => this.wallClock.follow(),
      deployments: this.deployments,
    });
    this.pipeline = new Pipeline(this.shared);
    this.wallClock = new WallClockFollower(this.shared, this.deployments);
  }

  /** Restores or starts the machines, then connects. A device that cannot run is logged and left out. */
  start(devices: readonly Device[]): Promise<void> {
    return this.inTurn(async () => {
      const { outbox, outputs, ids, subscriptions, bus, log } = this.shared;
      outbox.restore();
      this.shared.requests.restore();
      outputs.restore();
      ids.restore();
      this.shared.outage.restore();
      this.shared.remote?.restore();
      const vets = await Promise.all(devices.map((device) => this.options.vet?.(device)));
      for (const [index, device] of devices.entries()) {
        try {
          this.install(this.deploy(device, vets[index]));
        } catch (thrown) {
          log.error(`${device.file ?? device.name}: ${toError(thrown).message}`);
        }
      }
      bus.hold(() => {
        for (const deployment of this.deployments.values()) deployment.run(this.options.store.recovered === true);
        for (const name of this.shared.notes.under(LOADS)) if (!this.devices.has(name)) leaveSafe(name, this.shared);
      });
      if (this.mayTerminate) await sleep(0);
      await this.commit();
      if (this.halted) return;
      await outputs.lines.settled();
      for (const deployment of this.deployments.values()) await deployment.startSources(this.options.startSource);
      subscriptions.update();
      this.shared.entities.start();
      this.shared.remote?.start();
      const live = (): Iterable<Deployment> => (this.halted ? [] : this.deployments.values());
      const listener = transportListener(this.shared, live, () => this.commit());
      await this.options.transport.start(listener, this.shared.notes.get(CHECKPOINT));
    });
  }

  /** Adds a device, or replaces the one of its name and keeps its machines. If it throws, the old one runs on. */
  load(device: Device): Promise<void> {
    return this.inTurn(async () => {
      if (this.halted) return;
      const old = this.deployments.get(device.name);
      const deployment = this.deploy(device, await this.options.vet?.(device));
      if (old !== undefined) await this.windDown([old]);
      if (this.halted) return;
      this.wallClock.follow();
      // The old machines are asked, not the store: a read that failed now would leave neither version running.
      const inherited = old?.registry.handOver();
      old?.halt();
      this.install(deployment, inherited);
      for (const machine of old?.registry.machines.awake() ?? []) machine.current = false;
      for (const key of old?.registry.machines.keys() ?? [])
        if (!deployment.registry.machines.has(key)) old?.withdraw(key);
      this.shared.reporter.tell((watcher) => watcher.device?.(device.name, device));
      this.shared.bus.hold(() => deployment.run(false, old !== undefined));
      this.shared.followers.deviceChanged(device.name);
      if (this.mayTerminate) await sleep(0);
      if (deployment.hasLoads || old?.hasLoads) await this.settleLines();
      await deployment.startSources(this.options.startSource);
    });
  }

  /** Stops a device, leaves its loads safe and takes its states off the broker. What is stored stays, in case it comes back. */
  unload(name: string): Promise<void> {
    return this.inTurn(async () => {
      const deployment = this.deployments.get(name);
      if (deployment === undefined || this.halted) return;
      await this.windDown([deployment]);
      if (this.halted) return;
      const machines = [...deployment.registry.machines.awake()];
      const plans = new Map(machines.map((machine) => [machine.key, shutdownPlan(machine)]));
      for (const output of machines.flatMap(({ memory }) => memory?.levels ?? [])) output.pause();
      this.retire(deployment, 'the device was unloaded; the event is stored, and runs if it comes back');
      this.deployments.delete(name);
      this.devices.delete(name);
      for (const key of deployment.registry.machines.keys()) {
        shutDown({ machine: name, key }, plans.get(key), this.shared);
        deployment.withdraw(key);
      }
      this.shared.notes.set(LOADS + name, undefined);
      this.shared.bus.deliver();
      this.shared.followers.deviceChanged(name);
      this.shared.reporter.tell((watcher) => watcher.device?.(name, undefined));
      if (deployment.hasLoads) await this.settleLines();
    });
  }

  /**
   * Finishes the steps under way if they are quick, stores everything, and disconnects.
   * @param handOver Another runtime goes on with these machines, so their outputs stay as they are.
   */
  stop(handOver = false): Promise<void> {
    return this.inTurn(async () => {
      if (this.stopped) return;
      this.stopped = true;
      const { journal, publisher, reporter, subscriptions, outputs, requests } = this.shared;
      subscriptions.freeze();
      const deployments = [...this.deployments.values()];
      await this.windDown(deployments);
      reporter.errors.stop();
      if (!this.halted) this.wallClock.follow();
      this.shared.outage.note(0);
      const kept = outputs.pause(handOver);
      this.halt('the daemon is stopping; the event is stored, and runs after the next start');
      const released = outputs.lines.releaseAll(kept);
      await this.commit(true);
      const written = outputs.registers.releaseAll(3 * this.stopTimeout);
      // Replies to what that commit stored leave with the next.
      await this.commit();
      for (
        let waited = 0;
        [publisher, requests, outputs.entities].some(({ busy }) => busy) && waited < this.stopTimeout / 2;
        waited += 5
      )
        await sleep(5);
      requests.close();
      await Promise.all([released, written, this.options.transport.stop(), this.shared.entities.stop()]);
      publisher.refused.disconnected();
      await this.commit(true);
      journal.close();
      if (journal.error !== undefined) throw new Error(`the last changes could not be stored: ${journal.error}`);
    });
  }

  /** `body` is what the event topic takes, as text, bytes or parsed JSON. Resolves once the outcome is stored. */
  send(address: Address, body: unknown, cause: string): Promise<Reply> {
    return this.ask(address, cause, (deployment, from) => this.pipeline.decode(deployment, address.key, body, from));
  }

  /** Puts a machine in a state, with exit and enter hooks but no guards. */
  override(address: Address, change: { readonly set: string } | 'reset' | 'remove', cause: string): Promise<Reply> {
    const [event, data] =
      typeof change === 'object' ? [SET, { state: change.set }] : [change === 'reset' ? RESET : REMOVE];
    return this.ask(address, cause, (deployment, from) => deployment.send(address.key, event, data, from));
  }

  subscribe(filter: string, listener: (message: DecodedMessage) => void): () => void {
    return this.shared.subscriptions.listen(filter, listener);
  }

  /** Publishes without storing. It is dropped while the broker is away: repeat it on `Watcher.connected`. */
  announce(message: Outbound): void {
    if (this.shared.publisher.online) this.shared.publisher.notice(message);
  }

  /** Takes the retained state of a machine that no longer runs off the broker. */
  withdraw(address: Address): void {
    this.shared.outbox.clearRetained(address, this.topics.of(address, 'state'));
  }

  note(name: string): string | undefined {
    return this.shared.notes.get(name);
  }

  keepNote(name: string, value: string | undefined): void {
    this.shared.notes.set(name, value);
  }

  /** For a transport that stores more than a checkpoint, in groups of its own on the `notes` shelf. */
  get journal(): Journal {
    return this.shared.journal;
  }

  /** Holds every output at its safe level, with or without commits, or ends that. */
  keepSafe(safe: boolean): void {
    if (!this.halted) this.shared.outputs.keepSafe(safe);
  }

  /** Commits now what would be committed soon. */
  flush(): Promise<void> | undefined {
    return this.commit();
  }

  /** Whether a handler is under way that can only be ended along with the promise callbacks that are due behind it. */
  private get mayTerminate(): boolean {
    return [...this.deployments.values()].some(({ busy, device }) => busy && device.watchdog?.unchecked);
  }

  private get stopTimeout(): number {
    return this.options.stopTimeout ?? 1500;
  }

  private commit(withLazy = false): Promise<void> | undefined {
    if (!this.halted) this.wallClock.follow();
    return this.pipeline.commit(withLazy);
  }

  /** Stops every machine where it stands. */
  private halt(why: string): void {
    if (this.halted) return;
    this.halted = true;
    for (const deployment of this.deployments.values()) this.retire(deployment, why);
    this.shared.outputs.close();
    this.shared.remote?.stop();
    this.pipeline.closeIntake();
  }

  /** Another daemon runs the machines now. Only the hardware of this computer is still ours, and goes safe. */
  private fenced(): void {
    this.shared.outputs.registers.fence();
    void this.shared.outputs.registers.releaseAll(3 * this.stopTimeout);
    // The session is the next owner's too, and an unsubscription would lose its events.
    this.shared.subscriptions.freeze();
    this.halt('another daemon has taken over');
    this.shared.requests.close();
    for (const deployment of this.deployments.values()) void deployment.stopSources();
    void this.shared.outputs.lines.releaseAll(new Set());
  }

  /** Resolves when GPIO lines have followed all that has happened so far. */
  private async settleLines(): Promise<void> {
    await this.commit();
    await this.shared.outputs.lines.settled();
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.turn.then(work);
    this.turn = done.catch(() => {});
    return done;
  }

  private deploy(device: Device, vet: Vet | undefined): Deployment {
    const inbox = this.deployments.get(device.name)?.inbox ?? new Inbox(device.name, this.shared.journal);
    return new Deployment(device, inbox, vet, this.pipeline, this.shared);
  }

  /** `inherited` are the machines of the version that it replaces. */
  private install(deployment: Deployment, inherited?: Inheritance): void {
    const crashed = inherited === undefined && this.shared.notes.get(running(deployment)) !== undefined;
    deployment.registry.restore(inherited, crashed);
    this.shared.publisher.refused.forget(deployment.device.name);
    this.shared.requests.follow(deployment.device);
    this.shared.firstReadings.expect(deployment, inherited !== undefined);
    this.shared.notes.set(running(deployment), 'true');
    this.shared.notes.set(LOADS + deployment.device.name, deployment.hasLoads ? 'true' : undefined);
    this.deployments.set(deployment.device.name, deployment);
    this.devices.set(deployment.device.name, deployment.device);
  }

  private retire(deployment: Deployment, why: string): void {
    deployment.replies.turnAway(undefined, why);
    deployment.halt();
    this.shared.publisher.refused.forget(deployment.device.name);
    this.shared.requests.forget(deployment.device.name);
    this.shared.firstReadings.forget(deployment.device.name);
    this.shared.notes.set(running(deployment), undefined);
  }

  /** Stops the sources, and gives async handlers a moment. One that needs longer runs again later, as after a crash. */
  private async windDown(deployments: readonly Deployment[]): Promise<void> {
    const quiet = Promise.all(deployments.flatMap((deployment) => [deployment.stopSources(), deployment.idle()]));
    await within(this.stopTimeout, quiet);
  }

  private async ask(
    address: Address,
    label: string,
    put: (deployment: Deployment, cause: Cause) => void,
  ): Promise<Reply> {
    // A handler may be the caller, and its step must end first.
    await undefined;
    const deployment = this.deployments.get(address.machine);
    if (this.halted) return { ...address, ok: false, result: 'unavailable', message: 'the daemon has stopped' };
    if (deployment === undefined)
      return { ...address, ok: false, result: 'unknown_machine', message: unknownMachine(this.deployments, address) };
    // Without the `await`, a promise callback would be due behind the handler's, and be lost if that has to be ended.
    return await new Promise((answer) => put(deployment, { label, answer }));
  }
}
