import { startUfsm } from '../../../support/command.js';
import { folder } from '../../../support/folder.js';
import { startMosquitto } from '../../../support/mosquitto.js';
import { startNats } from '../../../support/nats.js';
import { startLink } from './link.js';
import { watchOrder } from './order.js';

export const SHARDS = 3;

const portOf = (url) => Number(new URL(url).port);

/**
 * Three computers, each with a NATS server and a daemon, and a link that can be cut for every connection between two
 * programs. The broker is a Mosquitto on a fourth, or each computer's own NATS.
 */
export async function startComputers(files, { broker: kind, program }) {
  const routes = [];
  const via = async (from, to, port) => {
    const link = await startLink(port);
    routes.push({ link, ends: [from, to] });
    return link.port;
  };
  const nats = await startNats({ count: 3, mqtt: kind === 'nats', program, via });
  const mosquitto = kind === 'nats' ? undefined : await startMosquitto({ config: ['max_queued_messages 1000000'] });
  const brokers = nats.servers.map(({ mqtt }) => mosquitto?.url ?? mqtt);
  const devices = folder(files);
  const published = watchOrder();

  const computers = await Promise.all(
    nats.servers.map(async (server, n) => {
      const toServers = await Promise.all(nats.servers.map(({ port }) => startLink(port)));
      const toBroker = await startLink(portOf(brokers[n]), published.tap);
      const urls = [...toServers.slice(n), ...toServers.slice(0, n)].map(({ port }) => `nats://127.0.0.1:${port}`);
      const flags = [
        '--cluster',
        urls.join(),
        '--shards',
        `${SHARDS}`,
        '--broker',
        `mqtt://127.0.0.1:${toBroker.port}`,
      ];
      const own = ['--id', `pi${n}`, '--data', folder(), '--http-port', 'none'];
      const runs = [];
      const daemon = {
        start: () => void runs.push(startUfsm(['run', devices, ...flags, ...own])),
        stop: (signal) => runs.at(-1).stop(signal),
        signal: (signal) => runs.at(-1).child.kill(signal),
        runs,
      };
      daemon.start();
      return { server, daemon, toServers, toBroker };
    }),
  );
  for (const [n, computer] of computers.entries()) {
    computer.routes = routes.flatMap(({ link, ends }) => (ends.includes(n) ? link : []));
    const others = computers.filter((other) => other !== computer);
    computer.cable = [
      ...computer.routes,
      ...computer.toServers.filter((_, to) => to !== n),
      ...others.map(({ toServers }) => toServers[n]),
      ...(mosquitto === undefined ? [] : [computer.toBroker]),
    ];
  }
  return { computers, brokers, nats, published };
}

const killed = (pick) => async (computer) => {
  await Promise.all(pick(computer).map((program) => program.stop('SIGKILL')));
  return () => Promise.all(pick(computer).map((program) => program.start()));
};

const frozen = (pick) => (computer) => {
  for (const program of pick(computer)) program.signal('SIGSTOP');
  return () => pick(computer).map((program) => program.signal('SIGCONT'));
};

const cut = (pick, how) => (computer) => {
  for (const link of pick(computer)) link.set(how);
  return () => pick(computer).map((link) => link.set('whole'));
};

/** Each does something to one computer, and gives the function that undoes it. */
export const FAULTS = {
  'kill a daemon': killed(({ daemon }) => [daemon]),
  'kill a server': killed(({ server }) => [server]),
  'kill a computer': killed(({ daemon, server }) => [daemon, server]),
  'freeze a daemon': frozen(({ daemon }) => [daemon]),
  'freeze a server': frozen(({ server }) => [server]),
  'freeze a computer': frozen(({ daemon, server }) => [daemon, server]),
  'silence a daemon towards NATS': cut(({ toServers }) => toServers, 'silent'),
  'cut a daemon from NATS': cut(({ toServers }) => toServers, 'broken'),
  'silence a daemon towards the broker': cut(({ toBroker }) => [toBroker], 'silent'),
  'cut a daemon from the broker': cut(({ toBroker }) => [toBroker], 'broken'),
  'cut a server from the others': cut(({ routes }) => routes, 'broken'),
  'pull a cable': cut(({ cable }) => cable, 'silent'),
  async 'restart a daemon'({ daemon }) {
    await daemon.stop('SIGTERM');
    return () => daemon.start();
  },
};
