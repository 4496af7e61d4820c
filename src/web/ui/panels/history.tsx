import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { describeOutput } from '../../../adapters/status/output-text.js';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import { foldedReadings } from '../../api/dashboard/readings.js';
import { hrefOf } from '../route.js';
import { StateName } from '../widgets/colour.js';
import { clockTime, show } from '../widgets/format.js';
import { Choice, Panel } from '../widgets/panel.js';
import { titleOf, toneOf, Verdict } from '../widgets/verdict.js';

const FILTERS = {
  Moves: ({ to }: HistoryEntry): boolean => to !== undefined,
  'Did nothing': ({ result }: HistoryEntry): boolean => result !== 'taken' && result !== 'output',
};
const FILTER_NAMES = ['All', 'Moves', 'Did nothing'] as const;

interface HistoryProps {
  /** Oldest first. */
  readonly entries: readonly HistoryEntry[];
  readonly showKeys: boolean;
  /** Absent if there are no older entries to fetch. */
  readonly more: (() => void) | undefined;
}

const isPlain = ({ to, output, commands, requests, logs }: HistoryEntry): boolean =>
  to === undefined && output === undefined && !commands?.length && !requests?.length && !logs?.length;

/** Newest first. A sensor's run of like readings is one group, so that it does not bury the moves. */
function grouped(entries: readonly HistoryEntry[]): [HistoryEntry, ...HistoryEntry[]][] {
  const kind = (entry: HistoryEntry): string =>
    JSON.stringify([entry.key, entry.event, entry.cause, entry.result, entry.from, entry.row]);
  const groups: [HistoryEntry, ...HistoryEntry[]][] = [];
  for (const entry of entries.toReversed()) {
    const group = groups.at(-1);
    const alike = group && isPlain(entry) && isPlain(group[0]) && kind(group[0]) === kind(entry);
    if (alike && (toneOf(entry) !== 'bad' || entry.message === group[0].message)) group.push(entry);
    else groups.push([entry]);
  }
  return groups;
}

export function EventData({ entry }: { entry: HistoryEntry }): ComponentChildren {
  return Object.entries(entry.data ?? {}).map(([name, value]) => (
    <span key={name} class="datum">
      {name}=<b>{show(value)}</b>
    </span>
  ));
}

export function Effect({ entry }: { entry: HistoryEntry }): ComponentChildren {
  if (entry.output !== undefined) return <span class="move">{show(describeOutput(entry.output))}</span>;
  if (entry.result !== 'taken') return <Verdict result={entry.result} />;
  if (entry.to === undefined) return <span class="move">stays in {entry.from}</span>;
  return (
    <span class="move">
      {entry.from} → <StateName state={entry.to} />
    </span>
  );
}

interface EntryProps extends Pick<HistoryProps, 'showKeys'> {
  readonly entry: HistoryEntry;
  readonly children?: ComponentChildren;
}

function Entry({ entry, showKeys, children }: EntryProps): ComponentChildren {
  const { time, key, cause, via, message, logs = [], commands = [], requests = [] } = entry;
  return (
    <li class={`entry ${toneOf(entry)}`}>
      <time dateTime={new Date(time).toISOString()}>{clockTime(time)}</time>
      <div>
        <p class="headline">
          {showKeys && key !== undefined && <a href={hrefOf(entry)}>{key}</a>}
          <strong>{titleOf(entry)}</strong>
          <EventData entry={entry} />
          <Effect entry={entry} />
        </p>
        {message !== undefined && <p class="reason">{show(message)}</p>}
        {cause !== titleOf(entry) && (
          <p class="detail">
            <span>from</span> <span>{cause}</span>
          </p>
        )}
        {via !== undefined && (
          <p class="detail">
            <span>via</span> <code>{via}</code>
          </p>
        )}
        {commands.map(({ topic, payload }, index) => (
          <p key={index} class="detail">
            <span>command</span>{' '}
            <code>
              {topic} <b>{show(payload)}</b>
            </code>
          </p>
        ))}
        {requests.map(({ summary, payload }, index) => (
          <p key={index} class="detail">
            <span>request</span>{' '}
            <code>
              {summary} <b>{show(payload)}</b>
            </code>
          </p>
        ))}
        {logs.map((log, index) => (
          <p key={index} class={`detail log-${log.level}`}>
            <span>{log.level === 'info' ? 'log' : log.level}</span> <samp>{show(log.message)}</samp>
          </p>
        ))}
        {children}
      </div>
    </li>
  );
}

export function History({ entries, more, showKeys }: HistoryProps): ComponentChildren {
  const [filter, setFilter] = useState<(typeof FILTER_NAMES)[number]>('All');
  const [unfolded, setUnfolded] = useState(false);
  const groups = grouped(filter === 'All' ? foldedReadings(entries) : entries.filter(FILTERS[filter]));
  return (
    <Panel title="History" aside={<Choice label="Show" options={FILTER_NAMES} chosen={filter} choose={setFilter} />}>
      {groups.length === 0 && (
        <p class="empty">{entries.length === 0 ? 'Nothing has arrived.' : `None in the last ${entries.length}.`}</p>
      )}
      <ol class="history">
        {groups.flatMap(([newest, ...others], group) => [
          <Entry key={group} entry={newest} showKeys={showKeys}>
            {others.length > 0 && (
              <button type="button" class="link" aria-expanded={unfolded} onClick={() => setUnfolded(!unfolded)}>
                {unfolded ? 'Fold repeats' : `${others.length} more like this`}
              </button>
            )}
          </Entry>,
          ...(unfolded ? others : []).map((entry, index) => (
            <Entry key={`${group}.${index}`} entry={entry} showKeys={showKeys} />
          )),
        ])}
      </ol>
      {more && (
        <button type="button" class="more" onClick={more}>
          Show older
        </button>
      )}
    </Panel>
  );
}
