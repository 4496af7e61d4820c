import type { Device } from '../../device/device.js';
import type { Level } from '../../device/output.js';
import type { Fields } from '../../device/step.js';
import type { Result, StepEntry } from './history.js';

/** Names one machine. */
export interface Address {
  readonly machine: string;
  readonly key?: string;
}

/** The payload of a state topic. Secrets are masked. */
export interface StateMessage {
  readonly state: string;
  readonly previous: string | null;
  readonly event: string | null;
  readonly data: Readonly<Fields>;
  readonly seq: number;
  /** When the state was entered, in ISO 8601. */
  readonly since: string;
}

export interface OutputView {
  readonly name: string;
  readonly wanted: Level;
  /** What the hardware last said. */
  readonly reported?: Level;
  /** Whether it has confirmed the wanted level. Absent for an output with no report. */
  readonly confirmed?: boolean;
  /** Why the load is not where the state asks. */
  readonly held?: 'minOn' | 'minOff' | 'maxOn' | 'fault' | 'manual' | 'starting';
}

/** Something that is wrong, for as long as it is. */
export interface Fault extends Address {
  readonly message: string;
}

/** All that can be shown of a machine. */
export interface MachineView extends Address, StateMessage {
  readonly terminated: boolean;
  /** Events that wait or are postponed. */
  readonly queue: number;
  /** Soonest first. `due` is in ISO 8601 and `length` in milliseconds. */
  readonly timers: readonly { readonly name: string; readonly due: string; readonly length: number }[];
  readonly outputs: readonly OutputView[];
  /** Sensors, outputs and timers that fail, inputs gone stale and commands left unconfirmed, in words. */
  readonly faults: readonly string[];
}

/** What became of an event, for whoever sent it. */
export interface Reply extends Address {
  readonly ok: boolean;
  readonly result: Result | 'unknown_machine' | 'unavailable';
  readonly message?: string;
  /** The machine after the event and all that it raised. */
  readonly state?: StateMessage;
}

/** Follows a runtime. Steps and states are told once they are stored. */
export interface Watcher {
  step?(entry: StepEntry): void;
  /** Something in the view of an output has changed. */
  output?(address: Address, view: OutputView): void;
  /** The faults of a machine may have changed. Without a key, it may be those of its whole device. */
  faults?(address: Address): void;
  /** A machine started, entered a state or changed its data. */
  state?(address: Address, message: StateMessage): void;
  /** A keyed machine expired or was removed. */
  removed?(address: Address): void;
  /** A device was loaded or replaced; undefined if it was unloaded. */
  device?(name: string, device: Device | undefined): void;
  /** The broker is there, at first or again. */
  connected?(): void;
}

export interface Health {
  readonly broker: boolean;
  /** False while the broker leaves publishes unanswered, or keeps refusing them. */
  readonly sending: boolean;
  /** Why the last commit failed, for as long as commits do. */
  readonly storeError: string | undefined;
  readonly unsentCommands: number;
}
