import { SystemClock } from '../../../core/clock.js';
import { causeOf } from '../../../device/problem.js';
import type { OutputDriver } from '../../../runtime/ports/output.js';
import { type Attempt, retry, until } from '../system/retry.js';
import type { LineDriver, OpenGpio } from './access.js';
import { ForeignLine, LineClaim } from './claim.js';
import type { LineName } from './lines.js';
import { openGpio } from './open.js';

/** Keeps a line claimed and at the wanted level, and claims it again whenever it is lost. */
export function startGpioOutput(
  output: LineName & { readonly activeLow: boolean; readonly safe: boolean },
  on: boolean,
  report: (fault: string | undefined) => void,
  open: OpenGpio = openGpio,
): OutputDriver {
  const claim = new LineClaim(output, open);
  let high = on !== output.activeLow;
  let driver: LineDriver | undefined;
  let hasDriven = false;
  /** Why the last try failed. */
  let failure: unknown;

  async function take(): Promise<LineDriver> {
    const { access, line } = await claim.take();
    driver = await access.drive(line, high);
    hasDriven = true;
    driver.set(high);
    return driver;
  }

  async function letGo(): Promise<void> {
    const held = driver;
    driver = undefined;
    await held?.release();
  }

  const hold: Attempt = async (signal, working) => {
    try {
      const held = await take();
      working();
      await until(signal, held.failure);
    } catch (error) {
      await letGo();
      // Only a try that was under way at the stop says how things are now.
      if (signal.aborted) failure = error;
      throw error;
    }
  };

  /** With the line in hand if possible, and else with a new claim. */
  async function leave(): Promise<void> {
    const settled = await driver?.settled().then(() => true, letGo);
    if (settled) return;
    if (failure !== undefined && !hasDriven) throw failure;
    await (await take()).settled();
    report(undefined);
  }

  function set(level: boolean): void {
    high = level !== output.activeLow;
    driver?.set(high);
  }

  const holding = retry(new SystemClock(), hold, report);
  return {
    set,
    async stop(level = output.safe) {
      set(level);
      await holding.stop();
      try {
        await leave();
      } catch (error) {
        // A line that was misspelt must not leave a fault behind once it is corrected.
        if (hasDriven || !(error instanceof ForeignLine)) report(`its safe level could not be set: ${causeOf(error)}`);
      } finally {
        await letGo();
        claim.release();
      }
    },
  };
}
