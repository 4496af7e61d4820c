import { join } from 'node:path';
import { actionsOf } from '../../../../device/actions/list.js';
import type { Device } from '../../../../device/device.js';
import { MASK } from '../../../../device/shape.js';
import type { Fields } from '../../../../device/step.js';
import { writeJson } from '../../../../expression/json.js';
import { clip } from '../../../../runtime/ingress/refusal.js';
import { migrateEngine } from '../../../../runtime/machines/migrate.js';
import type { HistoryEntry } from '../../../../runtime/observe/history.js';
import { HttpError } from '../../http/answer.js';
import type { FileChange } from '../drafts/change.js';
import { compileRunning } from '../drafts/judge.js';
import { spokenList } from '../drafts/preview.js';
import type { Compiled } from '../drafts/sandbox.js';
import { canonical } from '../refusals/definition.js';
import { differencesOf, type OutputTotal, type ReplayDifference, Timeline } from './differences.js';
import { isOutside, type RecordedPast, rerun } from './rerun.js';
import { subjectOf } from './subject.js';

export interface ReplayRequest {
  readonly change: FileChange;
  readonly key?: string;
  /** Oldest first. */
  readonly history: readonly HistoryEntry[];
  /** Whether there are older entries in the time that was asked for. */
  readonly cut: boolean;
  /** The machine's data now, without its secrets. */
  readonly data: Readonly<Fields>;
  readonly now: number;
}

/** The answer to `POST /api/drafts/replay`. Times are in milliseconds since 1970. */
export interface DraftReplay {
  readonly key?: string;
  readonly from: number;
  readonly to: number;
  /** How many events were replayed. */
  readonly events: number;
  /** The first ones, of `total`. */
  readonly differences: readonly ReplayDifference[];
  readonly total: number;
  readonly outputs: readonly { readonly name: string; readonly running?: OutputTotal; readonly draft?: OutputTotal }[];
  /** Sentences on what this history cannot tell of this draft. */
  readonly doubts: readonly string[];
}

const MOST_SHOWN = 100;
/** A real timer rings a little late, and a busy daemon later. */
const SLACK = 5000;

/** The fields that may have had other values when the history begins. */
function changingFields(device: Device, history: readonly HistoryEntry[]): string[] {
  const written = { ...device, transitions: device.transitions.filter(({ implied }) => !implied) };
  const events = new Set(history.map(({ event }) => event));
  const changing = [
    ...actionsOf(written).flatMap((action) => (action.kind === 'set' ? action.fields : [])),
    ...device.inputs.flatMap(({ sets = [] }) => sets),
  ];
  return device.data.fields
    .map(({ name }) => name)
    .filter((name) => changing.includes(name) || events.has(`set_${name}`) || events.has('$reset'));
}

/** History notes these before each change, so without such a note they have not changed. */
const numbersIn = (data: Readonly<Fields>, { data: { fields } }: Device): Fields =>
  Object.fromEntries(
    fields.flatMap(({ name, type }) => (/^(number|integer)$/.test(type) && name in data ? [[name, data[name]]] : [])),
  );

function pastOf({ key, history, data, now }: ReplayRequest, device: Device, changing: readonly string[]): RecordedPast {
  const steps = history.filter(({ from, cause }) => from !== undefined || cause === 'start');
  const [first] = steps;
  if (first === undefined) return { key, from: now, to: now, events: [] };
  // A step that it took by itself would not come again, so the replay begins after it.
  const state = isOutside(first, device) ? first.from : (first.to ?? first.from);
  const kept = Object.fromEntries(Object.entries(data).filter(([name]) => !changing.includes(name)));
  const numbers = history
    .slice(history.indexOf(first) + Number(!isOutside(first, device)))
    .find(({ before }) => before)?.before;
  const engine = first.cause === 'start' ? { state: device.initial, unstarted: true as const } : { state: state ?? '' };
  const record = {
    engine,
    data: { ...kept, ...(numbers ?? numbersIn(data, device)) },
    seq: 0,
    previous: null,
    event: null,
    since: first.time,
  };
  const events = history.slice(history.indexOf(first)).filter((entry) => isOutside(entry, device));
  return { key, from: first.time, to: Math.max(now, first.time), record, events };
}

/** How many of the recorded moves the replay has too, at about the same time. */
function movesFound(recorded: readonly HistoryEntry[], replayed: readonly HistoryEntry[]): number {
  const left = replayed.filter(({ to }) => to !== undefined);
  return recorded.filter(({ to, time }) => {
    const at = left.findIndex((move) => move.to === to && Math.abs(move.time - time) <= SLACK);
    return at >= 0 && left.splice(0, at + 1).length > 0;
  }).length;
}

function doubtsAbout(
  request: ReplayRequest,
  [old, next]: readonly Compiled[],
  changing: readonly string[],
  past: RecordedPast,
): string[] {
  const quoted = (names: readonly string[]): string => spokenList(names.map((name) => `"${name}"`));
  const inputsOf = (version?: Compiled): string => canonical(version?.definition?.at('inputs').value ?? []);
  const [before, after] = [old, next].map((version) => Object(Object(version?.device?.data.parse({})).value));
  const unapplied = Object.entries(request.data).filter(
    ([name, value]) =>
      !changing.includes(name) &&
      name in after &&
      ![before[name], value].some((one) => writeJson(one) === writeJson(after[name])),
  );
  const unknown = past.record?.engine.unstarted
    ? []
    : changing.filter((name) => !Object.hasOwn(past.record?.data ?? {}, name));
  const masked = past.events.some(({ data = {} }) => Object.values(data).includes(MASK));
  return [
    inputsOf(old) !== inputsOf(next) &&
      'The draft changes "inputs", and that is not shown here: history has the events that the old inputs gave, not their messages.',
    ...unapplied.map(
      ([name, value]) =>
        `The new default of "${name}" is not shown here: the machine keeps its stored ${clip(writeJson(value))}, also after a save.`,
    ),
    unknown.length > 0 &&
      `History does not say what ${quoted(unknown)} held at first, so the replay starts from the default.`,
    masked && 'History hides secret fields, so events that carry one are replayed with *** in its place.',
    request.cut && 'Only the newest part of that time was replayed, as there is so much history.',
  ].filter((doubt) => doubt !== false);
}

/** Plays the machine's history to the version that runs and to the draft, so that only the edit can set them apart. */
export async function replayHistory(request: ReplayRequest): Promise<DraftReplay> {
  const { change, key, history } = request;
  const { device, verdict } = await subjectOf(change);
  const running = await compileRunning(change, join(change.folder, change.name));
  const old = running?.device;
  if (running === undefined || old === undefined || verdict.draft === undefined || verdict.draft.isBlueprint)
    throw new HttpError(422, 'only a device that runs has a history to replay');
  if (!old.keyed !== !device.keyed)
    throw new HttpError(422, 'the draft has gained or lost its keys, so the history is not its own');

  const changing = changingFields(old, history);
  const past = pastOf(request, old, changing);
  const { from, to, record } = past;
  const carried = (state: string): string => {
    const snapshot = migrateEngine({ state }, device, () => {});
    return snapshot.unstarted ? state : String(snapshot.state);
  };
  const timelineOf = async (version: Device): Promise<Timeline> => {
    const start = record && migrateEngine(record.engine, version, () => {});
    return new Timeline(version, await rerun(version, past), start && String(start.state));
  };
  const [before, after] = [await timelineOf(old), await timelineOf(device)];
  const differences = differencesOf(before, after, from, to, carried);
  const doubts = doubtsAbout(request, [running, verdict.draft], changing, past);
  const moves = history.filter((entry) => entry.to !== undefined && entry.time > from);
  const found = movesFound(moves, before.entries);
  if (found < moves.length) {
    doubts.unshift(
      `Replayed, the running version makes only ${found} of the ${moves.length} moves that really happened. An earlier version, a restart or a fault may have had a part in them.`,
    );
  }
  const names = [...new Set([...old.outputs.keys(), ...device.outputs.keys()])];
  return {
    key,
    from,
    to,
    events: past.events.length,
    differences: differences.slice(0, MOST_SHOWN),
    total: differences.length,
    outputs: names.map((name) => ({ name, running: before.totals.get(name), draft: after.totals.get(name) })),
    doubts,
  };
}
