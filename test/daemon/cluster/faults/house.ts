import { connect } from 'mqtt';
import { onTestFinished } from 'vitest';
import { watchOrder } from './order.js';

/** These fall in all three shards. */
export const KEYS = ['a', 'b', 'c', 'd', 'e', 'f'];
const MOST_UNCONFIRMED = 2000;
const AGAIN_MS = 3000;

const next = (key) =>
  `  - { event: note, when: event.from == '${key}' && event.n == data.${key} + 1, do: { set: { ${key}: event.n } } }`;

export const DEVICES = {
  // Its output only ever rises, so a command that is out of date shows.
  'counter.yaml': `name: counter
keyed: true
initial: counting
data: { count: 0 }
events: [add]
outputs: { gauge: { publish: "gauges/{{ key }}", payload: "{{ value }}", safe: 0, renew: 1s } }
states: { counting: { outputs: { gauge: data.count } } }
transitions:
  - event: add
    do: [{ set: { count: data.count + 1 } }, { send: ledger, event: note, data: { from: key, n: data.count } }]
`,
  'ledger.yaml': `name: ledger
initial: noting
data: { ${KEYS.map((key) => `${key}: 0`).join(', ')}, wrong: 0 }
events: { note: { from: string, n: number } }
states: { noting: }
transitions:
${KEYS.map(next).join('\n')}
  - { event: note, do: { set: { wrong: data.wrong + 1 } } }
`,
  'heater.yaml': `name: heater
initial: idle
events: [heat, rest]
outputs: { relay: { publish: cmnd/heater, confirm: { mqtt: stat/heater, within: 2s }, availability: tele/heater } }
states: { idle: , heating: { outputs: { relay: on } } }
transitions: [{ event: heat, to: heating }, { event: rest, to: idle }]
`,
};

/** A client that goes on to the next broker whenever it loses one. It keeps nothing for later. */
function roaming(urls, onConnect, onMessage) {
  let [turn, over, client] = [0, false, null];
  const open = () => {
    const own = connect(urls[turn++ % urls.length], { reconnectPeriod: 0, keepalive: 2, connectTimeout: 3000 });
    client = own.on('error', () => {});
    own.on('connect', () => onConnect(own));
    own.on('message', (topic, bytes, packet) => onMessage?.(topic, String(bytes), packet, own));
    own.once('close', () => {
      own.end(true);
      setTimeout(() => over || open(), 100);
    });
  };
  open();
  onTestFinished(() => {
    over = true;
    client.end(true);
  });
  return () => (client.connected ? client : undefined);
}

/**
 * Sensors that send, a relay, and a listener that notes whatever goes back in time. With `ids`, an event that the broker
 * has not confirmed is sent again, as a sender has to if its broker can die.
 */
export function startHouse(brokers, { ids }) {
  const { backwards, note } = watchOrder();
  const house = { sent: Object.fromEntries(KEYS.map((key) => [key, 0])), states: {}, backwards, relay: false };
  const online = new Set();
  roaming(
    brokers,
    (client) => client.subscribe(['ufsm/+/state', 'ufsm/+/+/state', 'gauges/+', 'ufsm/_daemon/+/status'], () => {}),
    (topic, text, { retain }) => {
      if (topic.endsWith('/status')) return void (text === 'online' && topic.includes('/shard-') && online.add(topic));
      const state = topic.startsWith('ufsm/') ? JSON.parse(text) : undefined;
      // What a broker has retained may lag behind what it has passed on.
      if (!retain) note(topic, text);
      if (state !== undefined && state.seq >= (house.states[topic]?.seq ?? 0)) house.states[topic] = state;
    },
  );
  roaming(
    brokers.toReversed(),
    (client) => client.subscribe('cmnd/heater', () => client.publish('tele/heater', 'online', () => {})),
    (_topic, text, _packet, client) => {
      house.relay = text === 'ON';
      client.publish('stat/heater', text, () => {});
    },
  );

  const sender = roaming(brokers, () => {});
  const unconfirmed = new Map();
  let serial = 0;
  const publish = (event) => {
    unconfirmed.set(event, performance.now());
    sender()?.publish(event.topic, event.payload, { qos: 1 }, (error) => error || unconfirmed.delete(event));
  };
  const retries = setInterval(() => {
    for (const [event, at] of unconfirmed) if (ids && performance.now() - at > AGAIN_MS) publish(event);
  }, 500);
  onTestFinished(() => clearInterval(retries));
  return Object.assign(house, {
    unconfirmed,
    shardsOnline: () => online.size,
    state: (name) => house.states[`ufsm/${name}/state`],
    /** False if the event could not be sent just now. */
    send(name, event) {
      if (sender() === undefined || unconfirmed.size >= MOST_UNCONFIRMED) return false;
      publish({ topic: `ufsm/${name}/event`, payload: JSON.stringify({ event, id: ids ? `${++serial}` : undefined }) });
      return true;
    },
  });
}
