import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startProgram } from './command.js';
import { folder } from './folder.js';
import { findProgram } from './programs.js';

/**
 * Private NATS servers with JetStream on loopback, killed when the test ends. Use it inside `describeWith('nats-server')`.
 * `config` adds lines to each one's configuration, and with `mqtt` each has an MQTT listener.
 */
export async function startNats({ count = 1, config = [], mqtt = false, program = findProgram('nats-server') } = {}) {
  const ports = [];
  for (let n = 0; n < count; n++)
    ports.push({ port: await freePort(), route: await freePort(), mqtt: await freePort() });
  const routes = ports.map(({ route }) => `"nats://127.0.0.1:${route}"`).join(', ');
  const servers = ports.map((own, n) => {
    const home = folder();
    const file = join(home, 'nats.conf');
    const lines = [
      `server_name: n${n}`,
      `listen: "127.0.0.1:${own.port}"`,
      `jetstream { store_dir: "${home}" }`,
      ...(count > 1 ? [`cluster { name: test, listen: "127.0.0.1:${own.route}", routes: [${routes}] }`] : []),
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
  return { servers, urls: servers.map(({ url }) => url).join(',') };
}
