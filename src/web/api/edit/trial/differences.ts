import type { Device } from '../../../../device/device.js';
import { isOn, type Level } from '../../../../device/output.js';
import type { HistoryEntry } from '../../../../runtime/observe/history.js';
import { isFailure } from '../../../../tools/simulate/step-lines.js';

/** Where one version stands after a moment. */
export interface ReplaySide {
  readonly state?: string;
  readonly levels: Readonly<Record<string, Level>>;
  /** What it sent, or failed at, in that moment, and the other did not. */
  readonly did: readonly string[];
}

export interface ReplayDifference {
  readonly time: number;
  /** When either next changed. Absent if they differ only in what they `did`. */
  readonly until?: number;
  /** The step with which the moment began. */
  readonly cause?: Pick<HistoryEntry, 'event' | 'data' | 'cause'>;
  readonly running: ReplaySide;
  readonly draft: ReplaySide;
}

export interface OutputTotal {
  /** Milliseconds. */
  readonly on: number;
  /** How often it came on. */
  readonly starts: number;
}

function deedsOf(entry: HistoryEntry): string[] {
  const { commands = [], requests = [], message, result } = entry;
  return [
    ...commands.map(({ topic, payload }) => `publish ${topic} ${payload}`),
    ...requests.map(({ summary, payload }) => `${summary} ${payload}`.trimEnd()),
    ...(isFailure(entry) ? [`fails: ${message ?? result}`] : []),
  ];
}

/** Follows one version through its entries. */
export class Timeline {
  readonly levels: Record<string, Level>;
  readonly totals = new Map<string, OutputTotal>();
  private next = 0;
  private time: number | undefined;

  constructor(
    readonly device: Device,
    readonly entries: readonly HistoryEntry[],
    public state: string | undefined,
  ) {
    this.levels = Object.fromEntries([...device.outputs.values()].map(({ name, safe }) => [name, safe]));
  }

  /** Gives the entries that it has passed. */
  advanceTo(time: number): HistoryEntry[] {
    const wasOn = this.outputsOn();
    const passed: HistoryEntry[] = [];
    for (let entry = this.entries[this.next]; entry && entry.time <= time; entry = this.entries[++this.next]) {
      passed.push(entry);
      this.state = entry.event === '$remove' ? undefined : (entry.to ?? this.state);
      if (entry.output !== undefined) this.levels[entry.output.name] = entry.output.wanted;
    }
    const nowOn = this.outputsOn();
    for (const name of this.device.outputs.keys()) {
      const { on = 0, starts = 0 } = this.totals.get(name) ?? {};
      const [before, after] = [wasOn.includes(name), nowOn.includes(name)];
      this.totals.set(name, {
        on: on + (before ? time - (this.time ?? time) : 0),
        starts: starts + Number(after && !before),
      });
    }
    this.time = time;
    return passed;
  }

  private outputsOn(): string[] {
    return [...this.device.outputs.values()].flatMap((output) =>
      isOn(this.levels[output.name] ?? output.safe, output) ? output.name : [],
    );
  }
}

/** `carried` gives the draft's name for a state of the running version. */
export function differencesOf(
  running: Timeline,
  draft: Timeline,
  from: number,
  to: number,
  carried: (state: string) => string,
): ReplayDifference[] {
  const times = [...new Set([from, ...[...running.entries, ...draft.entries].map(({ time }) => time)])].sort(
    (a, b) => a - b,
  );
  const differences: ReplayDifference[] = [];
  /** The one that lasts, by its index. */
  let open: number | undefined;
  let standing = '';
  const close = (until: number): void => {
    const lasting = differences[open ?? -1];
    if (open !== undefined && lasting !== undefined) differences[open] = { ...lasting, until };
    open = undefined;
  };
  for (const time of times) {
    const [old, next] = [running.advanceTo(time), draft.advanceTo(time)];
    const [oldDeeds, nextDeeds] = [old.flatMap(deedsOf), next.flatMap(deedsOf)];
    const sideOf = ({ state, levels }: Timeline, own: string[], other: string[]): ReplaySide => ({
      state,
      levels: { ...levels },
      did: own.filter((deed) => !other.includes(deed)),
    });
    const sides = { running: sideOf(running, oldDeeds, nextDeeds), draft: sideOf(draft, nextDeeds, oldDeeds) };
    const now = JSON.stringify([running.state, running.levels, draft.state, draft.levels]);
    const changed = now !== standing;
    standing = now;
    if (changed) close(time);
    // An output that only one of them has differs while it is on.
    const levelIn = ({ levels }: Timeline, name: string): Level | undefined =>
      levels[name] ?? (running.device.outputs.get(name) ?? draft.device.outputs.get(name))?.safe;
    const apart =
      (running.state && carried(running.state)) !== draft.state ||
      Object.keys({ ...running.levels, ...draft.levels }).some(
        (name) => levelIn(running, name) !== levelIn(draft, name),
      );
    if (changed && apart) open = differences.length;
    else if (sides.running.did.length + sides.draft.did.length === 0) continue;
    const first = [...old, ...next].find(({ output }) => output === undefined);
    differences.push({ time, cause: first && { event: first.event, data: first.data, cause: first.cause }, ...sides });
  }
  close(to);
  for (const timeline of [running, draft]) timeline.advanceTo(to);
  return differences;
}
