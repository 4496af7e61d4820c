import type { Shared } from './assemble.js';
import type { Deployment } from './machines/deployment.js';

/** A wall clock that moves by more than this was set, not slewed. */
const JUMP = 2000;
/** How often a daemon that is otherwise idle looks whether the wall clock was set. */
export const CLOCK_LOOKOUT = 10_000;

/** When the wall clock is set, deadlines are stored again, as they are dates, and all that goes by that clock follows it. */
export class WallClockFollower {
  /** The wall clock's lead on the monotonic one, when deadlines were last stored. */
  private offset: number;

  constructor(
    private readonly shared: Pick<Shared, 'clock' | 'journal'>,
    private readonly deployments: ReadonlyMap<string, Deployment>,
  ) {
    this.offset = shared.clock.date() - shared.clock.now();
  }

  follow(): void {
    const { clock, journal } = this.shared;
    const offset = clock.date() - clock.now();
    if (Math.abs(offset - this.offset) < JUMP) return;
    for (const { registry, clockWatch, catchUp, timesOfDay } of this.deployments.values()) {
      catchUp.fireMissedSoon();
      registry.idle?.packs.redate();
      for (const machine of registry.machines.awake()) {
        const { memory, engine } = machine;
        clockWatch?.wakeSoon(machine);
        timesOfDay?.wakeSoon(machine);
        if (memory?.seen !== undefined) memory.seen += Math.round(offset - this.offset);
        if (engine.listTimers().length > 0 || memory?.seen || memory?.levels) journal.touch(machine, false);
      }
    }
    this.offset = offset;
  }
}
