import type { Device } from '../../device/device.js';
import type { Shared } from '../assemble.js';
import type { Limits } from '../limits.js';
import type { Deployment } from '../machines/deployment.js';
import type { MachineRecord } from '../machines/machine.js';
import type { Topics } from '../topics.js';
import type { Counters } from './counters.js';
import type { HistoryEntry, HistoryQuery } from './history.js';
import { faultsOf, outputsOf, viewOf } from './machine-view.js';
import type { Address, Fault, Health, MachineView, OutputView, Watcher } from './view.js';

/** The half of a runtime that only looks. */
export abstract class Inspector {
  readonly devices = new Map<string, Device>();
  protected readonly deployments = new Map<string, Deployment>();
  protected abstract readonly shared: Shared;

  get topics(): Topics {
    return this.shared.topics;
  }

  get limits(): Limits {
    return this.shared.limits;
  }

  get counters(): Counters {
    return this.shared.reporter.counters;
  }

  *keys(device: string): Iterable<string> {
    for (const key of this.deployments.get(device)?.registry.machines.keys() ?? []) if (key !== undefined) yield key;
  }

  /** Those of the machines that are not put away, which are all that can have a fault. */
  *awakeKeys(device: string): Iterable<string> {
    for (const { key } of this.deployments.get(device)?.registry.machines.awake() ?? [])
      if (key !== undefined) yield key;
  }

  size(device: string): number {
    return this.deployments.get(device)?.registry.machines.size ?? 0;
  }

  /** Outside events that wait for the device's machines, or are in an async handler. */
  queueDepth(device: string): number {
    const deployment = this.deployments.get(device);
    return deployment?.registry.machines.get(undefined)?.engine.queued ?? deployment?.inbox.deliveries.size ?? 0;
  }

  /** The faults of the device's sensors, and of its outputs if it has one machine. */
  faults(device: string): string[] {
    const deployment = this.deployments.get(device);
    const outputs = deployment?.registry.machines.get(undefined)?.memory?.levels ?? [];
    return [...(deployment?.faults ?? []), ...outputs.flatMap(({ status }) => status.faults)];
  }

  /** The faults that are no machine's own: of devices, of topics, and of loads that no machine drives any more. */
  sharedFaults(): Fault[] {
    const all = [
      ...this.shared.outputs.faults,
      ...this.shared.publisher.refused.faults,
      ...this.shared.requests.faults,
    ];
    for (const [machine, { faults }] of this.deployments) for (const message of faults) all.push({ machine, message });
    return all;
  }

  /** Those of one machine, without its device's. */
  ownFaults({ machine: name, key }: Address): string[] {
    const machine = this.deployments.get(name)?.registry.machines.ifAwake(key);
    return machine === undefined ? [] : faultsOf(machine);
  }

  /** Every fault. One of a whole device comes once, with no key. */
  allFaults(): Fault[] {
    const all = this.sharedFaults();
    for (const [name, { registry }] of this.deployments) {
      for (const machine of registry.machines.awake()) {
        for (const message of faultsOf(machine)) all.push({ machine: name, key: machine.key, message });
      }
    }
    return all;
  }

  /** Far cheaper than `view`. */
  outputs({ machine: name, key }: Address): OutputView[] {
    const machine = this.deployments.get(name)?.registry.machines.ifAwake(key);
    return machine === undefined ? [] : outputsOf(machine);
  }

  view({ machine: name, key }: Address): MachineView | undefined {
    return this.deployments
      .get(name)
      ?.registry.machines.inspect(key, (machine) =>
        viewOf(machine, [...machine.deployment.faults, ...this.requestFaults(machine.address)]),
      );
  }

  /** Far cheaper than `view`. */
  stateOf({ machine, key }: Address): string | undefined {
    return this.deployments.get(machine)?.registry.machines.peek(key)?.state;
  }

  /** A running machine as it would be stored. Its secrets are not masked. */
  record({ machine, key }: Address): MachineRecord | undefined {
    return this.deployments.get(machine)?.registry.machines.inspect(key, (found) => found.toRecord());
  }

  /** The state in which a device with one machine was left, when it last ran. */
  storedState(device: string): string | undefined {
    try {
      return JSON.parse(this.shared.journal.read('machines', device).get('') ?? '{}').engine?.state;
    } catch {
      // A machine whose record cannot be read starts afresh.
      return undefined;
    }
  }

  history(query: HistoryQuery): HistoryEntry[] {
    return this.shared.journal.search(query);
  }

  /** Newest first, and read only as far as it is asked for. */
  historyBackwards(query: HistoryQuery): Iterable<HistoryEntry> {
    return this.shared.journal.searchBackwards(query);
  }

  health(): Health {
    const { publisher, journal, outbox } = this.shared;
    return {
      broker: publisher.online,
      sending: publisher.sending,
      storeError: journal.error,
      unsentCommands: outbox.size,
    };
  }

  watch(watcher: Watcher): () => void {
    return this.shared.reporter.watch(watcher);
  }

  private requestFaults({ machine, key }: Address): string[] {
    return this.shared.requests.faults.flatMap((fault) =>
      fault.machine === machine && fault.key === key ? fault.message : [],
    );
  }

  /** Whether a step waits for an async handler. */
  get busy(): boolean {
    for (const deployment of this.deployments.values()) if (deployment.busy) return true;
    return false;
  }

  async idle(): Promise<void> {
    while (this.busy) await Promise.all([...this.deployments.values()].map((deployment) => deployment.idle()));
  }
}
