import { excerpt } from '../../sensors/reading.js';
import { type LineDriver, pendingFailure } from '../access.js';
import { ARGUMENTS, Helper, TOOL_TIME_LIMIT, type ToolLine } from './tools.js';

const PROMPT = 'gpioset> ';

/** Makes one change at a time, towards the last level given. */
function following(
  first: boolean,
  change: (high: boolean) => Promise<void>,
  { failure, fail }: ReturnType<typeof pendingFailure>,
  end: () => Promise<unknown>,
): LineDriver {
  let [level, wanted] = [first, first];
  let work: Promise<void> | undefined;
  let released = false;
  async function follow(): Promise<void> {
    while (level !== wanted && !released) {
      level = wanted;
      await change(level);
    }
    work = undefined;
  }
  return {
    failure,
    set(high) {
      wanted = high;
      if (level !== wanted && !released) work ??= follow().catch(fail);
    },
    settled: () => Promise.race([failure, Promise.resolve(work).then(() => undefined)]),
    async release() {
      released = true;
      await end();
      await work;
      // A change that was under way may have started another.
      await end();
    },
  };
}

/** One `gpioset` of version 2 keeps the line, and is told each level. Its next prompt says that it has obeyed. */
export async function driveByCommands(line: ToolLine, first: boolean): Promise<LineDriver> {
  const lost = pendingFailure();
  let printed = '';
  let answered = (_answer: string): void => {};
  const helper = new Helper('gpioset', ARGUMENTS.converse(line, first), {
    print(text) {
      printed = (printed + text).slice(-1000);
      if (printed.endsWith(PROMPT)) answered(printed.slice(0, -PROMPT.length).trim());
    },
  });
  helper.lost.catch(lost.fail);

  async function ask(command: string): Promise<void> {
    printed = '';
    const answering = new Promise<string>((resolve) => (answered = resolve));
    const limit = setTimeout(() => lost.fail(new Error('gpioset does not answer')), TOOL_TIME_LIMIT);
    if (command !== '') helper.write(`${command}\n`);
    const answer = await Promise.race([lost.failure, answering]).finally(() => clearTimeout(limit));
    // Some builds repeat the command.
    if (answer !== '' && answer !== command) throw new Error(`gpioset answered "${excerpt(answer)}"`);
  }

  await ask('').catch((error) => helper.kill().then(() => Promise.reject(error)));
  const change = (high: boolean): Promise<void> => ask(`set ${line.offset}=${Number(high)}`);
  return following(first, change, lost, () => helper.kill());
}

/**
 * This `gpioset` holds one level for life, so a change ends it and lets the next have the line. The next one's process is
 * made beforehand: the line is free only briefly, and a load goes off even when no process can start.
 */
export async function driveByRestarts(line: ToolLine, first: boolean): Promise<LineDriver> {
  const lost = pendingFailure();
  const prepare = (high: boolean): Helper => new Helper('gpioset', ARGUMENTS.hold(line, high), { waiting: true });
  let holder: Helper | undefined;
  let next: Helper | undefined;
  const end = (): Promise<unknown> => Promise.all([holder?.kill(), next?.kill()]);

  async function change(high: boolean): Promise<void> {
    const old = holder;
    holder = undefined;
    await old?.kill();
    const current = next?.running ? next : prepare(high);
    holder = current;
    current.write('\n');
    current.lost.catch((error) => holder === current && lost.fail(error));
    next = prepare(!high);
    await current.holds(line);
  }

  await change(first).catch((error) => end().then(() => Promise.reject(error)));
  return following(first, change, lost, end);
}
