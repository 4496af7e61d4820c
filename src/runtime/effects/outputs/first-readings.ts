import type { Alarm, Clock } from '../../../core/clock.js';
import type { Input } from '../../../device/input.js';
import type { Deployment } from '../../machines/deployment.js';
import type { Machine } from '../../machines/machine.js';

/** Above the time in which a sensor with the default limits has answered or failed. */
const LONGEST_WAIT = 60_000;

/**
 * A stored state may be hours old, so a device that starts switches no load on until each of its sensors and lines has
 * given a value or a fault. So do the devices that follow it.
 */
export class FirstReadings {
  /** By device. */
  private readonly unread = new Map<string, { readonly inputs: Set<Input>; readonly alarm: Alarm }>();
  private readonly waiting = new Set<Machine>();

  constructor(
    private readonly clock: Clock,
    private readonly deployments: ReadonlyMap<string, Deployment>,
  ) {}

  /** A version that replaces a running one has a state that is up to date. */
  expect({ device: { name, inputs } }: Deployment, replaces: boolean): void {
    if (replaces && !this.unread.has(name)) return;
    this.forget(name);
    const sensed = inputs.filter(({ gives, source }) => gives !== 'tick' && source.kind !== 'mqtt');
    if (sensed.length === 0) return;
    this.unread.set(name, { inputs: new Set(sensed), alarm: this.clock.after(LONGEST_WAIT, () => this.forget(name)) });
  }

  /** The input has spoken, or has nothing to say at a start. */
  heard(deployment: Deployment, input: Input): void {
    const { name } = deployment.device;
    const unread = this.unread.get(name);
    if (!unread?.inputs.delete(input) || unread.inputs.size > 0) return;
    const end = (): void => (this.unread.get(name) === unread ? this.forget(name) : undefined);
    if (deployment.busy) void deployment.idle().then(end);
    else end();
  }

  forget(name: string): void {
    this.clock.clear(this.unread.get(name)?.alarm);
    if (!this.unread.delete(name)) return;
    for (const machine of this.waiting) machine.deployment.shared.outputs.touch(machine);
    this.waiting.clear();
  }

  /** Whether the machine's loads have to wait. If so, they are looked at again when that may be over. */
  holds(machine: Machine): boolean {
    if (this.unread.size === 0) return false;
    // A set's loop also visits what is added on the way.
    const names = new Set([machine.deployment.device.name]);
    for (const name of names) {
      if (this.unread.has(name)) {
        this.waiting.add(machine);
        return true;
      }
      for (const { source } of this.deployments.get(name)?.device.inputs ?? [])
        if (source.kind === 'machine') names.add(source.name);
    }
    return false;
  }
}
