import type { Alarm, Clock } from '../../../core/clock.js';
import type { Machine } from '../machine.js';
import type { MachineMap } from './machine-map.js';
import { PACK_SIZE } from './pack.js';
import type { Packs } from './packs.js';

/** How many machines are looked at before waiting events get their turn. It is more than one turn can wake. */
const SLICE = 8 * PACK_SIZE;
/** How long to wait when too few machines are idle, or after an event for all of them, as that tends to come again. */
const REST = 10 * 60_000;

/** Decides when to put machines away, and goes round those that are awake. */
export class Sweeper {
  private state: 'stopped' | 'waiting' | 'sweeping' | 'paused' = 'stopped';
  /** With more machines awake than this, a sweep begins. */
  private most: number;
  /** A sweep goes on where the last one ended. */
  private cursor: Iterator<Machine> | undefined;
  /** How often this sweep has come to the last machine. */
  private laps = 0;
  private alarm: Alarm | undefined;

  /** @param limit How many machines may stay awake although they are idle. */
  constructor(
    private readonly clock: Clock,
    private readonly limit: number,
    private readonly machines: MachineMap,
    private readonly packs: Pick<Packs, 'away'>,
    private readonly putAway: (candidates: readonly Machine[]) => void,
  ) {
    this.most = limit;
  }

  start(): void {
    this.state = 'waiting';
    this.check();
  }

  stop(): void {
    this.state = 'stopped';
    this.clock.clear(this.alarm);
  }

  /** A machine has been made or woken. Its caller still has it, so the sweep comes later. */
  check(): void {
    if (this.state === 'waiting' && this.awake > this.most) this.beginAfter(0, 'sweeping');
  }

  pause(): void {
    if (this.state !== 'stopped' && this.machines.size > this.limit) this.beginAfter(REST, 'paused');
  }

  /** Sweeps at once if it is far behind. No machine may be in use. */
  catchUp(): void {
    if (this.state === 'sweeping' && this.awake > this.most + SLICE) this.sweep();
  }

  private get awake(): number {
    return this.machines.size - this.packs.away;
  }

  private beginAfter(ms: number, state: Sweeper['state']): void {
    this.laps = 0;
    this.goOnAfter(ms, state);
  }

  private goOnAfter(ms: number, state: Sweeper['state']): void {
    this.state = state;
    this.clock.clear(this.alarm);
    this.alarm = this.clock.after(ms, () => this.sweep());
  }

  private sweep(): void {
    for (let seen = 0; seen < SLICE && this.awake > this.limit && this.laps < 2; seen += PACK_SIZE)
      this.putAway(this.next());
    if (this.awake <= this.limit) {
      this.clock.clear(this.alarm);
      [this.state, this.most] = ['waiting', this.limit];
    } else if (this.laps < 2) this.goOnAfter(0, 'sweeping');
    else {
      // The rest are not idle. Going round them again is put off until that is a small part of the work.
      this.most = this.awake + (this.awake >> 3);
      this.beginAfter(REST, 'waiting');
    }
  }

  private next(): Machine[] {
    const found: Machine[] = [];
    this.cursor ??= this.machines.awake()[Symbol.iterator]();
    while (found.length < PACK_SIZE) {
      const { done, value } = this.cursor.next();
      if (done) {
        this.cursor = undefined;
        this.laps++;
        break;
      }
      found.push(value);
    }
    return found;
  }
}
