// Usage: npm run bench [-- engine | broker | footprint | keyed | routing | replay | slow-disk | cluster …]. ROUNDS sets how many runs each median is of.
import { cpus } from 'node:os';
import { broker } from './broker.mjs';
import { cluster } from './cluster.mjs';
import { engine } from './engine.mjs';
import { footprint } from './footprint.mjs';
import { keyed } from './keyed.mjs';
import { replay } from './replay.mjs';
import { routing } from './routing.mjs';
import { slowDisk } from './slow-disk.mjs';

const SUITES = { engine, broker, footprint, keyed, routing, replay, 'slow-disk': slowDisk, cluster };
const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SUITES);
if (!asked.every((name) => Object.hasOwn(SUITES, name))) {
  console.error(`usage: npm run bench [-- ${Object.keys(SUITES).join(' | ')}]`);
  process.exit(2);
}
console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}`);
for (const name of asked) await SUITES[name]();
