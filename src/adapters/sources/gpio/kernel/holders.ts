import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Bias,
  type CountedPulse,
  type LevelListener,
  type LineDriver,
  type LineHolder,
  type LineWatcher,
  type PulseCounter,
  stampNow,
} from '../access.js';
import type { ClaimedLine } from './claimed-line.js';
import type { KernelEdge } from './uapi.js';

/** How often a quiet line is read. That finds an interrupt that was missed, and a chip that is gone. */
export const READ_BACK = 2000;
/** Milliseconds for a long wire to follow its resistor. */
const BIAS_DELAY = 5;

const holding = (line: ClaimedLine): LineHolder => ({ failure: line.failure, release: () => line.release() });

export function driveLine(line: ClaimedLine, first: boolean): LineDriver {
  let level = first;
  line.every(READ_BACK, () => line.read());
  return {
    ...holding(line),
    set(high) {
      if (high !== level) line.write(high);
      level = high;
    },
    settled: () => (line.usable ? Promise.resolve() : line.failure),
  };
}

export async function watchLine(line: ClaimedLine, bias: Bias, listener: LevelListener): Promise<LineWatcher> {
  if (bias !== undefined) await sleep(BIAS_DELAY);
  // Edges are queued from the claim on, so none falls between the first level and the watch.
  line.edges();
  const first = line.read();
  if (first === undefined) return line.release().then(() => line.failure);
  let level = first;

  const tell = (edges: readonly Pick<KernelEdge, 'high' | 'stamp'>[]): void => {
    for (const { high, stamp } of edges) {
      level = high;
      listener.edge(high, stamp);
    }
  };
  const catchUp = (): void => {
    // In this order, a level that differs with no edge behind it is no edge that is still in the queue.
    const high = line.read();
    const edges = line.edges();
    tell(edges.length > 0 || high === undefined || high === level ? edges : [{ high, stamp: stampNow() }]);
  };
  listener.found(first);
  line.listen(tell);
  line.every(READ_BACK, catchUp);
  return { ...holding(line), catchUp };
}

/** The process is not woken for a pulse. The kernel numbers them, so those that its queue drops still count. */
export function countPulses(line: ClaimedLine): PulseCounter {
  let count = 0;
  const numbered = ({ sequence, stamp }: KernelEdge): CountedPulse => {
    count += (sequence - count) >>> 0;
    return { number: count, stamp };
  };
  return {
    ...holding(line),
    get working() {
      return line.usable;
    },
    take() {
      const edges = line.edges();
      const [first, last] = [edges[0], edges.at(-1)];
      return first && last && { first: numbered(first), last: numbered(last) };
    },
  };
}
