// Software emulation is some forty times slower than its host, and each guest takes a core.
export default {
  globalSetup: ['test/support/build.ts', 'interop/pi/rig/build.ts'],
  reporters: ['verbose'],
  maxWorkers: 1,
  testTimeout: 1_800_000,
  hookTimeout: 1_800_000,
  expect: { poll: { timeout: 300_000, interval: 1000 } },
};
