import { setTimeout as sleep } from 'node:timers/promises';
import type { LeftStore } from '../../adapters/store/left/left-store.js';
import { SystemClock } from '../../core/clock.js';
import { causeOf } from '../../device/problem.js';
import type { RuntimeOptions } from '../../runtime/assemble.js';
import { faultOpening, RETIRED } from '../../runtime/effects/outputs/retired.js';
import { nameOf } from '../../runtime/observe/errors.js';
import { CHECKPOINT } from '../../runtime/pipeline.js';
import { silentLogger } from '../../runtime/ports/logger.js';
import type { Change, Store } from '../../runtime/ports/store.js';
import type { Transport } from '../../runtime/ports/transport.js';
import { Runtime } from '../../runtime/runtime.js';
import { isInDoubt, type StoredOutput } from './stored-outputs.js';

/** Milliseconds between looks at what is left to do. */
const LOOK = 50;
/** Keyed outputs that are taken up together. With all of 100,000 at once, the first level would wait for the last. */
const BATCH = 2000;
/** The next ones follow when those have gone out, or after so many looks. */
const MOST_LOOKS = 40;

const ignore = (): void => {};
const NO_BROKER: Transport = {
  window: 0,
  received: 0,
  start: async () => {},
  stop: async () => {},
  subscribe: ignore,
  publish: ignore,
  acknowledge: ignore,
  checkpoint: () => undefined,
};

/** One way to the hardware. */
export interface SafeWay {
  readonly parts: Partial<Pick<RuntimeOptions, 'transport' | 'homeAssistant' | 'startOutput' | 'openRegister'>>;
  /** The store of an embedded broker. */
  readonly brokerStore?: LeftStore;
  /** Whether the hardware has a level that the runtime takes to be done with. By default it has. */
  arrived?(output: StoredOutput): boolean;
  /** What is wrong with the way as a whole. */
  problem?(): string | undefined;
}

const isKeyed = ({ from }: StoredOutput): boolean => from.key !== undefined;

const isBrokers = ({ shelf, group, name }: Omit<Change, 'value'>): boolean =>
  shelf === 'notes' && (group.startsWith('mqtt-') || (group === 'daemon' && name === CHECKPOINT));

/** It has no device. Its transport listens to what it needs from the start. */
class SafeRuntime extends Runtime {
  constructor(options: RuntimeOptions) {
    super(options);
    this.shared.subscriptions.freeze();
  }

  /** Whether all that it was given has gone out. */
  get sent(): boolean {
    const { outputs, publisher } = this.shared;
    return (outputs.mqtt.online && !publisher.busy) || (outputs.entities.online && !outputs.entities.busy);
  }

  makeSafe({ from, order }: StoredOutput): void {
    // Any `reported` keeps it from giving up. The hardware's own off timer stays armed, so nothing is torn down.
    this.shared.outputs.retire(from, { ...order, reported: '', gone: undefined, teardown: [] });
  }
}

/**
 * Makes outputs safe with the daemon's own code: a runtime is given them as outputs that no machine drives any more.
 * No waiting command or request is in its store, since one might switch a load on.
 */
export class SafeAttempt {
  /** By target, those that have yet to be reached. */
  readonly left: Map<string, StoredOutput>;
  /** The runtime has finished with these. */
  private readonly finished = new Set<string>();
  /** Those that the runtime has yet to be given, in the order in which they matter. */
  private readonly waiting: StoredOutput[];
  private runtime: SafeRuntime | undefined;
  private looks = 0;
  private way: SafeWay | undefined;
  private failure: string | undefined;

  constructor(
    outputs: readonly StoredOutput[],
    private readonly reached: (output: StoredOutput) => void,
  ) {
    const rank = (output: StoredOutput): number => (isKeyed(output) ? 2 : 0) + (isInDoubt(output) ? 0 : 1);
    this.waiting = [...outputs].sort((a, b) => rank(a) - rank(b));
    this.left = new Map(this.waiting.map((output) => [output.order.target, output]));
  }

  /** Resolves when all are reached, the way has failed for good, or `over` is aborted. */
  async run(open: (runtime: () => Runtime) => Promise<SafeWay>, over: AbortSignal): Promise<void> {
    if (this.left.size === 0) return;
    const fail = (error: unknown): void => {
      this.failure = causeOf(error);
    };
    this.start(open).catch(fail);
    while (this.left.size > 0 && this.failure === undefined && !over.aborted) {
      await sleep(LOOK);
      this.look();
    }
  }

  /** By target, why each of those that are left was not reached, where more is known than that it did not answer. */
  causes(): Map<string, string | undefined> {
    const faults = new Map<string, string[]>();
    for (const fault of this.runtime?.sharedFaults() ?? [])
      faults.set(nameOf(fault), [...(faults.get(nameOf(fault)) ?? []), fault.message]);
    const causeFor = ({ from, order }: StoredOutput): string | undefined => {
      const opening = faultOpening(order);
      return faults
        .get(nameOf(from))
        ?.find((message) => message.startsWith(opening))
        ?.slice(opening.length);
    };
    const shared = this.failure ?? this.way?.problem?.();
    return new Map(Array.from(this.left, ([target, output]) => [target, shared ?? causeFor(output)]));
  }

  async stop(): Promise<void> {
    // It can only fail to store something for a broker, which has then not acknowledged that.
    await this.runtime?.stop().catch(ignore);
  }

  private async start(open: (runtime: () => Runtime) => Promise<SafeWay>): Promise<void> {
    this.way = await open(() => runtime);
    const runtime: SafeRuntime = new SafeRuntime({
      clock: new SystemClock(),
      store: this.store(this.way.brokerStore),
      log: silentLogger,
      transport: NO_BROKER,
      stopTimeout: 200,
      ...this.way.parts,
    });
    this.runtime = runtime;
    this.takeUp(runtime);
    await runtime.start([]);
  }

  private takeUp(runtime: SafeRuntime): void {
    const { waiting } = this;
    this.looks = 0;
    const firstKeyed = waiting.findIndex(isKeyed);
    for (const output of waiting.splice(0, firstKeyed < 0 ? waiting.length : firstKeyed + BATCH))
      runtime.makeSafe(output);
  }

  private look(): void {
    const { runtime } = this;
    if (runtime !== undefined && (runtime.sent || ++this.looks >= MOST_LOOKS)) this.takeUp(runtime);
    for (const target of this.finished) {
      const output = this.left.get(target);
      if (output === undefined || this.way?.arrived?.(output) === false) continue;
      this.finished.delete(target);
      this.left.delete(target);
      this.reached(output);
    }
  }

  private store(brokerStore: LeftStore | undefined): Store {
    return {
      read(shelf, group) {
        if (shelf !== 'notes' || group === RETIRED) return [];
        return [...(brokerStore?.read(shelf, group) ?? [])].filter(([name]) => isBrokers({ shelf, group, name }));
      },
      commit: (changes) => {
        for (const { group, name, value } of changes) if (group === RETIRED && !value) this.finished.add(name);
        return brokerStore?.commit(changes.filter(isBrokers), []);
      },
      history: () => [],
      close: ignore,
    };
  }
}
