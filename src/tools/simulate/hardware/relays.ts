import type { Alarm, Clock } from '../../../core/clock.js';
import { choices } from '../../../device/compile/config-node.js';
import type { Device } from '../../../device/device.js';
import { isOverMqtt, type Level, type Output, type Wiring } from '../../../device/output.js';
import { quote } from '../../../device/problem.js';
import type { Address } from '../../../runtime/observe/view.js';
import type { VirtualBroker } from '../virtual-broker.js';
import type { VirtualHome } from '../virtual-home.js';
import { publishedLoads } from './published-loads.js';
import { type RelayHost, type RelayNetwork, VirtualRelay } from './relay.js';

/** Hardware finds the broker again this long after the daemon does, and misses what is sent in between. */
export const RECONNECT = 1000;

export interface RelaysOptions extends Pick<RelayHost, 'likelyLevels' | 'tell'> {
  readonly clock: Clock;
  readonly broker: VirtualBroker;
  readonly home: VirtualHome;
  /** Whether what is switched with `publish` and `confirm` gets a relay too. */
  readonly published: boolean;
}

interface MachineRelays {
  readonly device: Device;
  readonly key: string | undefined;
  readonly relays: ReadonlyMap<string, VirtualRelay>;
}

/** The outputs of a device that have a relay. */
export const outputsOf = (device: Device, published: boolean): Output[] => [
  ...device.outputs.values(),
  ...(published ? publishedLoads(device) : []),
];

/** A register is reached without the broker, and says nothing unless it is asked. */
const WIRE: RelayNetwork = { up: true, connected: true, receive() {}, retainedOn: () => undefined };

const nameOf = ({ machine, key = '' }: Address): string => `${machine}/${key}`;

/** Every relay of a simulation. One stays on the wall when its output, its machine or the daemon is gone. */
export class Relays {
  /** By `Wiring.target`. */
  readonly all = new Map<string, VirtualRelay>();
  private readonly byMachine = new Map<string, MachineRelays>();
  private readonly byTopic = new Map<string, Set<VirtualRelay>>();
  private reconnecting: Alarm | undefined;

  constructor(private readonly options: RelaysOptions) {}

  /** A machine's relays by the name of their output. They are put up when they are first asked for. */
  of(device: Device, key: string | undefined): ReadonlyMap<string, VirtualRelay> {
    const address = { machine: device.name, key };
    const known = this.byMachine.get(nameOf(address));
    if (known?.device === device) return known.relays;
    const relays = new Map<string, VirtualRelay>();
    for (const output of outputsOf(device, this.options.published)) {
      const wiring = wiringOf(output, key);
      if (wiring !== undefined) relays.set(output.name, this.install(address, output, wiring));
    }
    if (relays.size > 0) this.byMachine.set(nameOf(address), { device, key, relays });
    return relays;
  }

  /** Gives a device that is about to be loaded the relays of its machines, also those that another has had since. */
  putUp(device: Device): void {
    const known = [...this.byMachine.values()].filter((machine) => machine.device.name === device.name);
    for (const key of device.keyed ? known.flatMap((machine) => machine.key ?? []) : [undefined]) {
      this.byMachine.delete(nameOf({ machine: device.name, key }));
      this.of(device, key);
    }
  }

  hear(topic: string, payload: string): void {
    for (const relay of this.byTopic.get(topic) ?? []) relay.hear(topic, payload);
  }

  /** The broker has gone down, or is back. */
  followBroker(): void {
    const { clock, broker } = this.options;
    const networked = (): VirtualRelay[] => [...this.all.values()].filter(({ wiring }) => isOverMqtt(wiring));
    clock.clear(this.reconnecting);
    if (!broker.up) for (const relay of networked()) relay.disconnect();
    else {
      this.reconnecting = clock.after(RECONNECT, () => {
        for (const relay of networked()) relay.connect();
      });
    }
  }

  private install(address: Address, output: Output, wiring: Wiring): VirtualRelay {
    const known = this.all.get(wiring.target);
    known?.rewire(address, output, wiring);
    const { home } = this.options;
    const broker = wiring.entity ? home.networkOf(() => relay) : wiring.register ? WIRE : this.options.broker;
    const relay: VirtualRelay = known ?? new VirtualRelay(address, output, wiring, { ...this.options, broker });
    if (known === undefined && wiring.line === undefined) relay.connected = broker.up;
    if (known === undefined) home.show(relay);
    this.all.set(wiring.target, relay);
    for (const topic of wiring.register ? [] : relay.topics)
      this.byTopic.set(topic, (this.byTopic.get(topic) ?? new Set<VirtualRelay>()).add(relay));
    return relay;
  }
}

function wiringOf(output: Output, key: string | undefined): Wiring | undefined {
  try {
    return output.wire(key);
  } catch {
    // The runtime reports a key that makes no topic.
    return undefined;
  }
}

/** The level that `on` or `off` stands for. For a dimmer, on is the first other level that a state gives it. */
export function levelFor(on: boolean, { name, safe }: Output, { states }: Device): Level {
  if (typeof safe === 'boolean') return on;
  if (!on) return safe;
  const given = [...states.values()].map(({ outputs }) => outputs.get(name));
  const fixed = given.find(
    (level): level is Level => level !== undefined && typeof level !== 'object' && level !== safe,
  );
  return fixed ?? (typeof safe === 'number' ? safe + 1 : 'on');
}

/** Why `output` picks none of the device's relays, which are `names`. */
export function relayProblem(device: Device, names: readonly string[], output: string | undefined): string {
  const unasked = publishedLoads(device).filter(({ name }) => !names.includes(name));
  if (unasked.some(({ name }) => name === output) || (names.length === 0 && unasked.length > 0))
    return 'what is switched with "publish" and "confirm" has a relay only with "relays: all"';
  if (names.length === 0) return `${device.name} has no outputs, and so no relay`;
  if (output === undefined) return `${device.name} has several relays; say which with "output"${choices('', names)}`;
  return `${device.name} has no relay ${quote(output)}${choices(output, names)}`;
}
