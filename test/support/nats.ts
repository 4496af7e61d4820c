import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { freePort, startProgram } from './command.js';
import { folder } from './folder.js';
import { findProgram } from './programs.js';

/** Whether the servers can place a stream on all of them within a few seconds. */
async function isWhole(servers) {
  const connection = await connect({ servers: servers[0].url });
  const { streams } = await jetstreamManager(connection, { checkAPI: false, timeout: 500 });
  let whole = false;
  for (const until = Date.now() + 6000; !whole && Date.now() < until; await sleep(50)) {
    const made = streams.add({ name: 'probe', num_replicas: servers.length, storage: 'memory' });
    whole = await made.then(() => streams.delete('probe')).catch(() => false);
  }
  await connection.close();
  return whole;
}

/**
 * Private NATS servers with JetStream on loopback, killed when the test ends. Use it inside `describeWith('nats-server')`.
 * `config` adds lines to each one's configuration, and with `mqtt` each has an MQTT listener. `via` gives the port
 * through which one server reaches another's.
 */
export async function startNats({
  count = 1,
  config = [],
  mqtt = false,
  program = findProgram('nats-server'),
  via = (_from, _to, port) => port,
} = {}) {
  const ports = [];
  for (let n = 0; n < count; n++)
    ports.push({ port: await freePort(), route: await freePort(), mqtt: await freePort() });
  const routes = await Promise.all(
    ports.map((_, from) => Promise.all(ports.flatMap(({ route }, to) => (to === from ? [] : via(from, to, route))))),
  );
  // Servers tell each other of this address, where nothing listens, and so keep to the routes that they were given.
  const nowhere = `advertise: "127.0.0.1:${await freePort()}", no_advertise: true`;
  const servers = ports.map((own, n) => {
    const home = folder();
    const file = join(home, 'nats.conf');
    const urls = routes[n].map((port) => `"nats://127.0.0.1:${port}"`);
    const lines = [
      `server_name: n${n}`,
      `listen: "127.0.0.1:${own.port}"`,
      `jetstream { store_dir: "${home}" }`,
      ...(count > 1 ? [`cluster { name: test, listen: "127.0.0.1:${own.route}", ${nowhere}, routes: [${urls}] }`] : []),
      ...(mqtt ? [`mqtt { listen: "127.0.0.1:${own.mqtt}", ack_wait: "2s" }`] : []),
      ...config,
    ];
    writeFileSync(file, `${lines.join('\n')}\n`);
    let running = null;
    return {
      port: own.port,
      url: `nats://127.0.0.1:${own.port}`,
      mqtt: `mqtt://127.0.0.1:${own.mqtt}`,
      get log() {
        return running.output;
      },
      async start() {
        running = startProgram(program, ['-c', file]);
        await running.printed(/Server is ready/);
      },
      stop: (signal = 'SIGKILL') => running.stop(signal),
      signal: (signal) => running.child.kill(signal),
    };
  });
  await Promise.all(servers.map((server) => server.start()));
  // If two elect a leader before the third is routed to, 2.10 can take a minute to count that one in.
  while (count > 1 && !(await isWhole(servers))) {
    await Promise.all(servers.map((server) => server.stop()));
    await Promise.all(servers.map((server) => server.start()));
  }
  return { servers, urls: servers.map(({ url }) => url).join(',') };
}
