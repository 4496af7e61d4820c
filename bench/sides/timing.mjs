import { GCProfiler } from 'node:v8';

/** Warms `run` up, times it for about a second, and prints the rate. `run(n)` does n events, n being a multiple of 6. */
export function time(run, check) {
  let [total, batch] = [0, 600];
  const timed = () => {
    const began = performance.now();
    run(batch);
    total += batch;
    return performance.now() - began;
  };
  while (timed() < 100) batch *= 2;
  timed();
  globalThis.gc();
  const profiler = new GCProfiler();
  profiler.start();
  const before = process.memoryUsage().heapUsed;
  const elapsed = [timed(), timed(), timed(), timed()].reduce((sum, ms) => sum + ms);
  const grown = process.memoryUsage().heapUsed - before;
  const used = ({ heapStatistics }) => heapStatistics.usedHeapSize;
  const collected = profiler.stop().statistics.reduce((sum, gc) => sum + used(gc.beforeGC) - used(gc.afterGC), 0);
  check(total);
  const events = 4 * batch;
  console.log(
    JSON.stringify({
      'M events/s': events / elapsed / 1000,
      'bytes allocated an event': Math.round((grown + collected) / events),
    }),
  );
}
