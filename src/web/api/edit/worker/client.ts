import { type ChildProcess, fork } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { constants, setPriority } from 'node:os';
import { HttpError } from '../../http/answer.js';
import type { JobInput, JobName, JobReply, JobResult } from './jobs.js';

/** Found from the package's root, so that it is the same file from src/ and from dist/. */
const MAIN = new URL('../../../../../dist/web/api/edit/worker/main.js', import.meta.url);

export interface WorkerLimits {
  /** Milliseconds for one job. */
  readonly time: number;
  /** MiB of heap. */
  readonly memory: number;
  /** Milliseconds without a job, after which the process ends. */
  readonly idle: number;
  /** Jobs that may wait for their turn. */
  readonly waiting: number;
}

const LIMITS: WorkerLimits = { time: 45_000, memory: 256, idle: 60_000, waiting: 16 };

/** It inherits no secret, token or password. */
const INHERITED = ['TZ', 'LANG', 'LC_ALL', 'NODE_COMPILE_CACHE', 'SystemRoot'];

/** Runs jobs one at a time in a process of low priority, which is there only while it is used. */
export class DraftWorker {
  private readonly limits: WorkerLimits;
  private child: ChildProcess | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private waiting = 0;
  private idle: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(limits?: Partial<WorkerLimits>) {
    this.limits = { ...LIMITS, ...limits };
  }

  /** Undefined while no process runs. */
  get pid(): number | undefined {
    return this.child?.pid;
  }

  /** A job whose `signal` has aborted before its turn is left out. */
  async run<Name extends JobName>(job: Name, input: JobInput<Name>, signal?: AbortSignal): Promise<JobResult<Name>> {
    if (this.waiting > this.limits.waiting)
      throw new HttpError(503, 'too many drafts wait to be checked; try again', { 'retry-after': '1' });
    this.waiting++;
    clearTimeout(this.idle);
    const done = this.turn.then(() => this.ask(job, input, signal));
    this.turn = done.catch(() => {});
    try {
      const reply = await done;
      if ('result' in reply) return reply.result as JobResult<Name>; // the job of that name gave it
      throw reply.status === undefined ? new Error(reply.error) : new HttpError(reply.status, reply.error);
    } finally {
      if (--this.waiting === 0) this.idle = setTimeout(() => this.end(), this.limits.idle).unref();
    }
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.idle);
    this.end();
  }

  private end(): void {
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }

  private start(): ChildProcess {
    const child = fork(MAIN, {
      execArgv: [`--max-old-space-size=${this.limits.memory}`],
      env: Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.includes(name))),
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
    });
    const forget = (): void => {
      if (this.child === child) this.child = undefined;
    };
    child.on('error', forget).on('exit', forget);
    if (child.pid === undefined) return child;
    try {
      setPriority(child.pid, constants.priority.PRIORITY_BELOW_NORMAL);
    } catch {
      // It has ended already, which its job is about to hear.
    }
    // When memory runs out, Linux is to take this process and not the daemon.
    writeFile(`/proc/${child.pid}/oom_score_adj`, '1000').catch(() => {});
    return child;
  }

  private ask(job: JobName, input: unknown, signal: AbortSignal | undefined): Promise<JobReply> {
    if (this.stopped || signal?.aborted) throw new HttpError(503, 'the request or the daemon has been stopped');
    const { time, memory } = this.limits;
    this.child ??= this.start();
    const { child } = this;
    return new Promise((resolve) => {
      const finish = (reply: JobReply): void => {
        clearTimeout(timer);
        child.off('message', finish).off('exit', died).off('error', failed);
        resolve(reply);
      };
      const giveUp = (error: string, status?: number): void => {
        this.end();
        finish({ error, status });
      };
      const failed = (error: Error): void => giveUp(`the process that checks drafts did not start: ${error.message}`);
      const died = (code: number | null): void => {
        if (this.stopped) giveUp('the daemon is stopping', 503);
        else if (code !== null) giveUp(`the process that checks drafts ended with the code ${code}`);
        else giveUp(`this draft needs more memory than the editor may use, which is at most ${memory} MiB`, 422);
      };
      const timer = setTimeout(
        () => giveUp(`this draft takes longer than the ${time / 1000} s that the editor may spend on it`, 422),
        time,
      );
      child.on('message', finish).on('exit', died).on('error', failed);
      child.send?.({ job, input });
    });
  }
}
