import type { Clock } from '../../core/clock.js';
import type { Device } from '../../device/device.js';
import type { Input } from '../../device/input.js';
import type { Fields } from '../../device/step.js';
import type { Address } from '../observe/view.js';
import type { Logger } from './logger.js';

/** A message as inputs see it. */
export interface DecodedMessage {
  readonly topic: string;
  /** Parsed JSON, else the text. */
  readonly payload: unknown;
  /** What `payload` was parsed from. */
  readonly text?: string;
  readonly retained: boolean;
}

/** What the runtime offers to the source of one input. */
export interface SourceHost {
  readonly device: Device;
  readonly input: Input;
  readonly clock: Clock;
  readonly log: Logger;
  /** A reading or a tick. It passes the input's `when`, `data` and `distinct`, becomes its event, and ends a fault. */
  value(value?: unknown): void;
  /** A tick of an input with `catchUp`, which was due at this date. It is passed over if it has fired before. */
  tick(time: number): void;
  /** An event that the source names itself, such as a long press. */
  event(name: string, data?: Fields): void;
  /** The source works, but has nothing new to say: ends a fault and holds off `stale`. */
  alive(): void;
  /** Gives `sensor_fault`, and raises the input's `fault` event once until the source recovers. */
  fault(cause: string): void;
  /** What `remember` was last given, in any run, for an input of this device with this label. */
  recall(): string | undefined;
  /** Stores a text, in one commit with the steps of this turn. It works until the source's `stop` has resolved. */
  remember(text: string): void;
  /** Has the state and data of that machine, or of all of a keyed device, given as values: now, and at each change. */
  follow(address: Address): void;
  /** Has the states of these entities of Home Assistant given as values. A `*` stands for any characters. */
  followEntities(patterns: readonly string[]): void;
  /** Whether the device's machine is in that state. False in a keyed device. */
  isIn(state: string): boolean;
  /** Listens to MQTT until the source is stopped. */
  subscribe(filter: string, listener: (message: DecodedMessage) => void): void;
}

/** Feeds one input that is not plain MQTT: a timer, a schedule, a sensor, a GPIO line, a keyboard. */
export interface Source {
  /** True if a value, `alive` or a fault is sure to follow its start. Outputs wait for that. */
  readonly readsAtStart?: boolean;
  stop(): void | Promise<void>;
}

/** Starts the source of `host.input`, or leaves the input unfed. A rejection becomes the input's fault. */
export type StartSource = (host: SourceHost) => Promise<Source | undefined>;
