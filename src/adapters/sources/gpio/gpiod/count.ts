import { type CountSettings, type PulseCounter, type PulseRun, stampNow } from '../access.js';
import { ARGUMENTS, type ToolLine } from './tools.js';
import { startGpiomon } from './watch.js';

/** `gpiomon` prints no sequence numbers, so edges that the kernel drops before it reads them are not counted. */
export async function countWithGpiomon(
  line: ToolLine,
  { bias, rising, debounce }: CountSettings,
): Promise<PulseCounter> {
  let number = 0;
  let run: PulseRun | undefined;
  /** With `debounce`: the last level that held still, and the edge that has yet to. */
  let level: boolean | undefined;
  let unsettled: { readonly high: boolean; readonly stamp: number } | undefined;

  function count(stamp: number): void {
    const last = { number: ++number, stamp };
    run = { first: run?.first ?? last, last };
  }

  function settle(now: number): void {
    if (unsettled === undefined || now - unsettled.stamp < debounce) return;
    if (unsettled.high === rising && level !== rising) count(unsettled.stamp);
    level = unsettled.high;
    unsettled = undefined;
  }

  const only = debounce > 0 ? undefined : rising ? 'rising' : 'falling';
  const helper = startGpiomon(ARGUMENTS.watch(line, bias, only), (high, stamp) => {
    if (only !== undefined) return count(stamp);
    level ??= !high;
    settle(stamp);
    unsettled = { high, stamp };
  });
  await helper.holds(line);
  return {
    failure: helper.lost,
    release: () => helper.kill(),
    get working() {
      return helper.running;
    },
    take() {
      settle(stampNow());
      const taken = run;
      run = undefined;
      return taken;
    },
  };
}
