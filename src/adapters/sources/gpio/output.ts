import { SystemClock } from '../../../core/clock.js';
import { causeOf } from '../../../device/problem.js';
import type { DrivenLine, OutputDriver } from '../../../runtime/ports/output.js';
import { type Attempt, retry, until } from '../system/retry.js';
import { holdLevel, leaveAt } from './gpiod.js';
import { type Line, LineClaim, type LineName } from './lines.js';

/** Keeps one `gpioset` running at the wanted level. A change of level ends it and starts the next. */
export function startGpioOutput(
  output: DrivenLine & LineName & { readonly activeLow: boolean },
  on: boolean,
  report: (fault: string | undefined) => void,
): OutputDriver {
  const claim = new LineClaim(output);
  const isHigh = (level: boolean): boolean => level !== output.activeLow;
  let wanted = on;
  let line: Line | undefined;
  /** Aborted when the running `gpioset` has to go. */
  let outdated = new AbortController();

  const hold: Attempt = async (signal, working) => {
    line = await claim.take();
    while (!signal.aborted) {
      outdated = new AbortController();
      const holder = await holdLevel(line, isHigh(wanted));
      working();
      await until(outdated.signal, holder.failure).finally(holder.kill);
    }
  };

  const holding = retry(new SystemClock(), hold, report);
  return {
    set(level) {
      if (level !== wanted) outdated.abort();
      wanted = level;
    },
    async stop(level = output.safe) {
      const stopped = holding.stop();
      outdated.abort();
      await stopped;
      try {
        if (line !== undefined) await leaveAt(line, isHigh(level));
      } catch (error) {
        report(`its safe level could not be set: ${causeOf(error)}`);
      } finally {
        claim.release();
      }
    },
  };
}
