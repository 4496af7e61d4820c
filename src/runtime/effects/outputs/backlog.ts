import { hazardOf } from '../../machines/hazards.js';
import type { Machine } from '../../machines/machine.js';

/** The longest that levels wait for a backlog of events to be worked off. */
export const LONGEST_BACKLOG = 2000;
const BACKLOG_TIMER = '$backlog';

/** Machines that have waited for their backlog for long enough. */
const overdue = new WeakSet<Machine>();

function endWait(machine: Machine): void {
  overdue.add(machine);
  machine.deployment.shared.outputs.touch(machine);
}

/** Events that wait behind an async handler may undo a level at once. A hazard waits for nothing. */
export function awaitsBacklog(machine: Machine): boolean {
  const { engine } = machine;
  const waited = engine.dueTime(BACKLOG_TIMER) !== undefined;
  const behind = engine.waiting > 0 || (engine.current !== undefined && (waited || engine.current.origin === 'timer'));
  if (!behind || hazardOf(machine) !== undefined || overdue.delete(machine)) {
    engine.unschedule(BACKLOG_TIMER);
    return false;
  }
  if (!waited) engine.scheduleCall(BACKLOG_TIMER, LONGEST_BACKLOG, endWait);
  return true;
}
