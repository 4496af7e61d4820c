import type { Level } from '../../../device/output.js';

/** A PWM output, as it is stored. */
export interface PwmOutput {
  readonly channel: number;
  readonly chip?: string;
  /** Nanoseconds. */
  readonly period: number;
  readonly activeLow: boolean;
  /** The percentages for the levels of a switch. */
  readonly on: number;
  readonly off: number;
}

/** The nanoseconds of each period for which the load is on. */
export function onTime(level: Level, { period, on, off }: PwmOutput): number {
  return Math.round((period * (typeof level === 'boolean' ? (level ? on : off) : Number(level))) / 100);
}

export const percentText = (time: number, period: number): string => String(Number(((100 * time) / period).toFixed(4)));
