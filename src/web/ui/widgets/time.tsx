import type { ComponentChildren } from 'preact';
import type { MachineView } from '../../../runtime/observe/view.js';
import { useNow } from '../client/live.js';
import { clockTime, span } from './format.js';

type TimerView = MachineView['timers'][number];

/** Reads on into the time that is left. */
const timerText = ({ name }: TimerView): string => name.replace(/^stale (.+)/s, '$1 counts as silent in');

export function Elapsed({ since }: { since: string | number }): ComponentChildren {
  const date = new Date(since);
  return (
    <time dateTime={date.toISOString()} title={date.toLocaleString()}>
      {span(useNow() - date.getTime())}
    </time>
  );
}

export function Remaining({ timer }: { timer: TimerView }): ComponentChildren {
  const due = Date.parse(timer.due);
  return (
    <time dateTime={timer.due} title={`at ${clockTime(due)}`}>
      {span(Math.min(due - useNow(), timer.length) + 999)}
    </time>
  );
}

export function Countdown({ timer }: { timer: TimerView }): ComponentChildren {
  const left = Date.parse(timer.due) - useNow();
  return (
    <div class="countdown">
      <span>{timerText(timer)}</span>
      <strong>
        <Remaining timer={timer} />
      </strong>
      <div class="track" aria-hidden="true">
        <div style={{ width: `${Math.min(100, Math.max(0, (100 * left) / (timer.length || 1)))}%` }} />
      </div>
    </div>
  );
}
