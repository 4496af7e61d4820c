export interface ShardStatus {
  readonly shard: number;
  /** `reading` its log, `ready` to take it once its owner lets go, `starting` its machines, `running`, or `stopping`. */
  readonly phase: 'reading' | 'ready' | 'starting' | 'running' | 'stopping';
  /** The sequence at which it was taken. Of two daemons that both claim a shard, the later has it. */
  readonly since: number;
  readonly machines: number;
  /** How long its commit has waited for the servers, in milliseconds. */
  readonly lag: number;
  /** Events that wait for their machines, and commands and messages that have yet to leave. */
  readonly waiting: number;
  /** It has its broker, and has worked off what that had kept. */
  readonly listening: boolean;
  /** Its lease is held. */
  readonly confirmed: boolean;
  /** It has its broker, so it can send safe levels should the lease stay away. */
  readonly connected: boolean;
  readonly trouble?: string;
}

/** What a daemon tells the others twice a second. It decides only when they try to take over, never who may write. */
export interface Heartbeat {
  readonly id: string;
  /** Differs for each start of a daemon. */
  readonly run: string;
  readonly version: string;
  readonly date: number;
  /** It has yet to hear the others, who answer at once. */
  readonly joining?: true;
  /** It is stopping, or has `gone`. */
  readonly leaving?: true;
  readonly gone?: true;
  /** For how many milliseconds it has had the broker, or if negative, has not. */
  readonly broker: number;
  /** Why it should run no shard if another daemon can. */
  readonly unfit?: string;
  /** Its device files are not those that the shards should run, so it is the last choice among those that are fit. */
  readonly differs?: true;
  /** It is about to be busy for up to this many milliseconds. */
  readonly busy?: number;
  /** Stands for all its device files. */
  readonly devices: string;
  /** Its time zone, by which schedules go. */
  readonly zone: string;
  readonly shards: readonly ShardStatus[];
}
