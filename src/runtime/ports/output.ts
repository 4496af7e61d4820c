import type { Level, OutputAddress, OutputRegister } from '../../device/output.js';

/** A line's address, with what the runtime knows of it. */
export interface DrivenLine extends OutputAddress {
  readonly target: string;
  /** The device, and its name for the output. */
  readonly machine: string;
  readonly name: string;
  readonly safe: boolean;
}

/** Holds one output line at a level. */
export interface OutputDriver {
  /** Returns at once. The line ends at the last level given. */
  set(on: boolean): void;
  /** Lets go of the line, and leaves it at that level. */
  stop(on: boolean): Promise<void>;
}

/** Takes hold of a line at level `on`. `report` gets the cause of each fault, and undefined on recovery. */
export type StartOutput = (
  output: DrivenLine,
  on: boolean,
  report: (fault: string | undefined) => void,
) => Promise<OutputDriver>;

/** One try at a register: a write if there is a `level`, and then a read. */
export interface Exchange {
  readonly level?: Level;
  /** It is the safe level, which goes ahead of whatever else waits for the same wire. */
  readonly safe?: boolean;
  /** Aborts when a newer level has taken its place. */
  readonly signal: AbortSignal;
}

export type ExchangeResult = { readonly reported: string } | { readonly failure: string };

/** Hardware that is written and read back. It has one exchange at a time, and is closed between two. */
export interface Register {
  /** Calls `done` once, later, and within a bounded time. */
  exchange(exchange: Exchange, done: (result: ExchangeResult) => void): void;
  /** Leaves the hardware as it is. */
  close(): Promise<void>;
}

export type OpenRegister = (address: OutputRegister['address'], target: string) => Register;

/** How the runtime reaches the hardware that it drives itself. */
export interface OutputPorts {
  readonly startOutput?: StartOutput;
  readonly openRegister?: OpenRegister;
}
