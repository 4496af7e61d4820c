import { isArmv6, lacksSse41 } from '../../../device/platform/processor.js';
import type { SqliteDriver } from './driver.js';
import { libsqlDriver } from './libsql.js';
import { nodeDriver } from './node.js';

const NEWER_NODE = 'install Node 22.15 or newer, whose own SQLite ufsm then uses';
const NO_STORE = 'or run with --data none, which remembers nothing';

interface Obstacle {
  readonly cause: string;
  readonly fix: string;
}

/** An illegal instruction cannot be caught, so the processor is asked beforehand. */
function processorObstacle(): Obstacle | undefined {
  if (lacksSse41()) {
    const fix = `${NEWER_NODE}; in a virtual machine, set the CPU type to "host" or "x86-64-v2"`;
    return { cause: 'libsql would crash on this processor, which lacks SSE4.1', fix };
  }
  return isArmv6() ? { cause: 'libsql would crash on this processor, an ARMv6', fix: NEWER_NODE } : undefined;
}

function builtIn(failure: string): SqliteDriver {
  try {
    return nodeDriver();
  } catch (error) {
    throw new Error(failure, { cause: error });
  }
}

function choose(asked: string | undefined): SqliteDriver {
  const lacking = `Node ${process.versions.node} has no node:sqlite that will do`;
  if (asked === 'node') return builtIn(`UFSM_SQLITE is "node", but ${lacking}; unset it, or ${NEWER_NODE}`);
  if (asked === 'libsql') return libsqlDriver();
  if (asked) throw new Error(`UFSM_SQLITE must be "libsql" or "node", not ${JSON.stringify(asked)}`);
  let obstacle = processorObstacle();
  try {
    if (obstacle === undefined) return libsqlDriver();
  } catch (error) {
    const [said] = String(error instanceof Error ? error.message : error).split('\n');
    const fix = `install ufsm again on this computer, with its optional packages; or ${NEWER_NODE}`;
    obstacle = { cause: `libsql cannot be loaded on ${process.platform} ${process.arch} (${said})`, fix };
  }
  return builtIn(`there is no SQLite to use: ${obstacle.cause}, and ${lacking}; ${obstacle.fix}; ${NO_STORE}`);
}

let chosen: SqliteDriver | undefined;

/** libsql, or Node's own SQLite where libsql cannot run. They share one file format and one kind of lock. */
export function sqliteDriver(): SqliteDriver {
  chosen ??= choose(process.env.UFSM_SQLITE);
  return chosen;
}
