/** Something that a clock rings at a set time. Timers extend it, so that one object is both. */
export abstract class Alarm {
  /** When it rings, on the clock's `now()` scale. */
  due = 0;
  /** @internal Its place in the heap, or -1 while it is not set. */
  slot = -1;
  /** @internal Breaks ties: of two alarms due at once, the one set first rings first. */
  order = 0;

  abstract ring(): void;
}

const before = (a: Alarm, b: Alarm): boolean => a.due < b.due || (a.due === b.due && a.order < b.order);

/** A binary heap of alarms, earliest first, from which any member can be removed in O(log n). */
export class AlarmHeap {
  private readonly alarms: Alarm[] = [];
  private added = 0;

  get first(): Alarm | undefined {
    return this.alarms[0];
  }

  /** Adds the alarm, or moves it if it is already set. */
  set(alarm: Alarm, due: number): void {
    alarm.due = due;
    alarm.order = this.added++;
    this.settle(alarm, alarm.slot < 0 ? this.alarms.length : alarm.slot);
  }

  remove(alarm: Alarm): void {
    if (alarm.slot < 0) return;
    const last = this.alarms.pop();
    if (last !== undefined && last !== alarm) this.settle(last, alarm.slot);
    alarm.slot = -1;
  }

  private settle(alarm: Alarm, start: number): void {
    const { alarms } = this;
    let slot = start;
    while (slot > 0) {
      const above = (slot - 1) >> 1;
      const parent = alarms[above];
      if (parent === undefined || !before(alarm, parent)) break;
      this.place(parent, slot);
      slot = above;
    }
    while (slot >= start) {
      const left = alarms[2 * slot + 1];
      const right = alarms[2 * slot + 2];
      const child = left !== undefined && right !== undefined && before(right, left) ? right : left;
      if (child === undefined || !before(child, alarm)) break;
      const below = child.slot;
      this.place(child, slot);
      slot = below;
    }
    this.place(alarm, slot);
  }

  private place(alarm: Alarm, slot: number): void {
    this.alarms[slot] = alarm;
    alarm.slot = slot;
  }
}
