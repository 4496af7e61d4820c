// Software emulation is some twenty times slower than its host, and each guest takes a core.
export default {
  globalSetup: ['test/support/build.ts', 'interop/pi/rig/build.ts'],
  reporters: ['verbose'],
  maxWorkers: 1,
  testTimeout: 900_000,
  hookTimeout: 900_000,
  expect: { poll: { timeout: 180_000, interval: 250 } },
};
