import { equal } from 'node:assert/strict';
import { join } from 'node:path';
import { CLI, folder, node } from './rig.mjs';
import { interleave, print } from './table.mjs';

const FAN = `
name: fan
initial: off
events: { reading: { co2: number }, silent: }
inputs: [{ mqtt: office/air, event: reading, stale: { after: 10m, event: silent } }]
states:
  off:
  airing: { enter: { publish: cmnd/fan/POWER, payload: "ON" }, timeout: { after: 1d, to: off } }
transitions:
  - { from: off, event: reading, when: event.co2 > 1000, to: airing }
  - { from: airing, event: reading, when: event.co2 < 800, to: off }
`;
const PEAK = "process.on('exit', () => console.log(process.resourceUsage().maxRSS));";
/** The air is bad for the second half of every 2,000 minutes, which is less than the timeout. */
const PERIOD = 2000;

function recording(rows) {
  const lines = Array.from({ length: rows }, (_, minute) => {
    const time = new Date(Date.UTC(2024, 0, 1) + minute * 60_000).toISOString();
    return `${time},${minute % PERIOD < PERIOD / 2 ? 600 : 1200}\n`;
  });
  return folder({ 'fan.yaml': FAN, 'peak.cjs': PEAK, 'air.csv': `time,co2\n${lines.join('')}` });
}

export async function replay() {
  const homes = { '1000000 rows': recording(1_000_000), '100000 rows': recording(100_000) };
  const results = await interleave(Object.keys(homes), async (side) => {
    const [device, peak, file] = ['fan.yaml', 'peak.cjs', 'air.csv'].map((name) => join(homes[side], name));
    const began = performance.now();
    const running = node(['--require', peak, CLI, 'replay', device, file, '--event', 'reading', '--json']);
    equal((await running.exited)[0], 0);
    const seconds = (performance.now() - began) / 1000;
    equal(running.output.match(/"state":"airing"/g).length, Number.parseInt(side, 10) / PERIOD);
    return { seconds, 'peak MiB': Number(running.output.trim().split('\n').at(-1)) / 1024 };
  });
  print('Replay of a CSV file', results);
}
