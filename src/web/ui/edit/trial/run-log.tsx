import type { ComponentChildren } from 'preact';
import type { Fields } from '../../../../device/step.js';
import type { HistoryEntry } from '../../../../runtime/observe/history.js';
import type { TrialRun } from '../../../api/edit/trial/run.js';
import { Effect, EventData } from '../../panels/history.js';
import { OutputLevel } from '../../panels/outputs.js';
import { counted, show } from '../../widgets/format.js';
import { titleOf, toneOf } from '../../widgets/verdict.js';

/** In the daemon's zone, which is what the draft's schedules go by. */
export function timeIn({ timezone: timeZone }: TrialRun, time: number, withDay = false): string {
  const day = withDay ? ({ weekday: 'short', month: 'short', day: 'numeric' } as const) : {};
  return new Date(time).toLocaleString(undefined, {
    timeZone,
    ...day,
    hourCycle: 'h23',
    hour: '2-digit',
    minute: '2-digit',
    second: '2-digit',
  });
}

function describeStep(step: Fields | undefined): string {
  if (step === undefined) return 'Start';
  if ('wait' in step) return `Wait ${step.wait}`;
  if ('send' in step) return `Send ${step.send}`;
  const given = step.payload ?? step.value ?? step.reading;
  return `${step.mqtt ?? step.homeassistant ?? step.input} says ${given === undefined ? 'nothing' : show(given)}`;
}

function Happening({
  entry,
  named,
  time,
}: {
  entry: HistoryEntry;
  named: boolean;
  time: string | false;
}): ComponentChildren {
  const { machine, key, output, message, commands = [], requests = [], logs = [] } = entry;
  const sent = [
    ...commands.map(({ topic, payload }) => ['command', `${topic} ${show(payload)}`]),
    ...requests.map(({ summary, payload }) => ['request', `${summary} ${show(payload)}`]),
    ...logs.map((log) => ['log', show(log.message)]),
  ];
  return (
    <li class={toneOf(entry)}>
      <p class="headline">
        {time && <time class="muted">{time}</time>}
        {(named || key !== undefined) && (
          <span class="muted">{[named ? machine : [], key ?? []].flat().join(' ')}</span>
        )}
        <span>{output?.name ?? titleOf(entry)}</span>
        <EventData entry={entry} />
        {output === undefined ? <Effect entry={entry} /> : <OutputLevel output={output} />}
      </p>
      {message !== undefined && <p class="reason">{show(message)}</p>}
      {sent.map(([kind, text], at) => (
        <p key={at} class="detail">
          <span>{kind}</span> <code>{text}</code>
        </p>
      ))}
    </li>
  );
}

/** The newest step is first, next to the controls. */
export function RunLog({ run, steps }: { run: TrialRun; steps: readonly Fields[] }): ComponentChildren {
  const rows = run.stages.map(({ time, entries, leftOut, error }, at) => (
    <li key={at} class={error === undefined ? 'entry' : 'entry bad'}>
      <time>{timeIn(run, time)}</time>
      <div>
        <strong>{describeStep(steps[at - 1])}</strong>
        {error !== undefined && <p class="reason">Left out: {error}</p>}
        <ul class="happenings">
          {leftOut > 0 && <li class="muted">{counted(leftOut, 'step')} not shown</li>}
          {entries.map((entry, index) => (
            <Happening
              key={index}
              entry={entry}
              named={run.devices.length > 1}
              time={entry.time !== time && timeIn(run, entry.time)}
            />
          ))}
          {error === undefined && entries.length + leftOut === 0 && (
            <li class="muted">
              {at === 0 || steps[at - 1]?.wait
                ? 'Nothing happens.'
                : 'No event comes of it: a field is missing, or the input filters or delays it.'}
            </li>
          )}
        </ul>
      </div>
    </li>
  ));
  return <ol aria-label="Steps of the run">{rows.reverse()}</ol>;
}
