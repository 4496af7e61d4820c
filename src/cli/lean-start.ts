import { setFlagsFromString } from 'node:v8';

// To V8, a start looks like the beginning of heavy work. It would make machine code for what never runs again, and an
// idle daemon would keep 3 MiB for that. Code that is really hot, such as a long proof or the restoring of many machines,
// is still optimised after some milliseconds.

/** A flag of V8, its value during the start, and its default. */
type StartFlag = readonly [name: string, starting: string | number, usual: string | number];

/** How many times longer code must run before it is optimised. More saves little, and slows a start with many devices. */
const PATIENCE = 3;
const later = (name: string, usual: number): StartFlag => [name, usual * PATIENCE, usual];
const CALLS = [later('invocation-count-for-maglev', 400), later('invocation-count-for-turbofan', 3000)];
/** When to optimise, by release of Node. V8 renames these, and complains of a name that it does not know. */
const THRESHOLDS: Readonly<Record<number, readonly StartFlag[]>> = {
  20: [later('interrupt-budget', 67_584)],
  22: CALLS,
  24: CALLS,
};

export const START_FLAGS: readonly StartFlag[] = [
  // The functions that the baseline compiler may take: none, and then all.
  ['sparkplug-filter', '~', '*'],
  ...(THRESHOLDS[Number.parseInt(process.versions.node, 10)] ?? []),
];

export function beginLeanStart(): void {
  for (const [name, starting] of START_FLAGS) setFlagsFromString(`--${name}=${starting}`);
}

/** V8 considers giving memory back every 8 s, so this many quiet seconds give it two chances. */
const QUIET_SECONDS = 18;
/** The part of a second that a quiet daemon may be busy for. */
const QUIET = 0.25;

/**
 * Has V8 compact its heap, a little at a time as it does by itself, at the first lull. Alone it may wait for 100 s, as
 * the start counts towards how busy it takes the daemon to be.
 */
function tidyWhenQuiet(): void {
  if (process.execArgv.some((flag) => /optimize.for.size/.test(flag))) return;
  let before = performance.eventLoopUtilization();
  let seconds = 0;
  const timer = setInterval(() => {
    const quiet = performance.eventLoopUtilization(before).utilization < QUIET;
    before = performance.eventLoopUtilization();
    if (quiet) seconds++;
    const done = seconds > QUIET_SECONDS;
    setFlagsFromString(quiet && !done ? '--optimize-for-size' : '--no-optimize-for-size');
    if (done) clearInterval(timer);
  }, 1000).unref();
}

export function endLeanStart(): void {
  for (const [name, , usual] of START_FLAGS) setFlagsFromString(`--${name}=${usual}`);
  tidyWhenQuiet();
}
