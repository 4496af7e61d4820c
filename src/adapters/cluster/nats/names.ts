/** What a cluster is called on NATS and on its broker. Clusters that share servers differ in their `--prefix`. */
export class ClusterNames {
  private readonly name: string;

  constructor(prefix: string) {
    this.name = prefix.replace(/[^A-Za-z0-9-]/g, (other) => `_${other.charCodeAt(0).toString(16)}_`);
  }

  /** NATS shows its subjects to MQTT clients, but not those that start with `$` to one that subscribes to `#`. */
  subject(...tokens: readonly (string | number)[]): string {
    return ['$UFSM', this.name, ...tokens].join('.');
  }

  logStream(shard: number): string {
    return `UFSM_${this.name}_LOG_${shard}`;
  }

  get historyStream(): string {
    return `UFSM_${this.name}_HISTORY`;
  }

  /** What a shard has in place of a daemon's id: it names its MQTT session and its status topic. */
  shardId(shard: number): string {
    return this.name === 'ufsm' ? `shard-${shard}` : `${this.name}-shard-${shard}`;
  }
}
