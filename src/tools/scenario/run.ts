import type { Device } from '../../device/device.js';
import { causeOf, type Place } from '../../device/problem.js';
import type { HistoryEntry } from '../../runtime/observe/history.js';
import { inZone } from '../replay/recording/local-time.js';
import { Simulation } from '../simulate/simulation.js';
import { startInstant } from '../simulate/start-time.js';
import { isFailure, isUnanswered, stepLines } from '../simulate/step-lines.js';
import type { SentCommand, SentRequest } from '../simulate/virtual-daemon.js';
import { compare, type Mismatch } from './expectation.js';
import type { Scenario } from './file.js';
import { withoutValues } from './secrets.js';

/** How many of the steps before a failure are shown. */
const SHOWN = 30;

export interface Failure {
  readonly place?: Place;
  readonly message: string;
  readonly mismatches: readonly Mismatch[];
  /** The steps so far, for people, in the scenario's time zone. */
  readonly steps: readonly string[];
}

export interface ScenarioOutcome {
  readonly steps: readonly HistoryEntry[];
  readonly failure?: Failure;
}

/** What the daemon would publish on an error topic. An input that meets no transition is not among it. */
export const isError = (entry: HistoryEntry): boolean =>
  isFailure(entry) || (isUnanswered(entry) && entry.cause === 'mqtt');

/** A scenario's own steps cause the faults of sensors and outputs, so those are no surprise. */
const isSurprise = (entry: HistoryEntry): boolean => isFailure(entry) && !entry.result.endsWith('_fault');

async function play(scenario: Scenario, devices: readonly Device[]): Promise<ScenarioOutcome> {
  let steps: readonly HistoryEntry[] = [];
  let { place } = scenario;
  const fail = (message: string, mismatches: readonly Mismatch[] = []): ScenarioOutcome => {
    const earlier = steps.length > SHOWN ? [`(${steps.length - SHOWN} earlier ones)`] : [];
    const shown = [...earlier, ...steps.slice(-SHOWN).flatMap(stepLines)];
    return { steps, failure: { place, ...withoutValues({ message, mismatches }, devices), steps: shown } };
  };

  try {
    const simulation = await Simulation.start(devices, {
      start: startInstant(scenario.start),
      relays: scenario.relays,
    });
    ({ steps } = simulation);
    // Expectations with nothing done between them all look at the same stretch of steps.
    let since = 0;
    let commands: SentCommand[] = [];
    let requests: SentRequest[] = [];
    let expected = false;
    let errorsExpected = false;
    const surprise = (): ScenarioOutcome | undefined => {
      const entry = errorsExpected ? undefined : steps.slice(since).find(isSurprise);
      return entry && fail(`${entry.result}: ${entry.message}; if that is meant, expect "errors: [${entry.result}]"`);
    };
    for (const step of scenario.steps) {
      if (step.act !== undefined && expected) {
        const failed = surprise();
        if (failed !== undefined) return failed;
        [since, commands, requests, expected, errorsExpected] = [steps.length, [], [], false, false];
      }
      place = step.place;
      await step.act?.(simulation);
      if (step.expect === undefined) continue;
      place = step.expect.place;
      commands = commands.concat(simulation.takeCommands());
      requests = requests.concat(simulation.takeRequests());
      const errors = steps.slice(since).flatMap((entry) => (isError(entry) ? entry.result : []));
      const shownRequests = steps
        .slice(since)
        .flatMap((entry) => entry.requests ?? [])
        .map(({ summary, payload }) => `${summary} ${payload}`);
      const mismatches = compare(step.expect, simulation, { commands, requests, shownRequests, errors });
      if (mismatches.length > 0) return fail('this is not what happened', mismatches);
      expected = true;
      errorsExpected ||= step.expect.errors !== undefined;
    }
    return surprise() ?? { steps };
  } catch (error) {
    return fail(causeOf(error));
  }
}

/** Runs one scenario on fresh machines, up to its first failure. */
export function runScenario(scenario: Scenario, devices: readonly Device[]): Promise<ScenarioOutcome> {
  return inZone(scenario.timezone, () => play(scenario, devices));
}
