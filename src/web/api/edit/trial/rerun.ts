import type { Device } from '../../../../device/device.js';
import { causeOf } from '../../../../device/problem.js';
import type { MachineRecord } from '../../../../runtime/machines/machine.js';
import type { HistoryEntry } from '../../../../runtime/observe/history.js';
import type { Address } from '../../../../runtime/observe/view.js';
import type { VirtualDaemon } from '../../../../tools/simulate/virtual-daemon.js';
import { HttpError } from '../../http/answer.js';
import { daemonWith } from '../drafts/preview.js';
import { followLevels, limitRun } from './subject.js';

/** The causes of the steps that a machine takes by itself, and so takes again or not. */
const OWN_CAUSE = /^(start|timeout|raised|postponed|eventless|clock|ufsm|timer( .*)?|confirm .*)$/s;
const REACHED: readonly HistoryEntry['result'][] = ['taken', 'postponed', 'no_transition', 'blocked', 'handler_error'];

/** Whether the entry is of an event that came to the machine from outside. Of an output's, that is only `manual`. */
export function isOutside({ event, cause, result, machine }: HistoryEntry, { outputs }: Device): boolean {
  if (event === undefined || !REACHED.includes(result) || OWN_CAUSE.test(cause) || cause === `machine ${machine}`)
    return false;
  return !cause.startsWith('output ') || outputs.get(cause.slice('output '.length))?.manual === event;
}

/** History has what inputs made of their messages, so those events are sent by name, and the inputs are left out. */
const withoutInputs = (device: Device): Device => ({
  ...device,
  inputs: [],
  events: new Map([...device.events].map(([name, event]) => [name, { ...event, internal: false }])),
});

function deliver(
  { runtime }: VirtualDaemon,
  address: Address,
  { event, data, cause, to }: HistoryEntry,
): Promise<unknown> {
  if (event === '$set') return runtime.override(address, { set: to ?? '' }, cause);
  if (event === '$reset' || event === '$remove')
    return runtime.override(address, event === '$reset' ? 'reset' : 'remove', cause);
  return runtime.send(address, { event, data }, cause);
}

/** One machine's past, as far as history tells it. */
export interface RecordedPast {
  readonly key?: string;
  readonly from: number;
  readonly to: number;
  /** The machine at `from`. Absent if it was made then. */
  readonly record?: MachineRecord;
  readonly events: readonly HistoryEntry[];
}

/** All that a machine of the device does with that past: its steps, and the changes of its levels. */
export async function rerun(device: Device, { key, from, to, record, events }: RecordedPast): Promise<HistoryEntry[]> {
  const entries: HistoryEntry[] = [];
  const note = (entry: HistoryEntry): void => {
    if (entry.machine === device.name && entry.key === key) entries.push(entry);
  };
  const machines = record === undefined ? [] : [{ key, record }];
  const daemon = daemonWith(withoutInputs(device), machines, { start: from, step: note, command: () => {} });
  limitRun(daemon);
  followLevels(daemon, note);
  await daemon.start().catch((error: unknown) => Promise.reject(new HttpError(422, causeOf(error))));
  for (const event of events) {
    await daemon.advanceTo(event.time);
    await daemon.finish(deliver(daemon, { machine: device.name, key }, event));
  }
  await daemon.advanceTo(to);
  return entries;
}
