import { actionsOf } from '../../../../device/actions/list.js';
import type { Device } from '../../../../device/device.js';
import { formatProblem } from '../../../../device/problem.js';
import type { HistoryEntry } from '../../../../runtime/observe/history.js';
import type { VirtualDaemon } from '../../../../tools/simulate/virtual-daemon.js';
import { HttpError } from '../../http/answer.js';
import type { FileChange } from '../drafts/change.js';
import { type ChangeVerdict, judge } from '../drafts/judge.js';

/** A draft that is to be run in virtual time. */
export interface TrialSubject {
  readonly verdict: ChangeVerdict;
  readonly device: Device;
  /** The devices that it sends to or follows, and those that they do. */
  readonly company: readonly Device[];
}

const namedBy = (device: Device): string[] => [
  ...actionsOf(device).flatMap((action) => (action.kind === 'send' ? action.machine : [])),
  ...device.inputs.flatMap(({ source }) => (source.kind === 'machine' ? source.name : [])),
];

/** What could not be saved cannot be tried either. */
export async function subjectOf(change: FileChange): Promise<TrialSubject> {
  const verdict = await judge(change);
  const [first] = [...verdict.refusals, ...verdict.problems];
  if (first !== undefined) throw new HttpError(422, formatProblem({ place: first, message: first.message }));
  const device = verdict.draft?.device;
  if (device === undefined) throw new HttpError(422, 'only a device or a blueprint can be tried');
  const others = verdict.others.flatMap((one) => (one.isBlueprint ? [] : (one.device ?? [])));
  const all = new Map([[device.name, device]]);
  for (const known of all.values()) {
    for (const other of others)
      if (namedBy(known).includes(other.name) && !all.has(other.name)) all.set(other.name, other);
  }
  return { verdict, device, company: [...all.values()].slice(1) };
}

/** Tells of each change of a wanted level, or of what holds it. The first level of an output is a change too. */
export function followLevels(daemon: VirtualDaemon, tell: (entry: HistoryEntry) => void): void {
  const levels = new Map<string, string>();
  daemon.runtime.watch({
    output(address, { name, wanted, held }) {
      const id = JSON.stringify([address.machine, address.key, name]);
      const level = JSON.stringify([wanted, held]);
      if (levels.get(id) === level) return;
      levels.set(id, level);
      tell({
        time: daemon.date,
        ...address,
        cause: `output ${name}`,
        result: 'output',
        output: { name, wanted, held },
      });
    },
  });
}

/** Far more than anybody reads, and about a second's work. */
const MOST_MOMENTS = 50_000;

/** Ends a run in which too much happens. */
export function limitRun(daemon: VirtualDaemon): void {
  let moments = 0;
  const nothing = (): void => {};
  daemon.watcher = {
    ...{ relay: nothing, step: nothing, delivered: nothing, sensed: nothing, connected: nothing },
    settled() {
      if (++moments > MOST_MOMENTS) throw new HttpError(422, 'too much happens in that time; try a shorter one');
    },
  };
}
