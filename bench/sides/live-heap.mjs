// Loaded into a daemon. At SIGUSR2 it collects the garbage, and prints what is left on the heap and in buffers.
let asked = 0;
process.on('SIGUSR2', () => {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  console.log(`live ${++asked}: ${(heapUsed + arrayBuffers) / 2 ** 20} MiB`);
});
