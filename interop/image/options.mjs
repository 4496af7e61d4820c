// The first run makes a base from Debian's packages, and every run installs the dependencies afresh.
export default { testTimeout: 300_000, hookTimeout: 3_600_000, expect: { poll: { timeout: 120_000, interval: 500 } } };
