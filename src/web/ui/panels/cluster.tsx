import type { ComponentChildren } from 'preact';
import type { ClusterStatus } from '../../../adapters/cluster/members/status.js';
import { counted } from '../widgets/format.js';
import { Faults, Panel } from '../widgets/panel.js';

export function ClusterPanel({ cluster }: { cluster: ClusterStatus }): ComponentChildren {
  const { daemons, shards, problems } = cluster;
  const running = shards.filter(({ state }) => state === 'running');
  const aside = (
    <span class="muted">
      {running.length} of {counted(shards.length, 'shard')} running
    </span>
  );
  return (
    <Panel title="Cluster" aside={aside}>
      <dl class="facts">
        {daemons.map(({ id, state }) => {
          const own = running.filter(({ owner }) => owner === id);
          const machines = own.reduce((sum, shard) => sum + shard.machines, 0);
          const work =
            own.length > 0 ? `${counted(own.length, 'shard')}, ${counted(machines, 'machine')}` : 'standing by';
          return (
            <div key={id}>
              <dt>{id}</dt>
              <dd>{state === 'up' ? work : state}</dd>
            </div>
          );
        })}
      </dl>
      <Faults faults={problems} total={problems.length} />
    </Panel>
  );
}
