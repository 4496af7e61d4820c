import { execFile } from 'node:child_process';
import { toError } from '../../core/outcome.js';
import type { Logger } from '../../runtime/ports/logger.js';

/** How long the event loop may stand still during the start, as it does while it restores many machines. */
export const START_STALL = 300_000;
/** A start that is not over by then is stuck on something, however lively its event loop. */
const LONGEST_START = 30 * 60_000;
const LONGEST_PAUSE = 10_000;
/** So many signs of life are given within the watchdog's time, so that it takes more than one that is lost or late. */
const SIGNS = 6;

/**
 * Tells systemd when the daemon is ready, and from a timer that it is alive, so only while the event loop turns.
 *
 * Node cannot send the datagram itself. `systemd-notify` does, and since systemd 246 it stays until the message has been
 * read, without which systemd could not tell whose it is.
 */
export function notifySystemd(starting: Promise<{ readonly log: Logger }>): void {
  const env = { ...process.env };
  // The unit listens to every process in it, so a sensor's program must not find the socket.
  for (const name of ['NOTIFY_SOCKET', 'WATCHDOG_USEC', 'WATCHDOG_PID']) delete process.env[name];
  const watchdog = Number(env.WATCHDOG_USEC) / 1000 || Infinity;
  const began = performance.now();
  let log: Logger | undefined;
  let announced = false;
  let failing = false;

  const send = (assignments: string[], sent?: () => void): void => {
    const done = (error: Error | null): void => {
      if (error === null) sent?.();
      else if (!failing) log?.error(`Cannot tell systemd that ufsm is alive: ${error.message.trim()}`);
      failing = error !== null && log !== undefined;
    };
    try {
      execFile('systemd-notify', assignments, { env, timeout: 60_000, killSignal: 'SIGKILL' }, done);
    } catch (thrown) {
      done(toError(thrown));
    }
  };
  const beat = (): void => {
    if (log === undefined) {
      if (performance.now() - began < LONGEST_START) send([`EXTEND_TIMEOUT_USEC=${START_STALL * 1000}`]);
    } else if (!announced) {
      send(['READY=1'], () => {
        announced = true;
      });
    } else if (watchdog < Infinity) send(['WATCHDOG=1']);
  };
  setInterval(beat, Math.min(watchdog / SIGNS, LONGEST_PAUSE)).unref();
  starting.then(
    (daemon) => {
      log = daemon.log;
      beat();
    },
    () => {},
  );
}
