import { expect, onTestFinished } from 'vitest';
import { connectNats } from '../../../src/adapters/cluster/nats/connection.js';
import { askStatus } from '../../../src/daemon/cluster/status.js';
import { runDaemon } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { Tasmota } from '../../support/hardware/tasmota.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { connectClient } from '../../support/mqtt.js';
import { startNats } from '../../support/nats.js';

export const PROGRAMS = ['nats-server', 'mosquitto'];

export const HEATER = `name: heater
initial: idle
events: [heat, rest, burst]
outputs: { relay: { tasmota: heater } }
states:
  idle:
  heating: { outputs: { relay: on } }
  bursting: { outputs: { relay: on }, timeout: { after: 1s, to: idle } }
transitions:
  - { event: heat, to: heating }
  - { event: burst, to: bursting }
  - { event: rest, to: idle }
`;

export const COUNTER = `name: counter
keyed: true
initial: counting
data: { count: 0 }
events: [add]
states: { counting: }
transitions: [{ event: add, do: { set: { count: data.count + 1 } } }]
`;

/** Asks whichever daemon beats next for the cluster's status. */
async function statusReader(urls) {
  const nats = await connectNats(urls, 'ufsm');
  onTestFinished(() => nats.connection.close());
  return () => askStatus(nats);
}

/** NATS, Mosquitto and a client that hears all states. `start(id)` adds a daemon with those device files. */
export async function startCluster(files, { shards = 1, servers = 1 } = {}) {
  const [nats, broker] = await Promise.all([
    startNats({ count: servers }),
    startMosquitto({ config: ['max_queued_messages 100000'] }),
  ]);
  const client = await connectClient(broker.url, ['ufsm/#']);
  const status = await statusReader(nats.urls);
  const devices = folder(files);
  const daemons = {};
  const cluster = {
    nats,
    broker,
    client,
    status,
    devices,
    daemons,
    async start(id, { args = [], path = devices, ...options } = {}) {
      const flags = ['--cluster', nats.urls, '--shards', `${shards}`, '--broker', broker.url, '--id', id];
      daemons[id] = await runDaemon([path, ...flags, ...args], options);
      return daemons[id];
    },
    /** Waits until exactly these daemons run the shards, evenly. Gives each shard's owner. */
    async settled(...ids) {
      let owners = [];
      const look = async () => {
        const found = await status();
        owners = found.shards.map(({ owner, state }) => (state === 'running' ? owner : null));
        const counts = ids.map((id) => owners.filter((owner) => owner === id).length);
        const even = Math.max(...counts) - Math.min(...counts) <= 1 && owners.every((owner) => ids.includes(owner));
        const up = found.daemons.flatMap(({ id, state }) => (state === 'up' ? id : []));
        return even && up.join() === ids.toSorted().join() ? 'settled' : found;
      };
      await expect.poll(look).toBe('settled');
      for (let shard = 0; shard < shards; shard++)
        await expect.poll(() => client.last(`ufsm/_daemon/shard-${shard}/status`)).toBe('online');
      return owners;
    },
    send: (name, event, more) => client.publish(`ufsm/${name}/event`, { event, ...more }),
    state: (name) => client.last(`ufsm/${name}/state`),
  };
  return cluster;
}

export const levelsOf = (plug) => plug.relays[0].changes.map(({ on }) => on);

/** Two daemons, and a heater that is on. `owner` has shard 0. */
export async function heating(options, more) {
  const cluster = await startCluster({ 'heater.yaml': HEATER, 'counter.yaml': COUNTER, ...more }, options);
  const plug = await new Tasmota(cluster.broker.url, 'heater').connect();
  await Promise.all([cluster.start('a'), cluster.start('b')]);
  const [owner] = await cluster.settled('a', 'b');
  await cluster.send('heater', 'heat');
  await expect.poll(() => plug.on).toBe(true);
  return { cluster, plug, owner, other: owner === 'a' ? 'b' : 'a' };
}
