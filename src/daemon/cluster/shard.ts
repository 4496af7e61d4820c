import { setTimeout as sleep } from 'node:timers/promises';
import { LEASE_MS, Lease } from '../../adapters/cluster/lease/lease.js';
import { HistoryArchive } from '../../adapters/cluster/log/archive.js';
import { ShardContents } from '../../adapters/cluster/log/contents.js';
import { type LogHeader, LogReader } from '../../adapters/cluster/log/reader.js';
import { ShardStore } from '../../adapters/cluster/log/store.js';
import { LogWriter } from '../../adapters/cluster/log/writer.js';
import type { ShardStatus } from '../../adapters/cluster/members/heartbeat.js';
import type { Members } from '../../adapters/cluster/members/members.js';
import type { Nats } from '../../adapters/cluster/nats/connection.js';
import { ensureLog } from '../../adapters/cluster/nats/streams.js';
import { shardPlace } from '../../adapters/cluster/places.js';
import { OUTDATED_SESSION } from '../../adapters/mqtt/subscriptions.js';
import { historyLimits } from '../../adapters/store/open.js';
import { causeOf } from '../../device/problem.js';
import { LISTENING } from '../../runtime/ingress/outage.js';
import { type Change, FencedError } from '../../runtime/ports/store.js';
import { within } from '../../runtime/within.js';
import type { RunningPlace } from './place.js';
import { ANY_BOOT, ShardRuntime, type ShardRuntimeContext } from './shard-runtime.js';

const READ_AGAIN_MS = 100;
const ARCHIVE_AGAIN_MS = 2000;
/** How long restoring one stored entry may hold a small computer up. */
const RESTORE_MS = 0.3;
/** How long a stop waits for its last commits, and safe levels for the socket. */
const STOP_MS = 3000;
const LEVELS_MS = 300;

export interface ShardContext extends ShardRuntimeContext {
  readonly nats: Nats;
  readonly members: Members;
  readonly run: string;
  /** The places that run in this daemon, by name. */
  readonly running: Map<string, RunningPlace>;
  /** The others should hear of a shard's new phase at once. */
  changed(): void;
}

/** One shard in this daemon, from reading its log until it is handed over or lost. */
export class Shard {
  phase: ShardStatus['phase'] = 'reading';
  /** Resolves when nothing of it is left here. It never rejects. */
  readonly over: Promise<void>;
  private readonly name: string;
  private readonly contents: ShardContents;
  private since = 0;
  private trouble: string | undefined;
  private writer: LogWriter | undefined;
  private lease: Lease | undefined;
  private runtime: ShardRuntime | undefined;
  private place: RunningPlace | undefined;
  private ending: { readonly handOver: boolean } | undefined;
  private wake = (): void => {};
  private readonly ended = new Promise<void>((resolve) => {
    this.wake = resolve;
  });

  constructor(
    readonly number: number,
    private readonly context: ShardContext,
  ) {
    const { age, size } = historyLimits(context.options);
    this.name = shardPlace(number);
    this.contents = new ShardContents({ age, size: size / context.shards });
    this.over = this.live()
      .catch((error: unknown) => {
        if (!(error instanceof FencedError)) context.log.error(`${this.name} has stopped: ${causeOf(error)}`);
      })
      .finally(() => this.writer?.stop('the daemon no longer runs it'));
  }

  get status(): ShardStatus {
    const { number: shard, phase, since, place, writer, lease } = this;
    const devices = [...(place?.runtime.devices.keys() ?? [])];
    const sum = (count: (name: string) => number | undefined): number =>
      devices.reduce((total, name) => total + (count(name) ?? 0), 0);
    const unsent = place === undefined ? 0 : place.runtime.health().unsentCommands + place.remote.unsent;
    return {
      shard,
      phase,
      since,
      machines: sum((name) => place?.runtime.size(name)),
      lag: Math.round(writer?.lag ?? 0),
      waiting: unsent + sum((name) => place?.runtime.queueDepth(name)),
      listening: place?.remote.listening === true,
      confirmed: lease?.held === true,
      connected: this.runtime?.connected === true,
      trouble: writer?.trouble ?? this.trouble,
    };
  }

  /** For how long starting or stopping its machines may keep the daemon from all else. */
  get busy(): number {
    return this.phase === 'starting' || this.phase === 'stopping' ? Math.round(this.contents.count * RESTORE_MS) : 0;
  }

  /** @param handOver Another daemon goes on with it, so its outputs stay as they are. */
  end(handOver: boolean): Promise<void> {
    this.ending ??= { handOver };
    this.wake();
    return this.over;
  }

  private enter(phase: ShardStatus['phase']): void {
    if (phase === this.phase) return;
    this.phase = phase;
    this.context.changed();
  }

  private async live(): Promise<void> {
    const { nats, log, running } = this.context;
    const reader = new LogReader(nats, this.number, this.contents);
    await Promise.race([this.readUntilFree(reader), this.ended]);
    if (this.ending !== undefined) return;
    const writer = new LogWriter(nats, this.context.run, reader);
    const lease = this.leaseOf(writer);
    const archive = new HistoryArchive(nats, this.number, this.contents.history);
    const store = new ShardStore(this.contents, writer, archive, log);
    this.enter('starting');
    // The first append takes the shard: from then on, none of the former owner's gets in.
    const first = reader.last === 0 ? [OUTDATED_SESSION] : this.outageNote(reader.header);
    await Promise.race([store.commit(first, []), this.ended]);
    if (writer.last === reader.last) return;
    this.since = writer.last;
    // An owner that seemed dead may only have been out of this daemon's hearing, and acts until its lease runs out.
    const former = reader.header;
    if (former !== undefined && !former.released && former.writer !== this.context.run) await sleep(LEASE_MS);
    if (lease.ended) return;
    const runtime = new ShardRuntime(this.name, nats.names.shardId(this.number), store, lease, this.context);
    this.runtime = runtime;
    const starting = runtime.start();
    this.place = await Promise.race([starting, this.ended.then(() => within(STOP_MS, starting))]);
    if (this.place !== undefined && this.ending === undefined) {
      running.set(this.name, this.place);
      this.enter('running');
      log.info({ shard: this.number }, `This daemon runs ${this.name} now.`);
      void this.loadHistory(archive);
      await this.ended;
      running.delete(this.name);
    }
    this.enter('stopping');
    await this.stop(runtime, store, lease, writer);
  }

  private async stop(runtime: ShardRuntime, store: ShardStore, lease: Lease, writer: LogWriter): Promise<void> {
    const handOver = this.ending?.handOver === true;
    if (!handOver && !lease.held && !lease.ended) {
      lease.giveUp();
      await sleep(LEVELS_MS);
      writer.stop('the daemon is stopping without a quorum');
    }
    const stopped = runtime.stop(handOver);
    const giveUp = setTimeout(() => writer.stop('its last commit took too long'), STOP_MS + this.busy);
    await stopped.catch((error: unknown) => (lease.ended ? undefined : Promise.reject(error)));
    await store.close().finally(() => clearTimeout(giveUp));
    this.context.log.info(
      { shard: this.number },
      `This daemon has ${handOver ? 'handed over' : 'stopped'} ${this.name}.`,
    );
  }

  private async readUntilFree(reader: LogReader): Promise<void> {
    const { nats, shards } = this.context;
    for (let made = false; this.ending === undefined; await sleep(READ_AGAIN_MS)) {
      try {
        if (!made) await ensureLog(nats, this.number, shards);
        made = true;
        await reader.catchUp();
        this.trouble = undefined;
        if (this.ending !== undefined || this.isFree(reader.header)) return;
        this.enter('ready');
      } catch (error) {
        this.trouble = causeOf(error);
        if (this.ending === undefined) this.enter('reading');
      }
    }
  }

  /** Whether to try for the shard, given the last message of its log. */
  private isFree(last: LogHeader | undefined): boolean {
    const { members, run } = this.context;
    if (last === undefined || last.released || last.writer === run || members.isDead(last.writer)) return true;
    const { shards } = members.get(last.writer)?.beat ?? {};
    const own = shards?.find(({ shard }) => shard === this.number);
    return shards !== undefined && (own === undefined || own.phase === 'reading');
  }

  /** An idle shard stores nothing, but its heartbeats have told until when it was listening to the broker. */
  private outageNote(last: LogHeader | undefined): Change[] {
    const { heard = 0, beat } = this.context.members.get(last?.writer ?? '') ?? {};
    const own = beat?.shards.find(({ shard }) => shard === this.number);
    if (last?.released || !own?.listening || !own.confirmed) return [];
    return [{ shelf: 'notes', group: 'daemon', name: LISTENING, value: `${heard - own.lag - 1000} ${ANY_BOOT}` }];
  }

  private leaseOf(writer: LogWriter): Lease {
    const { log } = this.context;
    const lease = new Lease(writer, {
      quorum: (present) => {
        if (this.runtime === undefined) return;
        if (present) log.warn({ shard: this.number }, `${this.name} has a quorum again, and its machines go on.`);
        else
          log.error(
            { shard: this.number },
            `${this.name} reaches no quorum. Its outputs go safe, and nothing else is sent.`,
          );
        this.runtime.keepSafe(!present);
      },
    });
    writer.listener = {
      confirmed: (asked) => lease.extend(asked),
      ended: ({ message }) => {
        lease.end();
        if (this.phase === 'running')
          log.warn({ shard: this.number }, `This daemon has lost ${this.name}: ${message}.`);
        void this.end(true);
      },
    };
    this.writer = writer;
    this.lease = lease;
    return lease;
  }

  private async loadHistory(archive: HistoryArchive): Promise<void> {
    const load = (): Promise<boolean> =>
      archive.load().then(
        () => true,
        () => false,
      );
    while (this.ending === undefined && !(await load())) await sleep(ARCHIVE_AGAIN_MS, undefined, { ref: false });
  }
}
