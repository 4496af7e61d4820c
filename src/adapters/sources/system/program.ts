import { type ChildProcess, spawn } from 'node:child_process';
import { excerpt, MAX_READING_BYTES } from '../sensors/reading.js';
import { errorCode, systemCause } from './sysfs.js';

interface ProgramOptions {
  readonly cwd?: string;
  /** A file descriptor to read from. Otherwise standard input is a pipe that stays open while the daemon lives. */
  readonly input?: number | 'ignore';
  /** Have the kernel kill it if the daemon dies, even by SIGKILL. */
  readonly tied?: boolean;
  /** Its process is made now, but runs the program only once it is given a line. That needs no new process. */
  readonly waiting?: boolean;
  readonly output?: (chunk: Buffer) => void;
}

/** The script is fixed: the program and its arguments reach it as parameters. */
const WAIT = ['/bin/sh', '-c', 'read -r go && exec "$@"', 'sh'];

/** Another program, whose arguments no shell interprets. */
export class Program {
  /** Once it has ended: undefined after exit code 0, else why it ended. Never rejects. */
  readonly ended: Promise<string | undefined>;
  private readonly child: ChildProcess;
  private closed = false;

  constructor(
    readonly name: string,
    args: readonly string[],
    { cwd, input, tied, waiting, output }: ProgramOptions,
  ) {
    const inherited = Object.entries(process.env).filter(([variable]) => !variable.startsWith('UFSM_'));
    const wrappers = [...(tied ? ['setpriv', '--pdeathsig', 'KILL', '--'] : []), ...(waiting ? WAIT : [])];
    const [file = name, ...rest] = [...wrappers, name, ...args];
    this.child = spawn(file, rest, {
      cwd,
      // No secrets of the daemon, and no translated messages or decimal commas.
      env: { ...Object.fromEntries(inherited), LC_ALL: 'C.UTF-8' },
      stdio: [input ?? 'pipe', 'pipe', 'pipe'],
      // A group of its own: Ctrl+C reaches only the daemon, which ends its programs in good order.
      detached: true,
    });
    let errorText = '';
    // A write to a program that has ended fails, and `ended` says why.
    this.child.stdin?.on('error', () => {});
    this.child.stdout?.on('data', output ?? (() => {}));
    this.child.stderr?.on('data', (chunk) => {
      if (errorText.length < 1000) errorText += chunk;
    });
    this.ended = new Promise((resolve) => {
      this.child.on('error', (error) => {
        if (errorCode(error) !== 'ENOENT') resolve(`cannot start ${name}: ${systemCause(error)}`);
        else resolve(tied ? 'setpriv is not installed; run: sudo apt install util-linux' : `${name} is not installed`);
      });
      this.child.on('close', (code, signal) => {
        this.closed = true;
        const how = signal === null ? `ended with code ${code}` : `was killed by ${signal}`;
        resolve(code === 0 ? undefined : `${name} ${how}${errorText.trim() && `: ${excerpt(errorText, 200)}`}`);
      });
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  get started(): boolean {
    return this.pid !== undefined;
  }

  get running(): boolean {
    return this.started && !this.closed;
  }

  write(text: string): void {
    this.child.stdin?.write(text);
  }

  /** Rejects with the cause when a program that was meant to keep running ends. */
  async failure(): Promise<never> {
    throw new Error((await this.ended) ?? `${this.name} ended by itself`);
  }

  /** Kills it and whatever it started, and waits until it is gone. */
  async kill(): Promise<void> {
    if (!this.closed && this.child.pid !== undefined) {
      try {
        process.kill(-this.child.pid, 'SIGKILL');
      } catch {
        // It has just ended, or runs as another user.
      }
      // Something that left the group may still hold the pipes.
      for (const stream of this.child.stdio) stream?.destroy();
    }
    await this.ended;
  }
}

/** Runs a program to its end and gives what it printed. The signal kills it. */
export async function runProgram(
  name: string,
  args: readonly string[],
  signal: AbortSignal,
  cwd?: string,
): Promise<Buffer> {
  signal.throwIfAborted();
  const chunks: Buffer[] = [];
  let size = 0;
  const kill = (): void => void program.kill();
  const program = new Program(name, args, {
    cwd,
    input: 'ignore',
    output(chunk) {
      size += chunk.length;
      if (size > MAX_READING_BYTES) kill();
      else chunks.push(chunk);
    },
  });
  signal.addEventListener('abort', kill);
  const cause = await program.ended;
  signal.removeEventListener('abort', kill);
  if (signal.aborted) throw new Error(`${name} did not end in time`);
  if (size > MAX_READING_BYTES) throw new Error(`${name} printed more than ${MAX_READING_BYTES / 1024} KiB`);
  if (cause !== undefined) throw new Error(cause);
  return Buffer.concat(chunks);
}
