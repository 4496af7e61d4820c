import type { Nats } from '../nats/connection.js';
import { shardPlace } from '../places.js';
import type { Heartbeat } from './heartbeat.js';

export const BEAT_MS = 500;
/** A daemon that has been silent for this long is taken for dead. */
export const DEAD_AFTER_MS = 2500;
/** Clocks that differ by more than this are reported. */
export const MOST_SKEW = 2000;
/** A heartbeat can only seem older for its way, so the newest-seeming of this many tells the sender's clock. */
const SAMPLES = 8;
const FORGET_AFTER_MS = 10 * 60_000;
const LOOK_MS = 100;

export interface Member {
  readonly beat: Heartbeat;
  /** When that came, by this daemon's wall clock. */
  readonly heard: number;
  /** How far its clock is ahead of this daemon's, in milliseconds. Undefined until that is clear. */
  readonly skew: number | undefined;
}

interface HeardMember extends Member {
  /** On the scale of `listened`. */
  readonly at: number;
  readonly samples: readonly number[];
}

/** The other daemons of a cluster, as far as their heartbeats tell. */
export class Members {
  connected = true;
  /** For how long this daemon could have heard them. Time that it was busy, frozen or cut off is no silence of theirs. */
  listened = 0;
  private readonly heard = new Map<string, HeardMember>();
  private readonly timer: NodeJS.Timeout;

  /** @param own The run of this daemon, which hears itself too. */
  constructor(
    private readonly nats: Nats,
    private readonly own: string,
    changed: (beat: Heartbeat) => void,
  ) {
    nats.connection.subscribe(nats.names.subject('heartbeat'), {
      callback: (_error, { data }) => {
        const beat = parseHeartbeat(data);
        if (beat === undefined || beat.run === this.own) return;
        this.hear(beat);
        changed(beat);
      },
    });
    let looked = performance.now();
    this.timer = setInterval(() => {
      const now = performance.now();
      if (this.connected) this.listened += Math.min(now - looked, 3 * LOOK_MS);
      looked = now;
      for (const [run, { at }] of this.heard) if (this.listened - at > FORGET_AFTER_MS) this.heard.delete(run);
    }, LOOK_MS);
    void this.followConnection();
  }

  get live(): Member[] {
    return [...this.heard.values()].filter(({ beat }) => !this.isDead(beat.run));
  }

  /** What was last heard of a run, dead or alive. */
  get(run: string): Member | undefined {
    return this.heard.get(run);
  }

  /** One that was never heard has been silent for as long as this daemon has listened. */
  isDead(run: string): boolean {
    const { at = 0, beat } = this.heard.get(run) ?? {};
    return beat?.gone === true || this.listened - at >= DEAD_AFTER_MS + (beat?.busy ?? 0);
  }

  /** The other daemon that runs a place. */
  ownerOf(place: string): Heartbeat | undefined {
    const claims = this.live.flatMap(({ beat, heard }) => {
      const own = beat.shards.find(({ shard, phase }) => shardPlace(shard) === place && phase === 'running');
      return own === undefined && place !== `node ${beat.id}` ? [] : { beat, since: own?.since ?? heard };
    });
    return claims.sort((a, b) => b.since - a.since)[0]?.beat;
  }

  announce(beat: Heartbeat): void {
    // Those sent while it is away would all arrive at once, and out of date.
    if (this.connected) this.nats.connection.publish(this.nats.names.subject('heartbeat'), JSON.stringify(beat));
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private hear(beat: Heartbeat): void {
    const heard = Date.now();
    const before = this.heard.get(beat.run);
    // Those that waited while this daemon was frozen come in a burst, and all seem old.
    const burst = before !== undefined && Math.abs(heard - before.heard) < BEAT_MS / 2;
    const samples = [...(before?.samples ?? []).slice(0, burst ? -1 : undefined), beat.date - heard].slice(-SAMPLES);
    const skew = samples.length < 3 ? undefined : Math.max(...samples);
    this.heard.set(beat.run, { beat, heard, skew, samples, at: this.listened });
  }

  private async followConnection(): Promise<void> {
    for await (const { type } of this.nats.connection.status()) {
      if (type !== 'disconnect' && type !== 'reconnect') continue;
      this.connected = type === 'reconnect';
      // A dead connection is noticed late, and the silence until then was its own.
      if (!this.connected) this.listened -= DEAD_AFTER_MS / 2;
      for (const [run, member] of this.heard)
        this.heard.set(run, { ...member, at: Math.min(member.at, this.listened) });
    }
  }
}

/** For a command: listens for long enough to hear every daemon, or only until it has heard the `first`. */
export async function liveDaemons({ connection, names }: Nats, first = false, ms = 3 * BEAT_MS): Promise<Heartbeat[]> {
  const beats = new Map<string, Heartbeat>();
  const subscription = connection.subscribe(names.subject('heartbeat'));
  const timer = setTimeout(() => subscription.unsubscribe(), ms);
  for await (const { data } of subscription) {
    const beat = parseHeartbeat(data);
    if (beat?.gone) beats.delete(beat.run);
    else if (beat !== undefined) beats.set(beat.run, beat);
    if (first && beat !== undefined && !beat.joining && !beat.leaving) break;
  }
  clearTimeout(timer);
  return [...beats.values()];
}

function parseHeartbeat(data: Uint8Array): Heartbeat | undefined {
  try {
    const beat: Heartbeat = JSON.parse(Buffer.from(data).toString());
    return typeof beat.run === 'string' && Array.isArray(beat.shards) ? beat : undefined;
  } catch {
    return undefined;
  }
}
