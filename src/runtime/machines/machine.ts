import type { HostedFsm, TimerInfo } from '../../core/hosted.js';
import { type Snapshot, save } from '../../core/index.js';
import { masked } from '../../device/shape.js';
import type { Fields } from '../../device/step.js';
import { encodeLevel } from '../../device/topic.js';
import { writeJson } from '../../expression/json.js';
import type { MachineOutput, SavedLevel } from '../effects/outputs/machine-output.js';
import { type PendingConfirmation, type SavedConfirmation, saveConfirmation } from '../effects/pending-confirmation.js';
import type { Publishable } from '../effects/publisher.js';
import type { Bucket } from '../ingress/inputs/window.js';
import type { Writers } from '../ingress/inputs/writers.js';
import type { EventLists } from '../ingress/postponed.js';
import type { Storable } from '../journal.js';
import type { HistoryEntry } from '../observe/history.js';
import type { Address, StateMessage } from '../observe/view.js';
import type { Change } from '../ports/store.js';
import type { Outbound } from '../ports/transport.js';
import type { DailyMark } from '../time/times-of-day.js';
import type { Deployment } from './deployment.js';
import type { Hazards } from './hazards.js';
import { type ShutdownPlan, shutdownPlan } from './shutdown.js';
import type { DeviceStep } from './step.js';

/**
 * How far `seq` may run ahead of the store on lazy changes. The limit is stored first, and a machine that is restored
 * after a crash goes on from there, so that no number is published twice.
 */
const SEQ_RESERVE = 100_000;

export type Engine = HostedFsm<Machine, DeviceStep>;

/** What a machine is on the `machines` shelf. */
export interface MachineRecord {
  readonly engine: Snapshot;
  /** In place of the engine's postponed and generated events, if they are many. */
  readonly events?: EventLists;
  readonly data: Fields;
  readonly seq: number;
  readonly reserve?: number;
  readonly previous: string | null;
  readonly event: string | null;
  /** Milliseconds since 1970, like `seen`. */
  readonly since: number;
  readonly seen?: number;
  readonly distinct?: Record<string, Distinct>;
  readonly stale?: readonly string[];
  readonly spent?: readonly string[];
  readonly writers?: Writers;
  readonly daily?: Readonly<Record<string, DailyMark>>;
  readonly outputs?: Record<string, boolean>;
  readonly waits?: readonly SavedConfirmation[];
  readonly levels?: Readonly<Record<string, SavedLevel>>;
  readonly stuck?: string;
  readonly shutdown?: ShutdownPlan;
}

/** The value of an input's `distinct` that last fired, the one that waits out its `debounce`, and its last `timestamp`. */
export interface Distinct {
  last?: string;
  pending?: string;
  time?: number;
  window?: Bucket[];
}

/** What only some machines have. */
export class Memory {
  /** By input, or by input and topic. */
  distinct: Record<string, Distinct> | undefined = undefined;
  /** The ids of inputs that have gone stale. */
  stale: readonly string[] | undefined = undefined;
  writers: Writers | undefined = undefined;
  /** The timers of transitions with `for` that have been taken, and whose guards have held since. */
  spent: readonly string[] | undefined = undefined;
  /** For each `at` input, by its id. */
  daily: Readonly<Record<string, DailyMark>> | undefined = undefined;
  /** What actions have set outputs to. */
  outputs: Record<string, boolean> | undefined = undefined;
  levels: readonly MachineOutput[] | undefined = undefined;
  hazards: Hazards | undefined = undefined;
  /** What went wrong with the actions that the last move went on without. */
  skipped: readonly string[] | undefined = undefined;
  /** Commands that await or hold a confirmation, by their slot. */
  waits: Map<string, PendingConfirmation> | undefined = undefined;
  /** When it was last sent something, in milliseconds since 1970, if it can expire. */
  seen: number | undefined = undefined;
}

/** A running instance of a device. Its fields are those of the last finished step, even while another is under way. */
export class Machine implements Storable, Publishable {
  readonly engine: Engine;
  state: string;
  previous: string | null = null;
  event: string | null = null;
  /** -1 until the first start has ended. */
  seq = -1;
  /** The highest `seq` that the store allows for. */
  reserve = 0;
  /** Whether it has changed lazily since it was last written. */
  private drifting = false;
  /** The second in which history last noted its numeric data. */
  notedIn = -1;
  withdrawn = false;
  /** False too once it has been put away. */
  current = false;
  memory: Memory | undefined = undefined;

  constructor(
    readonly deployment: Deployment,
    readonly key: string | undefined,
    /** Never changed in place, so machines may share one. */
    public data: Readonly<Fields>,
    public since: number,
  ) {
    this.engine = deployment.prototype.spawn(this);
    this.state = this.engine.state;
  }

  get address(): Address {
    return { machine: this.deployment.device.name, key: this.key };
  }

  get gone(): boolean {
    if (this.withdrawn || this.current) return this.withdrawn;
    const { idle, machines } = this.deployment.registry;
    return idle !== undefined && !machines.has(this.key);
  }

  successor(): Machine | undefined {
    const { machines } = this.deployment.registry;
    const next = machines.keeper && machines.peek(this.key);
    return next !== undefined && (next.current || next !== machines.ifAwake(this.key)) ? next : undefined;
  }

  remember(): Memory {
    this.memory ??= new Memory();
    return this.memory;
  }

  /** Takes on what a step has changed. */
  advance(data: Fields | undefined, { event, time }: HistoryEntry, entered: boolean): void {
    this.data = data ?? this.data;
    this.previous = this.seq < 0 ? null : this.state;
    this.state = this.engine.state;
    this.event = event ?? null;
    this.seq++;
    this.current = true;
    if (entered) this.since = time;
  }

  noteSkipped(skipped: readonly string[] | undefined): void {
    if (skipped === undefined && this.memory?.skipped === undefined) return;
    this.remember().skipped = skipped;
    this.deployment.shared.reporter.faultsChanged(this.address);
  }

  /** A step need not be stored at once. Says whether `seq` allows for that too. */
  drift(changed: boolean): boolean {
    this.drifting ||= changed;
    return !changed || this.seq <= this.reserve;
  }

  message(): StateMessage {
    const { state, previous, event } = this;
    const data = masked(this.deployment.device.data, this.data);
    return { state, previous, event, data, seq: Math.max(this.seq, 0), since: isoTime(this.since) };
  }

  stateOutbound(): Outbound {
    return {
      topic: this.deployment.shared.topics.of(this.address, 'state'),
      payload: writeJson(this.message()),
      qos: 1,
      retain: true,
    };
  }

  toRecord(): MachineRecord {
    const { data, seq, previous, event, since, memory } = this;
    const shutdown = this.deployment.hasLoads ? shutdownPlan(this) : undefined;
    const engine = this.snapshot();
    const record = { engine, data, seq, reserve: this.reserve || undefined, previous, event, since, shutdown };
    if (memory === undefined) return record;
    const { seen, distinct, stale, spent, writers, daily, outputs, waits, levels, hazards } = memory;
    return {
      ...record,
      seen,
      distinct,
      stale,
      spent,
      writers,
      daily,
      outputs,
      waits: waits && [...waits.values()].map(saveConfirmation),
      levels: levels && Object.fromEntries(levels.map((level) => [level.output.name, level.save()])),
      stuck: hazards?.stuck,
    };
  }

  /** A timer whose step is failing is stored as due, so that after a restart it fails again before any load comes on. */
  private snapshot(): Snapshot {
    const snapshot = save(this.engine);
    const failing = this.memory?.hazards?.failing;
    if (!failing?.size) return snapshot;
    const running = this.engine.listTimers();
    const due = this.deployment.shared.clock.date();
    const isFailing = (timer: TimerInfo | undefined): boolean => timer !== undefined && failing.has(timer);
    return {
      ...snapshot,
      timers: snapshot.timers?.map((timer, at) => (isFailing(running[at]) ? { ...timer, due } : timer)),
    };
  }

  toChange(): Change {
    this.reserve = this.drifting ? this.seq + SEQ_RESERVE : 0;
    this.drifting = false;
    const record = this.toRecord();
    const events = this.deployment.inbox.postponed.store(this.key, record.engine);
    if (events === undefined) return this.changeTo(JSON.stringify(record));
    const engine = { ...record.engine, postponed: undefined, generated: undefined };
    return this.changeTo(JSON.stringify({ ...record, engine, events }));
  }

  /** It must be given to the journal. */
  changeTo(value: string | undefined): Change {
    this.deployment.registry.idle?.release(this);
    return { shelf: 'machines', group: this.deployment.device.name, name: encodeLevel(this.key ?? ''), value };
  }
}

let lastTime = Number.NaN;
let lastText = '';

/** Formatting a date costs more than a step, and the same one is mostly asked for again. */
function isoTime(time: number): string {
  if (time !== lastTime) [lastTime, lastText] = [time, new Date(time).toISOString()];
  return lastText;
}
