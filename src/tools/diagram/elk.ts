import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import type { ElkNode } from 'elkjs';
import { BUNDLES } from '../../device/commonjs.js';

/** Beyond what a diagram of ordinary size takes, even on a Pi. */
const TIME_LIMIT = 30_000;

// Text rather than a file, so that it runs the same from src/ and from dist/. `import()` works in either module system.
const SCRIPT = `import('node:worker_threads').then(async ({ parentPort, workerData: { library, graph } }) => {
  const Elk = (await import('node:module')).createRequire(library)(library);
  parentPort.postMessage(await new Elk().layout(graph));
});`;

let last: Promise<unknown> = Promise.resolve();

async function layOut(graph: ElkNode): Promise<ElkNode | undefined> {
  const library = fileURLToPath(new URL('elkjs.js', BUNDLES));
  const worker = new Worker(SCRIPT, { eval: true, execArgv: [], workerData: { library, graph } });
  const signal = AbortSignal.timeout(TIME_LIMIT);
  try {
    return (await once(worker, 'message', { signal }))[0];
  } catch (error) {
    if (signal.aborted) return undefined;
    throw error;
  } finally {
    await worker.terminate();
  }
}

/**
 * Lays a graph out in a thread that then ends, one at a time: the daemon's machines never wait for a layout, and
 * the library's memory is given back. Undefined if it takes too long.
 */
export function runElk(graph: ElkNode): Promise<ElkNode | undefined> {
  const result = last.then(() => layOut(graph));
  last = result.catch(() => {});
  return result;
}
