import { toError } from '../../../core/outcome.js';
import type { DrivenLine, OutputDriver, StartOutput } from '../../ports/output.js';

interface HeldLine {
  line: DrivenLine;
  level: boolean;
  report: (fault: string | undefined) => void;
  fault: string | undefined;
  driver: OutputDriver | undefined;
}

/** The lines that are held, by their target. They outlive a reload, so that a relay does not blink. */
export class Lines {
  private readonly held = new Map<string, HeldLine>();
  /** For each target, the taking or letting go that is under way. The next waits for it. */
  private readonly work = new Map<string, Promise<void>>();

  constructor(private readonly startOutput: StartOutput | undefined) {}

  /** Takes hold of the line if need be. `report` gets the cause of each fault, and undefined on recovery. */
  set(line: DrivenLine, level: boolean, report: HeldLine['report']): void {
    const { target } = line;
    const known = this.held.get(target);
    if (known !== undefined && addressOf(known.line) === addressOf(line)) {
      if (known.level !== level) known.driver?.set(level);
      if (known.report !== report && known.fault !== undefined) report(known.fault);
      Object.assign(known, { line, level, report });
      return;
    }
    if (known !== undefined) void this.release(target, known.line.safe);
    const held: HeldLine = { line, level, report, fault: undefined, driver: undefined };
    this.held.set(target, held);
    void this.inTurn(target, held, async () => {
      const first = held.level;
      held.driver = await this.startOutput?.(line, first, (fault) => tell(held, fault));
      if (held.level !== first) held.driver?.set(held.level);
    });
  }

  /** Lets go of the line, and leaves it at `level`. Gives the fault that it has then. */
  async release(target: string, level: boolean): Promise<string | undefined> {
    const held = this.held.get(target);
    if (held === undefined) return undefined;
    this.held.delete(target);
    await this.inTurn(target, held, async () => held.driver?.stop(level));
    return held.fault;
  }

  /** Lets go of every line: at its safe level, unless it is among those to `keep`. */
  async releaseAll(keep: ReadonlySet<string>): Promise<void> {
    for (const [target, { line, level }] of [...this.held])
      void this.release(target, keep.has(target) ? level : line.safe);
    await this.settled();
  }

  async settled(): Promise<void> {
    await Promise.all(this.work.values());
  }

  private inTurn(target: string, held: HeldLine, task: () => Promise<void>): Promise<void> {
    const done: Promise<void> = (this.work.get(target)?.then(task) ?? task())
      .catch((thrown) => tell(held, toError(thrown).message))
      .then(() => void (this.work.get(target) === done && this.work.delete(target)));
    this.work.set(target, done);
    return done;
  }
}

/** What a driver is started for. A change of it needs a new one. */
function addressOf({ machine, name, safe, kind, ...address }: DrivenLine): string {
  return JSON.stringify(address);
}

function tell(held: HeldLine, fault: string | undefined): void {
  if (fault === held.fault) return;
  held.fault = fault;
  held.report(fault);
}
