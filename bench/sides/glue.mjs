// The counter on MQTT.js alone: as a bare echo, or on XState with its snapshot synced to disk for each event.
import { fdatasyncSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';

const [side, url, folder] = process.argv.slice(2);

function bare() {
  let n = 0;
  return () => ++n;
}

async function durable() {
  const { assign, createActor, createMachine } = await import('xstate');
  const on = { press: { actions: assign({ n: ({ context }) => context.n + 1 }) } };
  const actor = createActor(
    createMachine({ initial: 'counting', context: { n: 0 }, states: { counting: { on } } }),
  ).start();
  // Overwriting one block in place is the cheapest sync that there is.
  const file = openSync(join(folder, 'snapshot.json'), 'w');
  return (event) => {
    actor.send({ type: event });
    writeSync(file, JSON.stringify(actor.getPersistedSnapshot()).padEnd(512), 0);
    fdatasyncSync(file);
    return actor.getSnapshot().context.n;
  };
}

const step = side === 'echo' ? bare() : await durable();
const client = await connectAsync(url);
client.stream.setNoDelay(true);
client.on('message', (_, payload) => {
  const event = payload.toString();
  const n = step(event);
  const state = {
    state: 'counting',
    previous: 'counting',
    event,
    data: { n },
    seq: n,
    since: '2026-01-01T00:00:00.000Z',
  };
  client.publish('ufsm/counter/state', JSON.stringify(state), { qos: 1, retain: true });
});
await client.subscribeAsync('ufsm/counter/event', { qos: 1 });
console.log('ready');
