import type { ComponentChildren } from 'preact';
import type { ClusterStatus, DaemonStatus, ShardSummary } from '../../../adapters/cluster/members/status.js';
import { counted } from '../widgets/format.js';
import { Faults, Panel } from '../widgets/panel.js';

function workOf(shards: readonly ShardSummary[]): string {
  if (shards.length === 0) return 'standing by';
  const sum = (field: 'machines' | 'waiting'): number => shards.reduce((total, shard) => total + shard[field], 0);
  const lag = Math.max(...shards.map((shard) => shard.lag));
  return [
    `${shards.length === 1 ? 'shard' : 'shards'} ${shards.map(({ shard }) => shard).join(', ')}`,
    counted(sum('machines'), 'machine'),
    `${sum('waiting').toLocaleString('en')} waiting`,
    `lag ${lag.toLocaleString('en')} ms`,
  ]
    .map((part, at) => (at === 0 ? part : part.replaceAll(' ', '\u00a0')))
    .join(' · ');
}

function DaemonRow({ daemon, shards }: { daemon: DaemonStatus; shards: readonly ShardSummary[] }): ComponentChildren {
  const { id, state, broker } = daemon;
  return (
    <li>
      <strong>{id}</strong>
      <span class={`verdict ${state !== 'up' ? 'idle' : broker ? 'good' : 'bad'}`}>
        {state === 'up' && !broker ? 'no broker' : state}
      </span>
      <span class="muted">{workOf(shards.filter(({ owner }) => owner === id))}</span>
    </li>
  );
}

export function ClusterPanel({ cluster }: { cluster: ClusterStatus }): ComponentChildren {
  const { daemons, shards, problems } = cluster;
  const running = shards.filter(({ state }) => state === 'running');
  const aside = shards.length > 0 && (
    <span class="muted">
      {running.length} of {counted(shards.length, 'shard')} running
    </span>
  );
  return (
    <Panel title="Cluster" aside={aside}>
      <ul class="daemons" aria-label="Daemons">
        {daemons.map((daemon) => (
          <DaemonRow key={daemon.id} daemon={daemon} shards={running} />
        ))}
      </ul>
      <Faults faults={problems} total={problems.length} />
    </Panel>
  );
}
