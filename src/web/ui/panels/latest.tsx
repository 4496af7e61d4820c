import type { ComponentChildren } from 'preact';
import type { Summary } from '../../api/dashboard/dashboard.js';
import { show } from '../widgets/format.js';
import { Elapsed } from '../widgets/time.js';
import { titleOf, toneOf } from '../widgets/verdict.js';
import { Effect, EventData } from './history.js';

/** Answers "why did nothing happen?": the last event with the reason, or that there has been none. */
export function Latest({ device, showKey }: { device: Summary; showKey: boolean }): ComponentChildren {
  const { last: entry, faults, size } = device;
  if (entry === undefined || (entry.cause === 'start' && entry.event === undefined)) {
    // Its place in a cluster may be out of reach.
    const unknown = size === 0 && faults.length > 0;
    return (
      <div class="latest">
        <p class="muted">{unknown ? 'No event is known.' : 'No event has arrived yet.'}</p>
      </div>
    );
  }
  // The list of faults, just above, says the same.
  const listed = entry.result.endsWith('_fault') && faults.some((fault) => fault.startsWith(`${entry.cause}:`));
  return (
    <div class={`latest ${toneOf(entry)}`}>
      <p class="headline">
        {showKey && entry.key !== undefined && <span>{entry.key}</span>}
        <strong>{titleOf(entry)}</strong>
        <EventData entry={entry} />
        <Effect entry={entry} />
        <span class="age">
          <Elapsed since={entry.time} /> ago
        </span>
      </p>
      {entry.message !== undefined && !listed && <p class="reason">{show(entry.message)}</p>}
    </div>
  );
}
