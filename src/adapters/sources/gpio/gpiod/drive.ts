import { type LineDriver, pendingFailure } from '../access.js';
import { ARGUMENTS, Helper, type ToolLine } from './tools.js';

/**
 * A `gpioset` holds one level for life, as Debian builds version 2 without its interactive mode. So a change ends it and
 * lets the next have the line. The next one's process is made beforehand: the line is free only briefly, and a load goes
 * off even when no process can start.
 */
export async function driveWithGpioset(line: ToolLine, first: boolean): Promise<LineDriver> {
  const { failure, fail } = pendingFailure();
  const prepare = (high: boolean): Helper => new Helper('gpioset', ARGUMENTS.hold(line, high), { waiting: true });
  let holder: Helper | undefined;
  let next: Helper | undefined;
  let [level, wanted] = [first, first];
  /** The changes that are under way. After a failure it stays, so that none follows. */
  let work: Promise<void> | undefined;
  let released = false;

  async function change(): Promise<void> {
    const old = holder;
    holder = undefined;
    await old?.kill();
    if (released) return;
    const current = next?.running ? next : prepare(level);
    holder = current;
    current.write('\n');
    current.lost.catch((error) => holder === current && fail(error));
    next = prepare(!level);
    await current.holds(line);
  }

  async function follow(): Promise<void> {
    while (level !== wanted && !released) {
      level = wanted;
      await change();
    }
    work = undefined;
  }

  async function release(): Promise<void> {
    released = true;
    await Promise.all([holder?.kill(), next?.kill(), work]);
  }

  await change().catch((error) => release().then(() => Promise.reject(error)));
  return {
    failure,
    release,
    set(high) {
      wanted = high;
      if (level !== wanted && !released) work ??= follow().catch(fail);
    },
    settled: () => Promise.race([failure, Promise.resolve(work).then(() => undefined)]),
  };
}
