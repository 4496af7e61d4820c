import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { levelText } from '../../../../adapters/status/output-text.js';
import type { OutputTotal, ReplayDifference, ReplaySide } from '../../../api/edit/trial/differences.js';
import type { DraftReplay } from '../../../api/edit/trial/replay.js';
import { EventData } from '../../panels/history.js';
import { StateName } from '../../widgets/colour.js';
import { clockTime, counted, show, span } from '../../widgets/format.js';
import { Choice } from '../../widgets/panel.js';
import type { Draft } from '../draft/draft.js';
import { usePosted } from './answer.js';

const PERIODS = { 'Last hour': '1h', Day: '24h', Week: '7d' } as const;
const PERIOD_NAMES = ['Last hour', 'Day', 'Week'] as const;

function Side({ label, side, other }: { label: string; side: ReplaySide; other: ReplaySide }): ComponentChildren {
  const levels = Object.entries(side.levels).filter(([name, level]) => level !== other.levels[name]);
  return (
    <div class="detail">
      <span>{label}</span>
      <p class="headline">
        {side.state === undefined ? 'no machine' : <StateName state={side.state} />}
        {levels.map(([name, level]) => (
          <span key={name} class="datum">
            {name} <b>{show(levelText(level))}</b>
          </span>
        ))}
        {side.did.map((deed, at) => (
          <code key={at}>{show(deed)}</code>
        ))}
      </p>
    </div>
  );
}

function Divergence({
  time,
  until,
  cause,
  running,
  draft,
  end,
}: ReplayDifference & { end: number }): ComponentChildren {
  return (
    <li class="entry">
      <time dateTime={new Date(time).toISOString()}>{clockTime(time)}</time>
      <div>
        <p class="headline">
          <strong>{cause?.event ?? cause?.cause ?? 'as time passes'}</strong>
          {cause && <EventData entry={{ ...cause, time, machine: '', result: 'taken' }} />}
          {until !== undefined && <span class="age">{until === end ? 'until now' : `for ${span(until - time)}`}</span>}
        </p>
        <Side label="running" side={running} other={draft} />
        <Side label="draft" side={draft} other={running} />
      </div>
    </li>
  );
}

const totalText = (total: OutputTotal | undefined): string =>
  total === undefined
    ? '–'
    : total.starts === 0
      ? 'never on'
      : `on ${span(total.on)}, ${counted(total.starts, 'time')}`;

function Report({ replay }: { replay: DraftReplay }): ComponentChildren {
  const { from, to, events, differences, total, outputs, doubts } = replay;
  if (from === to) return <p class="empty">History has nothing of this machine in that time.</p>;
  const basis = `${counted(events, 'event')} since ${clockTime(from)}`;
  return (
    <>
      <output class={`outcome ${total === 0 && doubts.length === 0 ? 'good' : 'idle'}`}>
        {total === 0
          ? `With the ${basis}, the draft acts as the running version does.`
          : `With the ${basis}, the draft acts differently at ${counted(total, 'moment')}.`}
      </output>
      {doubts.length > 0 && (
        <ul class="doubts" aria-label="What history cannot tell">
          {doubts.map((doubt) => (
            <li key={doubt}>{doubt}</li>
          ))}
        </ul>
      )}
      {outputs.length > 0 && (
        <table class="totals" aria-label="Outputs">
          <thead>
            <tr>
              <th scope="col">Output</th>
              <th scope="col">Running</th>
              <th scope="col">Draft</th>
            </tr>
          </thead>
          <tbody>
            {outputs.map(({ name, running, draft }) => (
              <tr key={name}>
                <th scope="row">{name}</th>
                <td>{totalText(running)}</td>
                <td>{totalText(draft)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <p class="muted hint">
        Both get the events that really came. Had the draft switched otherwise, sensors would have read otherwise too,
        and history cannot show that. Hardware is taken to obey.
      </p>
      <ol aria-label="Differences">
        {differences.map((difference) => (
          <Divergence key={difference.time} {...difference} end={to} />
        ))}
      </ol>
      {total > differences.length && <p class="empty">and {counted(total - differences.length, 'later one')}</p>}
    </>
  );
}

/** Where the draft would have acted otherwise than the version that runs. */
export function WithHistory({ draft, text }: { draft: Draft; text: string | undefined }): ComponentChildren {
  const [period, setPeriod] = useState<keyof typeof PERIODS>('Day');
  const [key, setKey] = useState('');
  const check = draft.latest?.answer;
  const hasPast = draft.base !== undefined && check?.kind !== 'blueprint';
  const body = text === undefined || !hasPast ? undefined : { name: draft.name, text, since: PERIODS[period], key };
  const { good, failure, busy } = usePosted<unknown, DraftReplay>('api/drafts/replay', body);
  if (!hasPast) return <p class="empty">Only a device that has been running has a history to replay.</p>;
  return (
    <div class="with-history" aria-busy={busy}>
      <p class="muted hint">The machine's recent events are played to the draft, and to the version that runs.</p>
      <div class="run-actions">
        <Choice label="Period" options={PERIOD_NAMES} chosen={period} choose={setPeriod} />
        {check?.outline?.keyed && (
          <label>
            <span>key</span>
            <input
              type="text"
              autoCapitalize="off"
              placeholder={good?.value.key}
              onChange={(event) => setKey(event.currentTarget.value)}
            />
          </label>
        )}
      </div>
      {failure !== undefined && <output class="outcome bad">It cannot be replayed: {failure}.</output>}
      {failure === undefined && (good ? <Report replay={good.value} /> : busy && <p class="empty">Replaying…</p>)}
    </div>
  );
}
