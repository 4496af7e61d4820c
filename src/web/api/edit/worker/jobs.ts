import type { FileChange } from '../drafts/change.js';

/** What the worker can do. Each takes and gives plain data, and its code is loaded when it is first asked for. */
export const JOBS = {
  completion: async (_: undefined) => (await import('../completion/data.js')).completionData(),
  judge: async (change: FileChange) => {
    const { problems, refusals, affected } = await (await import('../drafts/check.js')).judgeChange(change);
    return { problems, refusals, affected };
  },
  check: async (change: FileChange) => (await import('../drafts/check.js')).checkDraft(change),
  blueprints: async (folder: { path: string; maxBytes: number }) =>
    (await import('../hardware/blueprints.js')).listBlueprints(folder),
};

export type JobName = keyof typeof JOBS;
export type JobInput<Name extends JobName> = Parameters<(typeof JOBS)[Name]>[0];
export type JobResult<Name extends JobName> = Awaited<ReturnType<(typeof JOBS)[Name]>>;

/** `status` is present for an `HttpError`. */
export type JobReply = { readonly result: unknown } | { readonly error: string; readonly status?: number };
