// Ends a script on a Node that is too old, as src/device/platform/node-version.ts does once it is built.
import zlib from 'node:zlib';

if (typeof zlib.crc32 !== 'function') {
  const fix = 'install Node 22 or newer from https://nodejs.org (20.19 also works)';
  console.error(`ufsm: Node ${process.versions.node} is too old; ${fix}`);
  process.exit(1);
}
