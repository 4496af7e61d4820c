import type { Heartbeat } from './heartbeat.js';

/**
 * Tells whether this daemon's device files are not those that the shards should run. A daemon that was down during an
 * edit, or has a broken file, would otherwise take its share of the shards and stop or roll back their devices.
 */
export class FilesCheck {
  differs = false;
  /** The digests of the files that other daemons were last seen to run shards with. */
  private expected: readonly string[] = [];
  private digest: string | undefined;
  /** The files have changed while the daemon ran, so they may be the newest there are. */
  private edited = false;

  /** @param runs Whether this daemon runs a shard. */
  update(digest: string, runs: boolean, others: readonly Pick<Heartbeat, 'devices' | 'differs' | 'shards'>[]): void {
    if (digest !== (this.digest ?? digest)) [this.edited, this.differs, this.expected] = [true, false, []];
    this.digest = digest;
    const owners = others.filter(({ differs, shards }) => !differs && shards.some(({ phase }) => phase === 'running'));
    const rival = others[0]?.devices ?? digest;
    const outvoted = others.length > 1 && rival !== digest && others.every(({ devices }) => devices === rival);
    if (outvoted && !this.edited) this.expected = [rival];
    else if (runs && !this.differs) this.expected = [];
    else if (owners.length > 0) this.expected = owners.map(({ devices }) => devices);
    // An owner that says so itself is no measure for the others.
    else if (!runs)
      this.expected = this.expected.filter((each) => !others.some((o) => o.differs && o.devices === each));
    this.differs = this.expected.length > 0 && !this.expected.includes(digest);
  }
}
