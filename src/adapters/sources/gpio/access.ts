import type { Line } from './lines.js';

export type Bias = 'pull-up' | 'pull-down' | 'none' | undefined;

/** The clock of the kernel's stamps, in milliseconds. */
export const stampNow = (): number => Number(process.hrtime.bigint() / 1000n) / 1000;

/** Has a line claimed. */
export interface LineHolder {
  /** Rejects if the line is lost. */
  readonly failure: Promise<never>;
  release(): Promise<void>;
}

export interface LineDriver extends LineHolder {
  /** Returns at once, and starts no process. The line ends at the last level given. */
  set(high: boolean): void;
  /** Resolves once the line has that level, and rejects if it is lost. */
  settled(): Promise<void>;
}

export interface LevelListener {
  /** The first level. It comes before all else. */
  found(high: boolean): void;
  edge(high: boolean, stamp: number): void;
  /** Edges may have been lost, so the last one says nothing of the level. Another will follow. */
  lost(): void;
}

export interface LineWatcher extends LineHolder {
  /** Tells the listener now of what has happened to the line, as far as that can be known without waiting. */
  catchUp(): void;
}

export interface CountedPulse {
  /** From 1, since the line was claimed. */
  readonly number: number;
  readonly stamp: number;
}

/** The earliest and the latest of some pulses whose time is known. */
export interface PulseRun {
  readonly first: CountedPulse;
  readonly last: CountedPulse;
}

export interface CountSettings {
  readonly bias: Bias;
  /** Which edge is a pulse. */
  readonly rising: boolean;
  /** How long a level must hold, in milliseconds. 0 counts every edge. */
  readonly debounce: number;
}

export interface PulseCounter extends LineHolder {
  /** False as soon as `failure` is to reject. */
  readonly working: boolean;
  /** The pulses since the last call, if there were any. */
  take(): PulseRun | undefined;
}

/** A way to reach this computer's lines. Levels are physical: `activeLow` is applied above it. */
export interface GpioAccess {
  /** As they were when it was opened. */
  readonly lines: readonly Line[];
  /** Why some chip's lines are missing from them. */
  readonly unlisted?: string;
  /** Each resolves once it has the line. */
  drive(line: Line, high: boolean): Promise<LineDriver>;
  watch(line: Line, bias: Bias, listener: LevelListener): Promise<LineWatcher>;
  count(line: Line, settings: CountSettings): Promise<PulseCounter>;
}

export type OpenGpio = () => Promise<GpioAccess>;

/** A holder's `failure`, and what rejects it. Nobody need be waiting. */
export function pendingFailure(): { readonly failure: Promise<never>; fail(error: unknown): void } {
  let fail = (_error: unknown): void => {};
  const failure = new Promise<never>((_, reject) => (fail = reject));
  failure.catch(() => {});
  return { failure, fail };
}
