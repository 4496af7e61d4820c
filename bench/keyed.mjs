import { equal } from 'node:assert/strict';
import { pump, startDriver } from './driver.mjs';
import { cpuMicroseconds, folder, mosquitto, residentMiB, ufsm } from './rig.mjs';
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

export async function keyedLoad(broker, size, inFlight) {
  const driver = await startDriver(broker, 'ufsm/sensor/+/state');
  const counts = new Uint32Array(size);
  const check = (state, topic) => (state.seq === 0 ? 'skip' : equal(state.data.n, ++counts[topic.split('/')[2]]));
  // A prime stride reaches every key, and never two that are stored side by side in a row.
  const topicOf = (index) => `ufsm/sensor/${(index * 7919) % size}/event`;
  const send = (count) => pump(driver, { count, inFlight, topicOf, payload: 'seen', check });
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

export async function keyed() {
  print(
    'Keyed instances, each with a timer',
    await interleave(['100000 keys', '10000 keys'], measure),
    'CPU µs an event',
  );
}
