import type { Heartbeat } from '../../adapters/cluster/members/heartbeat.js';
import { liveDaemons } from '../../adapters/cluster/members/members.js';
import { type ClusterStatus, clusterStatus } from '../../adapters/cluster/members/status.js';
import { Calls } from '../../adapters/cluster/nats/calls.js';
import type { Nats } from '../../adapters/cluster/nats/connection.js';
import type { Logger } from '../../runtime/ports/logger.js';
import type { Coordinator } from './coordinator.js';
import type { ClusterDevices } from './devices.js';
import { ANSWER_MS, type ClusterAnswer, type ClusterQuestion } from './questions.js';

const LOOK_MS = 1000;
/** Files are copied and shards move all the time. Only what is still wrong after this many looks is logged. */
const LASTING = 6;

/** For a command: the status as one of the daemons sees it. */
export async function askStatus(nats: Nats): Promise<ClusterStatus> {
  const daemon = (await liveDaemons(nats, true)).at(-1);
  if (daemon === undefined)
    throw new Error('NATS answers, but no daemon of ufsm does; check that one runs, and its --prefix');
  const question: ClusterQuestion = { name: 'status' };
  return (await new Calls(nats).call<ClusterAnswer<ClusterStatus>>(daemon.run, question, ANSWER_MS)).value;
}

/** Works out the cluster's status as this daemon sees it, and logs the problems that last. */
export class StatusWatch {
  /** Of other daemons: by the digest of all their devices, that of each. */
  private readonly known = new Map<string, ReadonlyMap<string, string>>();
  /** How many looks in a row have found each problem. */
  private seen = new Map<string, number>();
  private readonly timer = setInterval(() => this.look(), LOOK_MS);

  constructor(
    private readonly coordinator: Coordinator,
    private readonly devices: ClusterDevices,
    private readonly shards: number,
    private readonly digestsOf: (run: string) => Promise<[string, string][]>,
    private readonly log: Logger,
  ) {}

  get status(): ClusterStatus {
    const { coordinator, shards } = this;
    const nodes = new Map<string, string[]>();
    for (const { name, node } of this.devices.devices.values())
      if (node !== undefined) nodes.set(node, [...(nodes.get(node) ?? []), name]);
    const members = [{ beat: coordinator.heartbeat, skew: 0 }, ...coordinator.members.live];
    const status = clusterStatus({ members, shards, nodes, differences: (beat) => this.differences(beat) });
    return coordinator.members.connected
      ? status
      : { ...status, problems: ['No NATS server answers.', ...status.problems] };
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private differences({ devices }: Heartbeat): string[] {
    const [own, other] = [this.devices.digests, this.known.get(devices)];
    const names = other === undefined ? [] : [...new Set([...own.keys(), ...other.keys()])];
    return names.filter((name) => own.get(name) !== other?.get(name)).sort();
  }

  private look(): void {
    const others = this.coordinator.members.live.map(({ beat }) => beat);
    for (const digest of this.known.keys())
      if (!others.some(({ devices }) => devices === digest)) this.known.delete(digest);
    for (const { devices, run } of others) {
      if (devices === this.devices.digest || this.known.has(devices)) continue;
      // It is asked again at the next look.
      this.digestsOf(run).then(
        (digests) => this.known.set(devices, new Map(digests)),
        () => {},
      );
    }
    const lasted = (): boolean => [...this.seen.values()].some((looks) => looks >= LASTING);
    const before = lasted();
    this.seen = new Map(this.status.problems.map((problem) => [problem, (this.seen.get(problem) ?? 0) + 1]));
    for (const [problem, looks] of this.seen) if (looks === LASTING) this.log.warn(problem);
    if (before && this.seen.size === 0) this.log.info('The cluster is well again.');
  }
}
