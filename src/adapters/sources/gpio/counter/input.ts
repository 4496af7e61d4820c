import type { Alarm } from '../../../../core/clock.js';
import type { Source, SourceHost } from '../../../../runtime/ports/source.js';
import { tidy } from '../../sensors/reading.js';
import { type Attempt, retry, until } from '../../system/retry.js';
import { type OpenGpio, type PulseCounter, stampNow } from '../access.js';
import { LineClaim } from '../claim.js';
import { openGpio } from '../open.js';
import { Frequency } from './frequency.js';
import type { CounterSource } from './kind.js';

const EVERY = 10_000;
/** The longest that a pulse stays unstored, and so what a kill can lose. */
const LONGEST_UNSTORED = 10_000;

/** What is stored. It is in pulses, so that a corrected `pulsesPerUnit` corrects the total. */
interface StoredCount {
  pulses: number;
  /** `pulses`, at the last reading. */
  reported: number;
}

/** Gives a meter's total and rate at an interval. The count is stored in the same commit as the reading's step. */
export function startCounter(
  host: SourceHost,
  spec: CounterSource,
  open: OpenGpio = openGpio,
  now: () => number = stampNow,
): Source {
  const { clock } = host;
  const { every = EVERY, pulsesPerUnit = 1, offset = 0, ratePer = 1000 } = spec;
  const claim = new LineClaim({ gpio: spec.counter, chip: spec.chip }, open);
  const count: StoredCount = { pulses: 0, reported: 0, ...JSON.parse(host.recall() ?? '{}') };
  const store = (): void => host.remember(JSON.stringify(count));

  function report(frequency: number): void {
    const delta = count.pulses - count.reported;
    count.reported = count.pulses;
    host.value({
      total: tidy(offset + count.pulses / pulsesPerUnit),
      delta: tidy(delta / pulsesPerUnit),
      rate: Number((((frequency / pulsesPerUnit) * ratePer) / 1000).toPrecision(6)),
      pulses: count.pulses,
      frequency: Number(frequency.toPrecision(6)),
    });
  }

  async function follow(counter: PulseCounter, signal: AbortSignal, working: () => void): Promise<void> {
    const frequency = new Frequency(every, spec.zeroAfter);
    const before = count.pulses;
    const collect = (): void => {
      const run = counter.take();
      if (run === undefined) return;
      count.pulses = before + run.last.number;
      frequency.add(run);
    };
    let due = clock.now() + every;
    let alarm: Alarm | undefined;
    const plan = (): void => {
      alarm = clock.after(Math.min(Math.max(due - clock.now(), 0), LONGEST_UNSTORED), look);
    };
    const look = (): void => {
      collect();
      // A line that has just been lost must not read as a meter that stands still.
      if (counter.working && !signal.aborted && clock.now() >= due) {
        due += every * (1 + Math.floor((clock.now() - due) / every));
        working();
        report(frequency.measure(now()));
      }
      store();
      plan();
    };
    plan();
    try {
      await until(signal, counter.failure);
    } finally {
      clock.clear(alarm);
      collect();
      store();
    }
  }

  const watch: Attempt = async (signal, working) => {
    const { access, line } = await claim.take();
    const settings = { bias: spec.bias, rising: spec.activeLow !== true, debounce: host.input.debounce ?? 0 };
    const counter = await access.count(line, settings);
    await follow(counter, signal, working).finally(counter.release);
  };

  // The next reading ends a fault.
  const watching = retry(clock, watch, (fault) => fault !== undefined && host.fault(fault));
  return {
    async stop() {
      await watching.stop();
      claim.release();
    },
  };
}
