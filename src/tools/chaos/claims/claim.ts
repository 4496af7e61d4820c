import type { Fields } from '../../../device/step.js';

/** A claim that does not hold. */
export interface Breach {
  readonly claim: 'level' | 'maxOn' | 'cutoff' | 'pulse' | 'failsafe' | 'longest' | 'error';
  readonly message: string;
  /** The `expect` of a scenario that fails at this instant. */
  readonly expect: Fields;
}

/** What the claims are checked against at one instant. Times are on the true clock, in milliseconds. */
export interface Inspection {
  readonly now: number;
  /** What every deadline is late by: a second, and the commits of a slow disk. */
  readonly slack: number;
  /** Something is amiss, and becomes a breach if it still is at `deadline`. `breach` may still find an excuse then. */
  due(deadline: number, breach: () => Breach | undefined): void;
}

/** A start of the daemon. */
export interface Restart {
  readonly downtime: number;
  /** Its store lacks what the daemon had done, as the disk was full or the store was replaced. */
  readonly forgetful: boolean;
  /** The wall clock has been set, so that the store's dates may not say how long ago things were. */
  readonly misdated: boolean;
}
