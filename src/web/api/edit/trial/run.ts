import { actionsOf } from '../../../../device/actions/list.js';
import { ConfigNode, Findings } from '../../../../device/compile/config-node.js';
import type { Device } from '../../../../device/device.js';
import { causeOf, DeviceError } from '../../../../device/problem.js';
import type { Fields } from '../../../../device/step.js';
import type { HistoryEntry } from '../../../../runtime/observe/history.js';
import type { MachineView } from '../../../../runtime/observe/view.js';
import { formatLocal, inZone, localZone } from '../../../../tools/replay/recording/local-time.js';
import { readStep } from '../../../../tools/scenario/step.js';
import { Simulation } from '../../../../tools/simulate/simulation.js';
import { parseStart, startInstant } from '../../../../tools/simulate/start-time.js';
import { type Outline, outline } from '../../dashboard/outline.js';
import { HttpError } from '../../http/answer.js';
import type { FileChange } from '../drafts/change.js';
import { Expectations } from './expectations.js';
import { type TrialInput, trialInputs } from './inputs.js';
import { followLevels, limitRun, subjectOf, type TrialSubject } from './subject.js';

export interface TrialRequest {
  readonly change: FileChange;
  /** As in a scenario, without `expect`. */
  readonly steps: readonly Fields[];
  /** As in a scenario. Default: this minute. */
  readonly start?: string;
}

/** What came of the start, or of one step. */
export interface TrialStage {
  /** When it began, in milliseconds since 1970. */
  readonly time: number;
  /** The last ones, if there are many. */
  readonly entries: readonly HistoryEntry[];
  readonly leftOut: number;
  /** Why the step could not be taken. The run goes on without it. */
  readonly error?: string;
}

/** The answer to `POST /api/drafts/trial`. */
export interface TrialRun {
  readonly start: string;
  /** The daemon's, in which `start` is given. */
  readonly timezone: string;
  /** At the end of the run. */
  readonly now: number;
  /** The draft, then the devices that run with it. */
  readonly devices: readonly { readonly outline: Outline; readonly inputs: readonly TrialInput[] }[];
  readonly machines: readonly MachineView[];
  /** The start, then each step. */
  readonly stages: readonly TrialStage[];
  /** By name: what stands in for each secret. */
  readonly standIns: Readonly<Record<string, string>>;
}

const MOST = { entries: 40, machines: 20 };

function viewsOf({ virtual }: Simulation): MachineView[] {
  const { runtime, devices, running } = virtual;
  return (running ? devices : []).flatMap(({ name: machine, keyed }) =>
    (keyed ? [...runtime.keys(machine)].slice(-MOST.machines) : [undefined]).flatMap(
      (key) => runtime.view({ machine, key }) ?? [],
    ),
  );
}

/** A long wait is mostly events that did nothing, so those are the first to be left out. */
function stageOf(time: number, all: readonly HistoryEntry[], error?: string): TrialStage {
  const telling = all.filter(
    ({ to, output, commands, requests, logs }) => to ?? output ?? commands ?? requests ?? logs,
  );
  const entries = (all.length > MOST.entries ? telling : all).slice(-MOST.entries);
  return { time, entries, leftOut: all.length - entries.length, error };
}

async function take(step: Fields, simulation: Simulation, devices: readonly Device[]): Promise<string | undefined> {
  // With a way to place them, messages do not spell out their path.
  const findings = new Findings(undefined, () => ({ file: 'step' }));
  try {
    const { act, expect } = readStep(new ConfigNode(step, findings), { devices, relays: 'outputs' });
    findings.throwAny();
    if (expect !== undefined) return 'a step of a trial has no "expect"';
    await act?.(simulation);
    return undefined;
  } catch (error) {
    if (error instanceof HttpError) throw error;
    return error instanceof DeviceError ? error.problems.map(({ message }) => message).join('; ') : causeOf(error);
  }
}

function instantOf(start: string): number {
  try {
    return startInstant(parseStart(start));
  } catch (error) {
    throw new HttpError(400, causeOf(error));
  }
}

/** A run, and the steps of a scenario that expects just that. */
export function play(
  { device, company }: TrialSubject,
  request: TrialRequest,
): Promise<{ run: TrialRun; written: Fields[] }> {
  const timezone = localZone() ?? 'UTC';
  return inZone(timezone, async () => {
    const { steps, start = formatLocal(Date.now()).slice(0, 16) } = request;
    const devices = [device, ...company];
    const simulation = new Simulation(devices, { start: instantOf(start) });
    const { virtual } = simulation;
    const entries: HistoryEntry[] = [];
    let followed: unknown;
    const follow = (): void => {
      if (followed === virtual.runtime) return;
      followed = virtual.runtime;
      virtual.runtime.watch({ step: (entry) => entries.push(entry) });
      followLevels(virtual, (entry) => entries.push(entry));
    };
    // What goes to an output is expected as its level, and a command with a stand-in in it would not be the real one.
    const publishes = actionsOf(device).some(({ kind }) => kind === 'publish');
    const expectations = new Expectations(simulation, publishes && devices.every(({ secrets }) => !secrets));
    const stages: TrialStage[] = [];
    limitRun(virtual);
    follow();
    await virtual.start().catch((error: unknown) => Promise.reject(new HttpError(422, causeOf(error))));
    stages.push(stageOf(virtual.date, entries.splice(0)));
    const written = expectations.after(undefined);
    for (const step of steps) {
      const time = virtual.date;
      const error = await take(step, simulation, devices);
      follow();
      stages.push(stageOf(time, entries.splice(0), error));
      if (error === undefined) written.push(...expectations.after(step));
    }
    const run: TrialRun = {
      start,
      timezone,
      now: virtual.date,
      devices: devices.map((one) => ({ outline: outline(one), inputs: trialInputs(one, company) })),
      machines: viewsOf(simulation),
      stages,
      standIns: Object.fromEntries(device.secrets?.values ?? []),
    };
    return { run, written };
  });
}

export async function runTrial(request: TrialRequest): Promise<TrialRun> {
  return (await play(await subjectOf(request.change), request)).run;
}
