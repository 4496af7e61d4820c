import { equal } from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { pump, startDriver } from './driver.mjs';
import { startNodeRed } from './node-red.mjs';
import { bytesWritten, CLI, cpuMicroseconds, folder, here, mosquitto, node, ufsm } from './rig.mjs';
import { interleave, median, print } from './table.mjs';

/** How to start each side, and what it prints when it is ready. */
const SIDES = {
  ufsm: [(broker, data) => ufsm(here('counter.yaml'), broker, data), /ufsm is running/],
  'MQTT.js echo, no disk': [(broker) => node([here('sides/glue.mjs'), 'echo', broker.url]), /ready/],
  'Node-RED, no disk': [startNodeRed, /Connected to broker/],
  'XState, a sync an event': [(broker, data) => node([here('sides/glue.mjs'), 'xstate', broker.url, data]), /ready/],
};

/** Kills the daemon, so that only what it had stored can count, and reads the count back after a restart. */
async function checkStored(running, broker, data, expected) {
  await running.stop('SIGKILL');
  const again = ufsm(here('counter.yaml'), broker, data);
  await again.printed(/ufsm is running/);
  const reply = execFileSync(process.execPath, [CLI, 'send', 'counter', 'finish', '--broker', broker.url, '--json']);
  equal(JSON.parse(reply).state.data.n, expected);
  await again.stop();
}

async function measure(side) {
  const [broker, data] = [await mosquitto(), folder()];
  const [begin, ready] = SIDES[side];
  const running = await begin(broker, data);
  await running.printed(ready);
  await sleep(300);
  const driver = await startDriver(broker, 'ufsm/counter/state');
  let n = 0;
  const check = (state) => (state.seq === 0 ? 'skip' : equal(state.data.n, ++n));
  const press = (count, inFlight) =>
    pump(driver, { count, inFlight, topicOf: () => 'ufsm/counter/event', payload: 'press', check });
  const cost = async (count, inFlight) => {
    const [cpu, bytes] = [cpuMicroseconds(running.pid), bytesWritten(running.pid)];
    const run = await press(count, inFlight);
    return {
      ...run,
      cpu: (cpuMicroseconds(running.pid) - cpu) / count,
      bytes: (bytesWritten(running.pid) - bytes) / count,
    };
  };

  await press(10_000, 200);
  const many = await cost(30_000, 200);
  // At Nagle's 44 ms a trip, 3,000 would take minutes.
  const single = await cost(median((await press(20, 1)).trips) > 10 ? 100 : 3000, 1);
  driver.end();
  if (side === 'ufsm') await checkStored(running, broker, data, n);
  await running.stop();
  await broker.stop();
  return {
    'events/s': (many.trips.length * 1000) / many.elapsed,
    'CPU µs an event': many.cpu,
    'disk bytes an event': many.bytes,
    'median ms': median(single.trips),
    'CPU µs a single event': single.cpu,
    'disk bytes a single event': single.bytes,
  };
}

export async function broker() {
  const results = await interleave(Object.keys(SIDES), measure);
  const columns = (from, to) =>
    Object.fromEntries(
      Object.entries(results).map(([side, all]) => [side, Object.fromEntries(Object.entries(all).slice(from, to))]),
    );
  print('Through Mosquitto: QoS 1 event in, retained state out, 200 in flight', columns(0, 3), 'events/s');
  print('Through Mosquitto: one at a time', columns(3, 6), 'median ms');
}
