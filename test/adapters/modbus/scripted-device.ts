import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { readPoint, useWire, writePoint } from '../../../src/adapters/modbus/client.js';
import { crc } from '../../../src/adapters/modbus/rtu.js';

export function rtuFrame(unit, message) {
  const body = Buffer.from([unit, ...message]);
  return Buffer.concat([body, Buffer.from([crc(body) & 0xff, crc(body) >> 8])]);
}

/**
 * A Modbus device on loopback whose timing the test decides. Holding register n has 100 + n. `react` gets each request, and
 * answers it at once unless it is replaced.
 */
export async function scriptedDevice(protocol) {
  const device = { requests: [], sockets: [], react: (request) => request.answer() };
  const server = createServer((socket) => {
    device.sockets.push(socket.setNoDelay().on('error', () => {}));
    socket.on('data', (bytes) => {
      const [unit, ...message] = protocol === 'tcp' ? bytes.subarray(6) : bytes.subarray(0, -2);
      const [code, , address] = message;
      const frame = (answer = code === 3 ? [3, 2, 0, 100 + address] : message.slice(0, 5)) =>
        protocol === 'tcp'
          ? Buffer.from([...bytes.subarray(0, 5), answer.length + 1, unit, ...answer])
          : rtuFrame(unit, answer);
      const request = { unit, code, address, bytes, socket, frame, answer: (answer) => socket.write(frame(answer)) };
      device.requests.push(request);
      device.react(request);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const wire = { host: '127.0.0.1', port: server.address().port, protocol };
  const point = (address, { unit = 1, timeout = 30_000 }) => ({
    wire,
    unit,
    table: 'holding',
    address,
    type: 'uint16',
    wordOrder: 'big',
    responseTimeout: timeout,
  });
  const access = ({ signal = new AbortController().signal, purpose = 'check' }) => ({ signal, purpose });
  const release = useWire({ wire });
  onTestFinished(() => {
    release();
    server.close();
    for (const socket of device.sockets) socket.destroy();
  });
  return Object.assign(device, {
    release,
    read: (address, options = {}) => readPoint(point(address, options), access(options)),
    write: (address, options = {}) => writePoint(point(address, options), 7, access({ purpose: 'level', ...options })),
    /** Leaves one read without an answer, and gives its request. */
    async missed(address, unit = 1) {
      const { react } = device;
      const heard = new Promise((resolve) => (device.react = resolve));
      const failure = await device.read(address, { unit, timeout: 20 }).then(() => 'it was answered', String);
      if (!failure.includes('gave no answer')) throw new Error(failure);
      const request = await heard;
      device.react = react;
      return request;
    },
  });
}
