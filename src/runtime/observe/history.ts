import type { LogLevel } from '../../core/extras/observer.js';
import type { ShownRequest } from '../../device/actions/request.js';
import type { Fields } from '../../device/step.js';
import { sizeOf } from '../size.js';
import type { OutputView } from './view.js';

/** Why something was refused or failed, as the error topic says it. */
export type Reason =
  | 'invalid_payload'
  | 'unknown_event'
  | 'too_large'
  | 'too_old'
  | 'no_transition'
  | 'blocked'
  | 'queue_full'
  | 'handler_error'
  | 'handler_timeout'
  | 'sensor_fault'
  | 'output_fault';

/** `skipped` is junk from an input, `duplicate` a repeated `id`; the rest are reasons, or how a step went well. */
export type Result = 'taken' | 'postponed' | 'skipped' | 'duplicate' | Reason;

/** One step, or one event that did nothing, with the reason. Secrets are already masked. */
export interface HistoryEntry {
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly machine: string;
  readonly key?: string;
  /** Absent for the first start, and for a payload that names no event. */
  readonly event?: string;
  readonly data?: Readonly<Fields>;
  /**
   * The machine's numeric data before this step, on the first step in each second that changes its data. What it became
   * is in the next such entry, or else in the machine, so the last value of a burst is never missed.
   */
  readonly before?: Readonly<Record<string, number | null>>;
  /** `start`, `mqtt`, `http`, `timeout`, `timer rest`, `raised`, `operator`, `machine hall`, or an input's label. */
  readonly cause: string;
  /** `output` is no step: an output's wanted or reported level has changed. */
  readonly result: Result | 'output';
  readonly output?: OutputView;
  /** The state before. Absent for the first start, and if the machine does not exist. */
  readonly from?: string;
  /** The state entered, if one was. */
  readonly to?: string;
  /** The index in `Device.rows` of the row taken, or the name of the state whose timeout it was. */
  readonly row?: number | string;
  /** The row's name, or the guard that let it pass. */
  readonly via?: string;
  /** Why nothing happened: no row, which guard refused, which field was invalid, what was thrown. */
  readonly message?: string;
  readonly commands?: readonly { readonly topic: string; readonly payload: string }[];
  readonly requests?: readonly ShownRequest[];
  readonly logs?: readonly { readonly level: LogLevel; readonly message: string; readonly state: string }[];
}

export const sizeOfEntry = ({ data, before, message, commands, requests, logs }: HistoryEntry): number =>
  200 + sizeOf(data) + sizeOf(before) + sizeOf(message) + sizeOf(commands) + sizeOf(requests) + sizeOf(logs);

/** Any entry but that of an output's level. */
export type StepEntry = HistoryEntry & { readonly result: Result };

export interface HistoryQuery {
  readonly machine: string;
  /** Absent: every key. */
  readonly key?: string;
  /** Only the newest this many. */
  readonly limit: number;
  /** Only entries at or after this time. */
  readonly since?: number;
  /** Only entries that entered a state. */
  readonly moves?: boolean;
}
