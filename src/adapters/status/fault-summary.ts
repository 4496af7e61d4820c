import type { Address, Fault } from '../../runtime/observe/view.js';
import type { Runtime } from '../../runtime/runtime.js';

/** Of each device, this many faults are given in words. */
const EXAMPLES = 20;

export interface DeviceFaults {
  count: number;
  /** The first few. */
  readonly examples: Fault[];
}

/** The machines of one device that have faults. */
interface Faulty {
  /** Key → how many. */
  readonly counts: Map<string | undefined, number>;
  total: number;
}

/** Counts a runtime's faults as they come and go, so that asking costs the same with 100,000 machines as with one. */
export class FaultSummary {
  private readonly faulty = new Map<string, Faulty>();

  constructor(private readonly runtime: Runtime) {}

  /** Follows the runtime for as long as that lasts. */
  start(changed?: () => void): void {
    const count = (address: Address): void => {
      this.count(address);
      changed?.();
    };
    const device = (name: string): void => {
      this.countDevice(name);
      changed?.();
    };
    for (const name of this.runtime.devices.keys()) this.countDevice(name);
    this.runtime.watch({ faults: count, removed: count, device });
  }

  /** A device that is gone is among them while one of its loads is not known to be safe. */
  byDevice(): ReadonlyMap<string, Readonly<DeviceFaults>> {
    const devices = new Map<string, DeviceFaults>();
    const of = (name: string): DeviceFaults => {
      const own = devices.get(name) ?? { count: 0, examples: [] };
      devices.set(name, own);
      return own;
    };
    for (const fault of this.runtime.sharedFaults()) {
      const own = of(fault.machine);
      if (own.count++ < EXAMPLES) own.examples.push(fault);
    }
    for (const [machine, { counts, total }] of this.faulty) {
      const own = of(machine);
      own.count += total;
      for (const key of counts.keys()) {
        if (own.examples.length >= EXAMPLES) break;
        const messages = this.runtime.ownFaults({ machine, key }).slice(0, EXAMPLES - own.examples.length);
        own.examples.push(...messages.map((message) => ({ machine, key, message })));
      }
    }
    return devices;
  }

  total(): number {
    return [...this.faulty.values()].reduce((sum, { total }) => sum + total, this.runtime.sharedFaults().length);
  }

  private countDevice(machine: string): void {
    this.faulty.delete(machine);
    this.count({ machine });
    for (const key of this.runtime.awakeKeys(machine)) this.count({ machine, key });
  }

  private count({ machine, key }: Address): void {
    const count = this.runtime.ownFaults({ machine, key }).length;
    if (count === 0 && !this.faulty.has(machine)) return;
    const faulty = this.faulty.get(machine) ?? { counts: new Map(), total: 0 };
    faulty.total += count - (faulty.counts.get(key) ?? 0);
    if (count > 0) faulty.counts.set(key, count);
    else faulty.counts.delete(key);
    if (faulty.total > 0) this.faulty.set(machine, faulty);
    else this.faulty.delete(machine);
  }
}
