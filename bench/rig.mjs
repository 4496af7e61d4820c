// What the benchmarks share: child processes that end with the run, a private Mosquitto, and the daemon.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connectAsync } from 'mqtt';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const CLI = here('../dist/cli/main.js');

// Beside the project rather than in /tmp, which is often memory: a sync must reach a disk.
const home = mkdtempSync(here('.run-'));
const children = new Set();
let folders = 0;
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(home, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

/** A new folder that holds `files`, and is removed at the end of the run. */
export function folder(files = {}) {
  const path = join(home, String(++folders));
  mkdirSync(path);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(path, name), text);
  return path;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function until(what, holds, patience = 120_000) {
  for (const end = Date.now() + patience; !(await holds()); await sleep(2)) {
    if (Date.now() > end) throw new Error(`gave up waiting for ${what}`);
  }
}

export function start(program, args) {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('UFSM_')));
  const env = { ...inherited, NODE_ENV: 'production', PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  children.add(child);
  const running = {
    pid: child.pid,
    output: '',
    exited: once(child, 'close').finally(() => children.delete(child)),
    printed: (pattern) =>
      until(`${pattern}`, () => {
        if (!pattern.test(running.output) && !children.has(child))
          throw new Error(`${program} ended:\n${running.output}`);
        return pattern.test(running.output);
      }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return running.exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      running.output = (running.output + text).slice(-200_000);
    });
  }
  return running;
}

export const node = (args) => start(process.execPath, args);

/** Runs a side in a process of its own, and gives the JSON that it prints last. */
export async function ask(script, ...args) {
  const side = node(['--expose-gc', here(script), ...args.map(String)]);
  const [code] = await side.exited;
  if (code !== 0) throw new Error(`${script} ${args.join(' ')} failed:\n${side.output}`);
  return JSON.parse(side.output.trim().split('\n').at(-1));
}

/** The broker lets every client have 1,000 messages in flight, so that none is held back by its default of 20. */
export async function mosquitto() {
  const [port, path] = [await freePort(), folder()];
  const lines = [
    `user ${userInfo().username}`,
    `listener ${port} 127.0.0.1`,
    'allow_anonymous true',
    'set_tcp_nodelay true',
    'max_inflight_messages 1000',
    'max_queued_messages 0',
    'persistence true',
    `persistence_location ${path}/`,
  ];
  writeFileSync(join(path, 'mosquitto.conf'), `${lines.join('\n')}\n`);
  let running = null;
  const broker = {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    get pid() {
      return running.pid;
    },
    stop: () => running.stop(),
    async start() {
      running = start('mosquitto', ['-c', join(path, 'mosquitto.conf')]);
      await running.printed(/ running/);
    },
  };
  await broker.start();
  return broker;
}

export async function client(url, options) {
  const connection = await connectAsync(url, options);
  connection.stream.setNoDelay(true);
  return connection.on('connect', () => connection.stream.setNoDelay(true)).on('error', () => {});
}

export function ufsmArguments(devices, broker, data) {
  return [CLI, 'run', devices, '--broker', broker.url, '--data', data, '--http-port', '0'];
}

export const ufsm = (devices, broker, data, ...flags) => node([...ufsmArguments(devices, broker, data), ...flags]);

const proc = (pid, file, name) => Number(readFileSync(`/proc/${pid}/${file}`, 'utf8').match(`${name}:\\s*(\\d+)`)[1]);

export const residentMiB = (pid) => proc(pid, 'status', 'VmRSS') / 1024;
export const peakMiB = (pid) => proc(pid, 'status', 'VmHWM') / 1024;
export const bytesWritten = (pid) => proc(pid, 'io', '\nwrite_bytes');

/** User and system time of all threads. The kernel counts in ticks of 10 ms. */
export function cpuMicroseconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) * 10_000;
}
