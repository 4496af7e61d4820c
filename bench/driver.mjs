import { EventEmitter, once } from 'node:events';
import { connect } from 'node:net';
import { generate, parser } from 'mqtt-packet';

/**
 * The sender and listener of the load, subscribed to `filter`. It answers a whole read with one write: MQTT.js writes each
 * packet by itself, and as the driver it would be the slowest part of the loop.
 */
export async function startDriver({ port }, filter, listener) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  const driver = new EventEmitter();
  // A retained message can come in one piece with the SUBACK, before the caller has the driver.
  if (listener !== undefined) driver.on('publish', listener);
  let unwritten = [];
  let id = 0;
  const send = (packet) => {
    if (unwritten.push(generate(packet)) > 1) return;
    process.nextTick(() => {
      socket.write(Buffer.concat(unwritten));
      unwritten = [];
    });
  };
  const packets = parser().on('packet', ({ cmd, qos, messageId, topic, payload }) => {
    if (cmd === 'publish' && qos === 1) send({ cmd: 'puback', messageId });
    driver.emit(cmd, topic, payload);
  });
  socket.on('data', (chunk) => packets.parse(chunk));
  send({ cmd: 'connect', clientId: 'driver', keepalive: 0 });
  send({ cmd: 'subscribe', messageId: 1, subscriptions: [{ topic: filter, qos: 1 }] });
  await once(driver, 'suback');
  return Object.assign(driver, {
    publish(topic, payload) {
      id = (id % 65_535) + 1;
      send({ cmd: 'publish', topic, payload, qos: 1, messageId: id });
    },
    end: () => socket.destroy(),
  });
}

/**
 * Publishes `count` QoS 1 events with `inFlight` of them unanswered at a time. `check` gets each state, and must throw for
 * a wrong one. Resolves to the milliseconds that each round trip took, and that all of them took.
 */
export function pump(driver, { count, inFlight, topicOf, payload, check }) {
  return new Promise((resolve, reject) => {
    const sentAt = new Float64Array(count);
    const trips = [];
    const began = performance.now();
    let sent = 0;
    const send = () => {
      sentAt[sent] = performance.now();
      driver.publish(topicOf(sent++), payload);
    };
    const patience = setTimeout(() => reject(new Error(`only ${trips.length} of ${count} states came`)), 300_000);
    const listener = (topic, message) => {
      try {
        if (check(JSON.parse(message), topic) === 'skip') return;
      } catch (error) {
        reject(error);
      }
      trips.push(performance.now() - sentAt[trips.length]);
      if (sent < count) send();
      if (trips.length < count) return;
      clearTimeout(patience);
      driver.off('publish', listener);
      resolve({ trips, elapsed: performance.now() - began });
    };
    driver.on('publish', listener);
    while (sent < Math.min(inFlight, count)) send();
  });
}
