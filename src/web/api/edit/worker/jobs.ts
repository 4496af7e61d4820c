import type { FileChange } from '../drafts/change.js';
import type { CheckRequest } from '../drafts/check.js';
import type { ReplayRequest } from '../trial/replay.js';
import type { TrialRequest } from '../trial/run.js';

/** What the worker can do. Each takes and gives plain data, and its code is loaded when it is first asked for. */
export const JOBS = {
  judge: async (change: FileChange) => (await import('../drafts/judge.js')).judgeInBrief(change),
  check: async (request: CheckRequest) => (await import('../drafts/check.js')).checkDraft(request),
  trial: async (request: TrialRequest) => (await import('../trial/run.js')).runTrial(request),
  scenario: async (request: TrialRequest & { title: string }) => (await import('../trial/keep.js')).keepRun(request),
  replay: async (request: ReplayRequest) => (await import('../trial/replay.js')).replayHistory(request),
  completion: async (_: undefined) => (await import('../completion/data.js')).completionData(),
  blueprints: async (folder: { path: string; maxBytes: number }) =>
    (await import('../hardware/blueprints.js')).listBlueprints(folder),
};

export type JobName = keyof typeof JOBS;
export type JobInput<Name extends JobName> = Parameters<(typeof JOBS)[Name]>[0];
export type JobResult<Name extends JobName> = Awaited<ReturnType<(typeof JOBS)[Name]>>;

/** `status` is present for an `HttpError`. */
export type JobReply = { readonly result: unknown } | { readonly error: string; readonly status?: number };
