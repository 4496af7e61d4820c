import type {
  Level,
  Output,
  OutputAddress,
  OutputCommand,
  OutputEntity,
  OutputRegister,
  ReportRule,
  Wiring,
} from '../../../device/output.js';
import { type ReportReader, reportReader } from '../../../device/report.js';

/** How to make one load safe when its device is no longer there to ask. It is plain data, and is stored. */
export interface SafeOrder {
  readonly name: string;
  readonly target: string;
  readonly safe: Level;
  readonly line?: OutputAddress;
  readonly register?: OutputRegister;
  readonly entity?: OutputEntity;
  readonly commands?: readonly OutputCommand[];
  readonly teardown?: readonly OutputCommand[];
  readonly report?: ReportRule;
  /** What the report must say. */
  readonly expected?: string;
  readonly availability?: string;
  /** With `maxOn`: since when it may have been on, in milliseconds since 1970. */
  readonly onSince?: number;
  /** The last report. Without one, the hardware may never have existed. */
  readonly reported?: string;
  /** The hardware has said that it is gone. */
  readonly gone?: true;
  /** A clean stop leaves it as it is. */
  readonly keep?: true;
}

/** The part of an order that follows from the device alone. */
export function safeOrderOf({ name, safe }: Output, wiring: Wiring): SafeOrder {
  const { target, line, register, entity, report, availability, teardown } = wiring;
  if (line !== undefined) return { name, target, safe, line };
  const [commands, expected] = [wiring.commands(safe), wiring.expected(safe)];
  return { name, target, safe, register, entity, commands, expected, report, availability, teardown };
}

const readers = new Map<string | undefined, ReportReader>();

/** Many machines read their reports with one expression, which is compiled once. */
export function cachedReader(value: string | undefined): ReportReader {
  const reader = readers.get(value) ?? reportReader(value);
  readers.set(value, reader);
  return reader;
}
