import { setTimeout as sleep } from 'node:timers/promises';
import { assign } from '../../adapters/cluster/members/assignment.js';
import { FilesCheck } from '../../adapters/cluster/members/files-check.js';
import type { Heartbeat, ShardStatus } from '../../adapters/cluster/members/heartbeat.js';
import { BEAT_MS, Members, MOST_SKEW } from '../../adapters/cluster/members/members.js';
import type { Nats } from '../../adapters/cluster/nats/connection.js';
import { within } from '../../runtime/within.js';
import { VERSION } from '../version.js';
import { Shard, type ShardContext } from './shard.js';

const LOOK_MS = 100;
/** A daemon that has just started listens this long before it counts on knowing the others. */
const JOIN_MS = 800;
/** Without the broker for this long, a daemon gives its shards to one that has had it for longer than any retry takes. */
const BROKER_AWAY_MS = 2000;
const BROKER_THERE_MS = 6000;
/** How long a stop waits to hear who else is stopping, and for its shards to find new owners. */
const NOTICE_MS = 250;
const LEAVE_MS = 7000;
/** Before a shard that was lost or failed is tried again. */
const REST_MS = 500;

export interface CoordinatorOptions extends Omit<ShardContext, 'members' | 'changed'> {
  readonly nats: Nats;
  readonly id: string;
  /** Stands for this daemon's device files. */
  digest(): string;
  hasBroker(): boolean;
}

const phaseOf = (beat: Heartbeat | undefined, number: number): ShardStatus['phase'] | undefined =>
  beat?.shards.find(({ shard }) => shard === number)?.phase;

/** Tells the other daemons what this one runs, and takes and hands over shards until each has its share. */
export class Coordinator {
  readonly members: Members;
  readonly shards = new Map<number, Shard>();
  private readonly zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  private readonly files = new FilesCheck();
  private readonly timers: NodeJS.Timeout[];
  private broker = { present: false, since: performance.now() };
  private leaving = false;
  private announcing = false;

  constructor(private readonly options: CoordinatorOptions) {
    this.members = new Members(options.nats, options.run, ({ joining }) => joining && this.announceSoon());
    this.timers = [setInterval(() => this.announce(), BEAT_MS), setInterval(() => this.look(), LOOK_MS)];
    this.announce();
  }

  get heartbeat(): Heartbeat {
    const { id, run } = this.options;
    const shards = [...this.shards.values()];
    const broker = Math.round((performance.now() - this.broker.since) * (this.broker.present ? 1 : -1));
    return {
      id,
      run,
      version: VERSION,
      date: Date.now(),
      joining: this.members.listened < JOIN_MS || undefined,
      leaving: this.leaving || undefined,
      broker,
      unfit: this.whyUnfit(broker),
      differs: this.files.differs || undefined,
      busy: shards.reduce((sum, { busy }) => sum + busy, 0) || undefined,
      devices: this.options.digest(),
      zone: this.zone,
      shards: shards.map(({ status }) => status),
    };
  }

  /** Whether every shard is running somewhere, and hears the broker. */
  get allListen(): boolean {
    const all = [this.heartbeat, ...this.members.live.map(({ beat }) => beat)].flatMap(({ shards }) => shards);
    return new Set(all.flatMap(({ shard, listening }) => (listening ? shard : []))).size === this.options.shards;
  }

  /** Whether some daemon is known to send the shard's levels, or to be about to. */
  isAttended(number: number): boolean {
    const others = this.members.connected ? this.members.live : [];
    const all = [this.shards.get(number)?.status ?? [], ...others.map(({ beat }) => beat.shards)].flat();
    return all.some(({ shard, confirmed, connected }) => shard === number && (confirmed || connected));
  }

  /** Hands each shard over. One that no other daemon takes is stopped as a lone daemon would be: with its outputs safe. */
  async leave(): Promise<void> {
    this.leaving = true;
    this.announce();
    await sleep(NOTICE_MS);
    const deadline = performance.now() + LEAVE_MS;
    await Promise.all([...this.shards.values()].map((shard) => this.leaveShard(shard, deadline)));
    for (const timer of this.timers) clearInterval(timer);
    this.members.announce({ ...this.heartbeat, gone: true });
    this.members.stop();
  }

  private async leaveShard(shard: Shard, deadline: number): Promise<void> {
    const { number } = shard;
    const until = async (done: () => boolean): Promise<boolean> => {
      while (!done() && performance.now() < deadline && this.successorOf(number) !== undefined)
        await sleep(LOOK_MS / 4);
      return done();
    };
    const isTaken = (): boolean =>
      this.members.live.some(({ beat }) => ['starting', 'running'].includes(phaseOf(beat, number) ?? ''));
    // Its former owner counts on a daemon that has begun to start it.
    if (shard.phase === 'reading' || shard.phase === 'ready') return shard.end(true);
    if (shard.phase !== 'stopping') {
      await within(LEAVE_MS / 2, this.whenStarted(shard));
      const handsOver = await until(() => this.mayHandOver(shard) || !this.shards.has(number));
      if (!handsOver || !this.shards.has(number)) return shard.end(false);
    }
    await shard.end(true);
    if ((await until(isTaken)) || performance.now() >= deadline) return;
    // The daemon that was to take it is stopping too.
    const again = this.take(number);
    await within(deadline - performance.now(), this.whenStarted(again));
    return again.end(false);
  }

  private async whenStarted(shard: Shard): Promise<void> {
    while (shard.phase !== 'running' && this.shards.get(shard.number) === shard) await sleep(LOOK_MS / 4);
  }

  private whyUnfit(broker: number): string | undefined {
    const others = this.members.live;
    if (broker < -BROKER_AWAY_MS && others.some(({ beat }) => beat.broker > BROKER_THERE_MS))
      return 'it cannot reach the broker';
    const skews = others.map(({ skew }) => skew ?? 0);
    const isOdd = skews.length > 1 && Math.max(...skews) - Math.min(...skews) <= MOST_SKEW;
    return isOdd && skews.every((skew) => Math.abs(skew) > MOST_SKEW) ? 'its clock differs from the others' : undefined;
  }

  /** By shard, the daemon that should run it. */
  private owners(): (Heartbeat | undefined)[] {
    const beats = [this.heartbeat, ...this.members.live.map(({ beat }) => beat)];
    const staying = beats.filter(({ joining, leaving }) => !joining && !leaving);
    const fit = staying.filter(({ unfit }) => unfit === undefined);
    const best = [fit.filter(({ differs }) => !differs), fit].find(({ length }) => length > 0) ?? staying;
    const holders = best.map(({ run, shards }) => ({
      run,
      shards: shards.flatMap(({ shard, phase }) => (phase === 'stopping' ? [] : shard)),
    }));
    return assign(this.options.shards, holders).map((owner) => beats.find(({ run }) => run === owner));
  }

  private successorOf(number: number): Heartbeat | undefined {
    return this.owners()[number];
  }

  /** Only once the next owner has read the log, and the servers answer: until it starts, nobody minds the outputs. */
  private mayHandOver({ number, status }: Shard, successor = this.successorOf(number)): boolean {
    return status.phase === 'running' && status.confirmed && phaseOf(successor, number) === 'ready';
  }

  private look(): void {
    const present = this.options.hasBroker();
    if (present !== this.broker.present) this.broker = { present, since: performance.now() };
    const runs = [...this.shards.values()].some(({ phase }) => phase === 'starting' || phase === 'running');
    this.files.update(
      this.options.digest(),
      runs,
      this.members.live.map(({ beat }) => beat),
    );
    if (this.leaving || !this.members.connected || this.members.listened < JOIN_MS) return;
    for (const [number, owner] of this.owners().entries()) {
      const shard = this.shards.get(number);
      if (owner?.run === this.options.run) {
        if (shard === undefined) this.take(number);
      } else if (shard?.phase === 'reading' || shard?.phase === 'ready' || (shard && this.mayHandOver(shard, owner)))
        void shard.end(true);
    }
  }

  private take(number: number): Shard {
    const shard = new Shard(number, { ...this.options, members: this.members, changed: () => this.announce() });
    this.shards.set(number, shard);
    this.announceSoon();
    void shard.over.then(async () => {
      shard.phase = 'stopping';
      if (!this.leaving) await sleep(REST_MS);
      if (this.shards.get(number) === shard) this.shards.delete(number);
      this.announceSoon();
    });
    return shard;
  }

  private announce(): void {
    if (!this.options.nats.connection.isClosed()) this.members.announce(this.heartbeat);
  }

  private announceSoon(): void {
    if (this.announcing) return;
    this.announcing = true;
    setImmediate(() => {
      this.announcing = false;
      this.announce();
    });
  }
}
