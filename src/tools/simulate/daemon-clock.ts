import { Clock, type VirtualClock } from '../../core/clock.js';

/** The clock of one run of the daemon. It follows the world's time, and its alarms end with that run. */
export class DaemonClock extends Clock {
  private readonly boot: number;

  /** @param skew How far the computer's wall clock is ahead of the true time. */
  constructor(
    private readonly world: VirtualClock,
    public skew: number,
  ) {
    super();
    this.boot = world.now();
  }

  now(): number {
    return this.world.now() - this.boot;
  }

  date(): number {
    return this.world.date() + this.skew;
  }

  /** Milliseconds until the next alarm. */
  get wait(): number {
    const wait = (this.alarms.first?.due ?? Infinity) - this.now();
    // The world's time is the larger number, and adding less than its last digit would never move it.
    return wait > 0 ? Math.max(wait, this.world.now() * Number.EPSILON) : wait;
  }

  ringDue(): void {
    const now = this.now();
    for (let alarm = this.takeDue(now); alarm !== undefined; alarm = this.takeDue(now)) alarm.ring();
  }
}
