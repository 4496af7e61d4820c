import type { Level, LevelRange } from '../../device/output.js';
import type { Path } from '../../device/problem.js';
import type { DrivenLine, OutputDriver } from '../../runtime/ports/output.js';
import type { KeySchemas, ParsedKeys, SourceOptions } from '../sources/kind.js';

/** What a kind makes of one output's keys. */
export interface OutputDescription<Spec> {
  /** All that its code needs to reach the hardware. It is stored as JSON, so later releases must still understand it. */
  readonly address: Spec;
  /** For people, and equal for two outputs exactly if they drive the same thing. What is stored goes by it too. */
  readonly target: string;
  /** Other targets that it writes to as well, as a number that takes two registers does. */
  readonly overlaps?: readonly string[];
  /** Mistakes that no one key's schema can see. Each `path` starts at the output. */
  readonly problems?: readonly { readonly path: Path; readonly message: string }[];
}

/** A switch whose driver holds it, and knows when it has lost it. */
export interface LineKind<Keys extends KeySchemas = KeySchemas, Spec extends object = object> {
  /** The keys beyond those that every output has. One of them is the kind's name in the registry. */
  readonly keys: Keys;
  /** Runs at load, once the kind's own keys are sound. */
  describe(written: ParsedKeys<Keys>): OutputDescription<Spec>;
  /** Takes hold of it at level `on`, and keeps trying. `report` gets the cause of each fault, and undefined on recovery. */
  hold(line: Spec & DrivenLine, on: boolean, report: (fault: string | undefined) => void): Promise<OutputDriver>;
}

export interface RegisterDescription<Spec> extends OutputDescription<Spec> {
  /** The numbers that it takes. Absent for a switch. */
  readonly range?: LevelRange;
  /** The `safe` level of one that takes numbers, if it has a natural one. */
  readonly safe?: number;
  /** Only this computer can reach it. */
  readonly local: boolean;
  /** How long a write and its read-back may take. */
  readonly within: number;
  /** What `read` gives at that level. */
  expected(level: Level): string;
}

export interface RegisterAccess {
  /** Aborts when the outcome is no longer wanted. What has not gone to the hardware by then must not go. */
  readonly signal: AbortSignal;
  /** A `safe` level goes ahead of any other `level`, and both go ahead of a regular `check`. */
  readonly purpose: 'safe' | 'level' | 'check';
}

/** Each method tries once, ends within a bounded time, and throws the cause if it fails. One runs at a time. */
export interface RegisterDriver {
  write(level: Level, access: RegisterAccess): Promise<void>;
  read(access: RegisterAccess): Promise<string>;
  /** Leaves the hardware as it is. */
  close(): void | Promise<void>;
}

/** Hardware that is written and read back. The runtime does the retries, the regular checks and the faults. */
export interface RegisterKind<Keys extends KeySchemas = KeySchemas, Spec extends object = object> {
  /** The keys beyond those that every output has. One of them is the kind's name in the registry. */
  readonly keys: Keys;
  /** Runs at load, once the kind's own keys are sound. */
  describe(written: ParsedKeys<Keys>): RegisterDescription<Spec>;
  /** Does not touch the hardware yet. */
  open(address: Spec, options: SourceOptions): Promise<RegisterDriver>;
}

/** Every device loads a kind's file, so whatever only a running output needs is imported in `hold` or `open`. */
export type OutputKind = LineKind | RegisterKind;

/** Infers the types of a kind from its `keys` and `describe`. */
export function lineKind<Keys extends KeySchemas, Spec extends object>(
  kind: LineKind<Keys, Spec>,
): LineKind<Keys, Spec> {
  return kind;
}

/** Infers the types of a kind from its `keys` and `describe`. */
export function registerKind<Keys extends KeySchemas, Spec extends object>(
  kind: RegisterKind<Keys, Spec>,
): RegisterKind<Keys, Spec> {
  return kind;
}
