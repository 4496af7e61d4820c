import { formatDuration } from '../../../device/duration.js';
import type { Heartbeat, ShardStatus } from './heartbeat.js';
import { type Member, MOST_SKEW } from './members.js';

const MOST_NAMED = 5;
/** A commit that has waited this long is worth a word. */
const LONG_LAG = 5000;

export interface DaemonStatus extends Pick<Heartbeat, 'id' | 'version' | 'devices' | 'unfit'> {
  readonly state: 'joining' | 'up' | 'leaving';
  readonly broker: boolean;
  /** How far its clock is ahead of the one that was asked, in milliseconds. */
  readonly skew: number;
  readonly shards: readonly number[];
}

export type ShardSummary = Pick<ShardStatus, 'shard' | 'machines' | 'lag' | 'waiting'> & {
  readonly owner: string | null;
  readonly state: ShardStatus['phase'] | 'unowned';
};

/** A cluster as one of its daemons sees it. */
export interface ClusterStatus {
  readonly daemons: readonly DaemonStatus[];
  readonly shards: readonly ShardSummary[];
  /** Whole sentences. */
  readonly problems: readonly string[];
}

export interface StatusSources {
  /** This daemon first. */
  readonly members: readonly Pick<Member, 'beat' | 'skew'>[];
  readonly shards: number;
  /** The ids that devices give as their `node`, each with those devices. */
  readonly nodes: ReadonlyMap<string, readonly string[]>;
  /** The devices in which that daemon's files differ from this one's, as far as that is known yet. */
  differences(beat: Heartbeat): readonly string[];
}

const listed = (names: readonly string[]): string =>
  names.slice(0, MOST_NAMED).join(', ') + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '');

function problemsOf({ members, nodes, differences }: StatusSources): string[] {
  const own = members[0]?.beat;
  const problems: string[] = [];
  for (const [at, { beat, skew = 0 }] of members.entries()) {
    const { id } = beat;
    if (beat.devices !== own?.devices) {
      const which = listed(differences(beat));
      problems.push(
        `${id} and ${own?.id} have different device files${which && `: ${which}`}. A shard runs its owner's.`,
      );
    }
    if (Math.abs(skew) > MOST_SKEW) {
      const by = formatDuration(Math.round(Math.abs(skew) / 1000) * 1000);
      problems.push(`The clock of ${id} is ${by} ${skew > 0 ? 'ahead of' : 'behind'} that of ${own?.id}.`);
    }
    if (beat.zone !== own?.zone)
      problems.push(`${id} is in the time zone ${beat.zone}, and ${own?.id} in ${own?.zone}.`);
    if (beat.unfit !== undefined) problems.push(`${id} is given no shard, as ${beat.unfit}.`);
    else if (beat.differs && beat.shards.length === 0)
      problems.push(`${id} stands by, as its device files are not those that the shards run.`);
    if (members.slice(0, at).some((other) => other.beat.id === id && !other.beat.leaving && !beat.leaving))
      problems.push(`Two daemons have the id ${id}; give each its own --id and data folder.`);
  }
  for (const [node, devices] of nodes) {
    if (!members.some(({ beat }) => beat.id === node))
      problems.push(`No daemon with the id ${node} is up, so nothing runs ${listed(devices)}.`);
  }
  return problems;
}

export function clusterStatus(sources: StatusSources): ClusterStatus {
  const problems = problemsOf(sources);
  const claims = sources.members
    .flatMap(({ beat }) => beat.shards.map((status) => ({ ...status, owner: beat.id })))
    .sort((a, b) => b.since - a.since);
  const shards = Array.from({ length: sources.shards }, (_, shard): ShardSummary => {
    const claim = claims.find((each) => each.shard === shard);
    const { machines = 0, lag = 0, waiting = 0, owner = null, phase, trouble } = claim ?? {};
    if (phase !== 'running') problems.push(`Shard ${shard} is not running${trouble ? `: ${trouble}` : ''}.`);
    else if (lag > LONG_LAG) problems.push(`Shard ${shard} cannot commit${trouble ? `: ${trouble}` : ''}.`);
    return { shard, owner, state: phase ?? 'unowned', machines, lag, waiting };
  });
  const daemons = sources.members.map(({ beat, skew = 0 }): DaemonStatus => {
    const { id, version, devices, unfit, joining, leaving } = beat;
    const own = beat.shards.filter(({ phase }) => phase === 'running').map(({ shard }) => shard);
    const state = leaving ? 'leaving' : joining ? 'joining' : 'up';
    return { id, version, state, broker: beat.broker >= 0, skew, devices, unfit, shards: own.sort((a, b) => a - b) };
  });
  return { daemons: daemons.sort((a, b) => a.id.localeCompare(b.id)), shards, problems };
}
