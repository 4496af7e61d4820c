// The process in which drafts are parsed, proved, drawn and run.
import { causeOf } from '../../../../device/problem.js';
import { HttpError } from '../../http/answer.js';
import { JOBS, type JobName, type JobReply } from './jobs.js';

async function reply(job: JobName, input: never): Promise<JobReply> {
  try {
    return { result: await JOBS[job](input) };
  } catch (error) {
    return { error: causeOf(error), status: error instanceof HttpError ? error.status : undefined };
  }
}

process.on('message', async ({ job, input }: { job: JobName; input: never }) =>
  process.send?.(await reply(job, input)),
);
process.on('disconnect', () => process.exit());
