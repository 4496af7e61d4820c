import { equal } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { pump, startDriver } from './driver.mjs';
import { cpuMicroseconds, folder, mosquitto, peakMiB, residentMiB, ufsm, until } from './rig.mjs';
import { interleave, print } from './table.mjs';

export const SENSOR = `
name: sensor
keyed: true
initial: quiet
data: { n: 0 }
events: { seen: }
states:
  quiet:
  active: { timeout: { after: 1h, to: quiet } }
transitions:
  - { event: seen, to: active, do: { set: { n: data.n + 1 } } }
`;
const EVENTS = 50_000;
const LARGE = [1_000_000, 100_000];
const ROOM = ['--max-instances', String(Math.max(...LARGE))];

export async function keyedLoad(broker, size, inFlight) {
  const driver = await startDriver(broker, 'ufsm/sensor/+/state');
  const counts = new Uint32Array(size);
  const check = (state, topic) => (state.seq === 0 ? 'skip' : equal(state.data.n, ++counts[topic.split('/')[2]]));
  // A prime stride reaches every key, and never two that are stored side by side in a row.
  const topicOf = (index) => `ufsm/sensor/${(index * 7919) % size}/event`;
  const send = (count, from = 0) =>
    pump(driver, { count, inFlight, topicOf: (index) => topicOf(from + index), payload: 'seen', check });
  return { send, end: driver.end };
}

async function measure(side) {
  const size = Number.parseInt(side, 10);
  const [broker, devices, data] = [await mosquitto(), folder({ 'sensor.yaml': SENSOR }), folder()];
  let running = ufsm(devices, broker, data);
  await running.printed(/ufsm is running/);
  const { send, end } = await keyedLoad(broker, size, 200);
  await send(size);
  const cpu = cpuMicroseconds(running.pid);
  const { elapsed } = await send(EVENTS);
  const figures = {
    'events/s': (EVENTS * 1000) / elapsed,
    'CPU µs an event': (cpuMicroseconds(running.pid) - cpu) / EVENTS,
    MiB: residentMiB(running.pid),
  };
  end();
  await running.stop();
  const began = performance.now();
  running = ufsm(devices, broker, data);
  await running.printed(new RegExp(`"${size} keyed".*ufsm is running`));
  figures['restart ms'] = performance.now() - began;
  await running.stop();
  await broker.stop();
  return figures;
}

/** A broker and a data folder with that many machines, and what it took to make them. */
async function filled(size) {
  const [broker, devices, data] = [await mosquitto(), folder({ 'sensor.yaml': SENSOR }), folder()];
  const running = ufsm(devices, broker, data, ...ROOM);
  await running.printed(/ufsm is running/);
  const { send, end } = await keyedLoad(broker, size, 200);
  for (let made = 0; made < size; made += EVENTS) await send(EVENTS, made);
  const [cpu, peak] = [cpuMicroseconds(running.pid), peakMiB(running.pid)];
  await send(EVENTS);
  const making = {
    'CPU µs a new key': cpu / size,
    'peak MiB, making them': peak,
    'CPU µs an event': (cpuMicroseconds(running.pid) - cpu) / EVENTS,
  };
  end();
  await running.stop();
  return { broker, devices, data, size, making, restarts: 0 };
}

/** An event waits at the broker as the process starts. Memory is read once every state has been published again. */
async function restart(site) {
  const { broker, devices, data, size } = site;
  const key = ++site.restarts;
  const counts = [];
  const hear = (_, payload) => counts.push(JSON.parse(payload).data.n);
  const driver = await startDriver(broker, `ufsm/sensor/${key}/state`, hear);
  await until('the retained state', () => counts.length > 0);
  driver.publish(`ufsm/sensor/${key}/event`, 'seen');
  const began = performance.now();
  const running = ufsm(devices, broker, data, ...ROOM);
  await until('the answer', () => counts.at(-1) === counts[0] + 1);
  const figures = {
    'first answer ms': performance.now() - began,
    'CPU ms until then': cpuMicroseconds(running.pid) / 1000,
  };
  await running.printed(new RegExp(`"${size} keyed".*ufsm is running`));
  for (let cpu = 0; cpu + 20_000 < cpuMicroseconds(running.pid); await sleep(1000)) cpu = cpuMicroseconds(running.pid);
  figures['CPU s until quiet'] = cpuMicroseconds(running.pid) / 1e6;
  figures.MiB = residentMiB(running.pid);
  figures['peak MiB'] = peakMiB(running.pid);
  driver.end();
  await running.stop();
  return figures;
}

async function large() {
  const sites = {};
  for (const size of LARGE) sites[`${size} keys`] = await filled(size);
  const making = Object.fromEntries(Object.entries(sites).map(([side, site]) => [side, site.making]));
  print('Many keyed instances, each with a timer', making, 'CPU µs an event');
  print('Their restart', await interleave(Object.keys(sites), (side) => restart(sites[side])), 'first answer ms');
  for (const { broker } of Object.values(sites)) await broker.stop();
}

export async function keyed() {
  print(
    'Keyed instances, each with a timer',
    await interleave(['100000 keys', '10000 keys'], measure),
    'CPU µs an event',
  );
  await large();
}
