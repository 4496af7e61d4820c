import { excerpt } from '../../sensors/reading.js';
import { type Bias, type LevelListener, type LineWatcher, pendingFailure, stampNow } from '../access.js';
import { ARGUMENTS, Helper, runTool, type ToolLine } from './tools.js';

/** For version 1, the kernel queues this many edges and then drops the newest, which is the one that tells the level. */
const QUEUE_LENGTH = 16;
/** How long a line must be quiet before it is read back: after edges may have been lost, and at any time. */
const AFTER_BURST = 50;
const AT_REST = 60_000;

/** `stamp` is the kernel's time of the edge, in milliseconds. */
export function startGpiomon(args: readonly string[], edge: (high: boolean, stamp: number) => void): Helper {
  let partial = '';
  return new Helper('gpiomon', args, {
    print(text) {
      const printedLines = (partial + text).split('\n');
      partial = printedLines.pop()?.slice(-200) ?? '';
      for (const printed of printedLines) {
        // A falling edge is 0 in version 1 and 2 in version 2.
        const [, type, seconds, nanoseconds] = /^([012]) (\d+)[ .](\d+)$/.exec(printed) ?? [];
        if (type === undefined) continue;
        const stamp = Number(seconds) * 1e3 + Number(nanoseconds) / 1e6;
        // A kernel before 5.7 stamps with the date.
        edge(type === '1', stamp > stampNow() + 1e11 ? stamp - Date.now() + stampNow() : stamp);
      }
    },
  });
}

async function readLevel(line: ToolLine, bias: Bias): Promise<boolean> {
  const level = (await runTool('gpioget', ARGUMENTS.read(line, bias))).trim();
  if (level !== '0' && level !== '1') throw new Error(`gpioget printed "${excerpt(level)}", which is not a level`);
  return level === '1';
}

/** `gpiomon` prints no level, and while it runs nothing else can read the line. So each reading is made between two. */
export async function watchWithGpiomon(line: ToolLine, bias: Bias, listener: LevelListener): Promise<LineWatcher> {
  const { failure, fail } = pendingFailure();
  let helper: Helper | undefined;
  let timer: NodeJS.Timeout | undefined;
  let work: Promise<void> | undefined;
  let released = false;
  /** The level that the listener knows. Undefined after it was told of a loss. */
  let level: boolean | undefined;
  /** When each of the last edges got here. */
  let arrivals: number[] = [];

  function readBackAfter(ms: number): void {
    clearTimeout(timer);
    if (line.version !== 1 || released) return;
    timer = setTimeout(() => {
      work = Promise.resolve(work)
        .then(() => restart((high) => high !== level && tell(high, stampNow())))
        .catch(fail);
    }, ms);
  }

  function tell(high: boolean, stamp: number): void {
    level = high;
    listener.edge(high, stamp);
  }

  function hear(high: boolean, stamp: number): void {
    arrivals = [...arrivals.slice(1 - QUEUE_LENGTH), stampNow()];
    // The queue can have been full only if the oldest of these had yet to arrive when this one happened.
    const full = line.version === 1 && arrivals.length === QUEUE_LENGTH && (arrivals[0] ?? 0) >= stamp;
    if (!full) tell(high, stamp);
    else {
      level = undefined;
      listener.lost();
    }
    readBackAfter(full ? AFTER_BURST : AT_REST);
  }

  /** The level is told only once the line is watched again, and ahead of any edge. */
  async function restart(found: (high: boolean) => void): Promise<void> {
    const old = helper;
    helper = undefined;
    await old?.kill();
    if (released) return;
    const high = await readLevel(line, bias);
    let begun = false;
    const begin = (): void => {
      if (begun || released) return;
      begun = true;
      arrivals = [];
      readBackAfter(AT_REST);
      found(high);
    };
    const current = startGpiomon(ARGUMENTS.watch(line, bias), (rose, stamp) => {
      begin();
      if (!released) hear(rose, stamp);
    });
    helper = current;
    current.lost.catch((error) => helper === current && fail(error));
    await current.holds(line);
    begin();
  }

  // The first read switches the resistor on, and may see the line before it has followed.
  if (bias !== undefined) await readLevel(line, bias);
  await restart((high) => {
    level = high;
    listener.found(high);
  }).catch((error) => {
    clearTimeout(timer);
    throw error;
  });
  return {
    failure,
    catchUp() {},
    async release() {
      released = true;
      clearTimeout(timer);
      await work;
      await helper?.kill();
    },
  };
}
