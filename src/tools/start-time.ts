import { quote } from '../device/problem.js';
import { instantsOf } from './recording/local-time.js';
import { parseTimestamp } from './recording/timestamp.js';

/** A Monday at noon, far from any change of the clocks. */
export const DEFAULT_START = '2026-01-05 12:00';

/** Reads when a simulation starts, as milliseconds since 1970. A time with no zone is local. */
export function parseStart(text: string): number {
  const stamp = /^\d{4}\D/.test(text) ? parseTimestamp(text, 'ymd') : undefined;
  if (stamp === undefined) throw new Error(`${quote(text)} is not a date and time like ${DEFAULT_START}`);
  const [time] = stamp.offset === undefined ? instantsOf(stamp.wall) : [stamp.wall - stamp.offset];
  if (time === undefined) throw new Error(`the time ${quote(text)} does not exist: the clocks go forward then`);
  return time;
}
