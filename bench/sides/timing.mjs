import { GCProfiler } from 'node:v8';

/** The bytes that `work` allocates, collected or not. Watching the collector is slow, so this is never timed. */
function allocatedBy(work) {
  const profiler = new GCProfiler();
  profiler.start();
  const before = process.memoryUsage().heapUsed;
  work();
  const grown = process.memoryUsage().heapUsed - before;
  const used = ({ heapStatistics }) => heapStatistics.usedHeapSize;
  return profiler.stop().statistics.reduce((sum, gc) => sum + used(gc.beforeGC) - used(gc.afterGC), grown);
}

/** Warms `run` up for a second, times it for another, and prints the rate. `run(n)` does n events, a multiple of 6. */
export function time(run, check) {
  let [total, batch] = [0, 600];
  const rateOver = (ms) => {
    const [began, first] = [performance.now(), total];
    for (let last = began; last - began < ms; ) {
      run(batch);
      total += batch;
      if (performance.now() - last < 10) batch *= 2;
      last = performance.now();
    }
    return (total - first) / (performance.now() - began) / 1000;
  };
  rateOver(1000);
  const rate = rateOver(1000);
  const bytes = allocatedBy(() => run(batch)) / batch;
  check(total + batch);
  console.log(JSON.stringify({ 'M events/s': rate, 'bytes allocated an event': Math.round(bytes) }));
}
