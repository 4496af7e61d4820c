import type { ElkNode } from 'elkjs';
import { useEffect, useRef, useState } from 'preact/hooks';
import { type Layout, layOut } from '../../../../../tools/diagram/layout.js';
import type { Picture } from '../../../../../tools/diagram/picture.js';

/** Enough to fetch the library from a Pi and run it on a phone. */
const TIME_LIMIT = 30_000;

let worker: Worker | undefined;
let asked = 0;

/** Runs ELK in a thread, which stays for the next change. If that fails, the diagram is laid out as a list. */
function runInWorker(graph: ElkNode): Promise<ElkNode | undefined> {
  if (worker === undefined) {
    worker = new Worker('edit/elk-worker.js');
    worker.postMessage({ cmd: 'register', algorithms: ['layered'] });
  }
  const [running, id, done] = [worker, ++asked, new AbortController()];
  return new Promise<ElkNode | undefined>((resolve) => {
    const giveUp = (): void => {
      running.terminate();
      if (worker === running) worker = undefined;
      resolve(undefined);
    };
    const { signal } = done;
    AbortSignal.timeout(TIME_LIMIT).addEventListener('abort', giveUp, { signal });
    running.addEventListener('error', giveUp, { signal });
    running.addEventListener('message', ({ data }) => data.id === id && resolve(data.data), { signal });
    running.postMessage({ id, cmd: 'layout', graph });
  }).finally(() => done.abort());
}

/** The layout of the newest picture that has one. While one is worked out, only the last to come waits for its turn. */
export function useLayout(picture: Picture): { layout: Layout | undefined; current: boolean } {
  const wanted = JSON.stringify(picture);
  const [done, setDone] = useState<{ of: string; layout: Layout }>();
  const busy = useRef(false);
  useEffect(() => {
    if (busy.current || done?.of === wanted) return;
    busy.current = true;
    layOut(picture, runInWorker).then((layout) => {
      busy.current = false;
      setDone({ of: wanted, layout });
    });
  }, [wanted, done]);
  return { layout: done?.layout, current: done?.of === wanted };
}
