import { equal } from 'node:assert/strict';
import { pump, startDriver } from './driver.mjs';
import { cpuMicroseconds, folder, mosquitto, residentMiB, ufsm } from './rig.mjs';
import { interleave, print } from './table.mjs';

const EVENTS = 20_000;

const meter = (index) => `
name: meter${index}
initial: counting
data: { n: 0 }
events: [pulse]
inputs: [{ mqtt: house/meter${index}/+, event: pulse }]
states: [counting]
transitions: [{ event: pulse, do: { set: { n: data.n + 1 } } }]
`;

/** The same ten devices get all the messages, however many others are loaded. */
async function measure(side) {
  const size = Number.parseInt(side, 10);
  const files = Object.fromEntries(Array.from({ length: size }, (_, index) => [`meter${index}.yaml`, meter(index)]));
  const broker = await mosquitto();
  const running = ufsm(folder(files), broker, folder());
  await running.printed(/ufsm is running/);
  const driver = await startDriver(broker, 'ufsm/+/state');
  const counts = new Uint32Array(10);
  const check = (state, topic) => (state.seq === 0 ? 'skip' : equal(state.data.n, ++counts[topic.match(/\d+/)[0]]));
  const topicOf = (index) => `house/meter${index % 10}/pulse`;
  const send = (count) => pump(driver, { count, inFlight: 200, topicOf, payload: '1', check });

  await send(EVENTS / 2);
  const cpu = cpuMicroseconds(running.pid);
  await send(EVENTS);
  const figures = { 'CPU µs an event': (cpuMicroseconds(running.pid) - cpu) / EVENTS, MiB: residentMiB(running.pid) };
  driver.end();
  await running.stop();
  await broker.stop();
  return figures;
}

export async function routing() {
  print(
    'Devices loaded, each with an MQTT input',
    await interleave(['1000 devices', '10 devices'], measure),
    'CPU µs an event',
  );
}
