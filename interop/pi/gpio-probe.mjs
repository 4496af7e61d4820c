// Runs in the guest. Switches GPIO20 with the installed product's driver, and prints when it asked and what that cost.
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

const SOURCES = '/usr/local/lib/node_modules/ufsm/dist/adapters/sources';
const { startGpioOutput } = await import(`${SOURCES}/gpio/output.js`);
const { stampNow } = await import(`${SOURCES}/gpio/access.js`);

/** In KiB, with shared pages divided among those that use them. */
const memoryOf = (pid) => Number(/^Pss: +(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]);
const children = () => readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').match(/\d+/g) ?? [];

let driver;
await new Promise((resolve, reject) => {
  const output = { gpio: 'GPIO20', activeLow: false, safe: false };
  driver = startGpioOutput(output, false, (fault) => (fault === undefined ? resolve() : reject(new Error(fault))));
});
await setTimeout(3000);
const kibibytes = children().reduce((sum, pid) => sum + memoryOf(pid), 0);

const asked = [];
const level = () => /^line 20 (\d)/m.exec(readFileSync('/sys/kernel/debug/pi_header/state', 'utf8'))[1] === '1';
for (let turn = 0; turn < Number(process.argv[2]); turn++) {
  const on = turn % 2 === 0;
  asked.push(stampNow());
  driver.set(on);
  do await setTimeout(500);
  while (level() !== on);
}
await driver.stop(false);
console.log(JSON.stringify({ asked, kibibytes }));
