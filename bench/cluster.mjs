import { equal } from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runnable, unpack } from '../interop/brokers/debian.mjs';
import { pump, startDriver } from './driver.mjs';
import { keyedLoad, SENSOR } from './keyed.mjs';
import {
  CLI,
  cpuMicroseconds,
  folder,
  freePort,
  here,
  mosquitto,
  node,
  residentMiB,
  start,
  ufsm,
  ufsmArguments,
  until,
} from './rig.mjs';
import { interleave, print } from './table.mjs';

const KEYS = 100_000;
const EVENTS = 50_000;
const WITH_LIVE_HEAP = ['--expose-gc', '--import', here('sides/live-heap.mjs')];

/** Three servers that sync each write, as the manual sets them up. */
async function natsServers() {
  const program = runnable(await unpack('sid', ['mosquitto', 'nats-server']), 'usr/sbin/nats-server');
  const ports = [];
  for (let n = 0; n < 3; n++) ports.push({ port: await freePort(), route: await freePort() });
  const routes = ports.map(({ route }) => `"nats://127.0.0.1:${route}"`);
  const servers = ports.map(({ port, route }, n) => {
    const lines = [
      `server_name: n${n}`,
      `listen: "127.0.0.1:${port}"`,
      `jetstream { store_dir: "${folder()}", sync_interval: always }`,
      `cluster { name: bench, listen: "127.0.0.1:${route}", routes: [${routes}] }`,
    ];
    return start(program, ['-c', join(folder({ 'nats.conf': lines.join('\n') }), 'nats.conf')]);
  });
  for (const server of servers) await server.printed(/Server is ready/);
  return { servers, urls: ports.map(({ port }) => `nats://127.0.0.1:${port}`) };
}

/** Daemon n prefers server n, as on one computer. */
async function startCluster(devices, count, shards) {
  const [broker, { servers, urls }] = [await mosquitto(), await natsServers()];
  const daemons = Array.from({ length: count }, (_, n) => {
    const own = [...urls.slice(n % 3), ...urls.slice(0, n % 3)].join();
    const flags = ['--cluster', own, '--shards', `${shards}`, '--id', `${n}`];
    return node([...WITH_LIVE_HEAP, ...ufsmArguments(devices, broker, folder()), ...flags]);
  });
  for (const daemon of daemons) await daemon.printed(/Joined the cluster/);
  const status = () => JSON.parse(execFileSync(process.execPath, [CLI, 'cluster', '--json', '--cluster', urls.join()]));
  await until('the shards to spread', () => {
    const all = status().shards;
    return (
      all.every(({ state }) => state === 'running') &&
      new Set(all.map(({ owner }) => owner)).size === Math.min(count, shards)
    );
  });
  await sleep(1000);
  const stop = async () => {
    for (const program of [...daemons, ...servers]) await program.stop('SIGKILL');
    await broker.stop();
  };
  return { broker, servers, daemons, urls, status, stop };
}

/** Runs `work`, and gives its result with the CPU microseconds that each program spent on one of its events. */
async function costOf(programs, events, work) {
  const before = programs.map(({ pid }) => cpuMicroseconds(pid));
  const result = await work();
  return { ...result, cpu: programs.map(({ pid }, n) => (cpuMicroseconds(pid) - before[n]) / events) };
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

async function alone(devices) {
  const broker = await mosquitto();
  const daemon = ufsm(devices, broker, folder());
  await daemon.printed(/ufsm is running/);
  return { broker, servers: [], daemons: [daemon], stop: () => daemon.stop().then(broker.stop) };
}

async function rate(side) {
  const devices = here('counter.yaml');
  const { broker, servers, daemons, stop } = await (side === 'one daemon'
    ? alone(devices)
    : startCluster(devices, 1, 1));
  const driver = await startDriver(broker, 'ufsm/counter/state');
  let n = 0;
  const check = (state) => (state.seq === 0 ? 'skip' : equal(state.data.n, ++n));
  const press = (count, inFlight) =>
    pump(driver, { count, inFlight, topicOf: () => 'ufsm/counter/event', payload: 'press', check });
  await press(10_000, 200);
  const { elapsed, cpu } = await costOf([...daemons, ...servers], 30_000, () => press(30_000, 200));
  const single = await press(500, 1);
  driver.end();
  await stop();
  return {
    'events/s': 30_000_000 / elapsed,
    "the daemon's CPU µs an event": cpu[0],
    "the servers'": sum(cpu.slice(1)),
    'ms one at a time': single.elapsed / 500,
  };
}

/** @param time Counts the times that this daemon has been asked. */
async function liveMiB(daemon, time) {
  const answer = new RegExp(`live ${time}: ([\\d.]+) MiB`);
  process.kill(daemon.pid, 'SIGUSR2');
  await daemon.printed(answer);
  return Number(answer.exec(daemon.output)[1]);
}

async function scale(side) {
  const count = Number.parseInt(side, 10);
  const { broker, servers, daemons, stop } = await startCluster(folder({ 'sensor.yaml': SENSOR }), count, count);
  const emptyHeap = await Promise.all(daemons.map((daemon) => liveMiB(daemon, 1)));
  const empty = daemons.map(({ pid }) => residentMiB(pid));
  const { send, end } = await keyedLoad(broker, KEYS, 200 * count);
  await send(KEYS);
  const { elapsed, cpu } = await costOf([...daemons, ...servers, broker], EVENTS, () => send(EVENTS));
  const grown = daemons.map(({ pid }, n) => residentMiB(pid) - empty[n]);
  const live = await Promise.all(daemons.map(async (daemon, n) => (await liveMiB(daemon, 2)) - emptyHeap[n]));
  end();
  await stop();
  return {
    "the busiest daemon's CPU µs an event": Math.max(...cpu.slice(0, count)),
    "its machines' MiB": Math.max(...live),
    'resident MiB that it gained': Math.max(...grown),
    "the servers' CPU µs": sum(cpu.slice(count, -1)),
    "the broker's": cpu.at(-1),
    'events/s': (EVENTS * 1000) / elapsed,
  };
}

/** From the kill of the owner until an event that is sent at that moment has been applied. */
async function takeover(side) {
  const { broker, servers, daemons, status, stop } = await startCluster(here('counter.yaml'), 3, 1);
  const driver = await startDriver(broker, 'ufsm/counter/state');
  const owner = Number(status().shards[0].owner);
  // The worst server to lose is the one that leads the log.
  const leader = servers.find(({ output }) => /new stream leader for .*_LOG_0/.test(output));
  const began = performance.now();
  await Promise.all(
    [daemons[owner], ...(side === 'a daemon' ? [] : [leader])].map((program) => program.stop('SIGKILL')),
  );
  const check = (state) => (state.seq === 0 ? 'skip' : equal(state.data.n, 1));
  await pump(driver, { count: 1, inFlight: 1, topicOf: () => 'ufsm/counter/event', payload: 'press', check });
  const seconds = (performance.now() - began) / 1000;
  driver.end();
  await stop();
  return { seconds };
}

export async function cluster() {
  print(
    'Takeover after SIGKILL of',
    await interleave(['a daemon', 'a daemon and the leading server'], takeover),
    'seconds',
  );
  print('200 in flight, three replicas', await interleave(['one daemon', 'a cluster'], rate), 'events/s');
  print('100,000 keys', await interleave(['1 daemon', '4 daemons'], scale), "the busiest daemon's CPU µs an event");
}
