import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { noSkips } from './test/support/no-skips.mjs';

const source = (path) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

// No test trusts an outside authority, and reading them can be half of what it costs to start Node.
delete process.env.NODE_EXTRA_CA_CERTS;
// From Node 22 on, the many short processes that tests start then share their compiled code.
process.env.NODE_COMPILE_CACHE ??= fileURLToPath(new URL('node_modules/.cache/node', import.meta.url));
// On a Pi, tests must reach the stand-ins on their PATH, and never a real line.
process.env.UFSM_GPIO = 'gpiod';

export default defineConfig({
  resolve: {
    alias: [
      { find: /^ufsm$/, replacement: source('index.ts') },
      { find: /^ufsm\/core$/, replacement: source('core/index.ts') },
      { find: /^ufsm\/testing$/, replacement: source('tools/testing.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/build.ts',
    // Generous, because a Pi is slow: no test measures speed.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    // More than a small machine has cores, as a test spends much of its time waiting for a process or the disk.
    maxWorkers: 4,
    // Files share a worker, and so load the source once. What a test changes in its process it must put back.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    ...(process.env.UFSM_TEST_ALL && { reporters: ['default', noSkips] }),
    coverage: {
      include: ['src/**/*.{ts,tsx}'],
      reporter: ['text-summary', 'html'],
    },
  },
});
