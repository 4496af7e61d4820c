import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { folder } from './folder.js';
import { reservePort } from './reserve-port.mjs';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = `${ROOT}dist/cli/main.js`;

/**
 * A loopback port that is reserved until the test ends. It is for a port that must refuse connections, be known
 * beforehand or outlast a restart; otherwise let the program take port 0.
 */
export async function freePort() {
  const { port, release } = await reservePort();
  onTestFinished(release);
  return port;
}

/** Starts a program, collects what it prints, and kills it when the test ends. */
export function startProgram(program, args, { env, input, ...options } = {}) {
  // The choice of SQLite holds for a whole run of the tests.
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^UFSM_(?!SQLITE$)/.test(name)));
  const child = spawn(program, args, { env: { ...inherited, UFSM_GPIO: 'gpiod', ...env }, ...options });
  const waiting = [];
  const running = {
    child,
    stdout: '',
    stderr: '',
    get output() {
      return this.stdout + this.stderr;
    },
    exited: new Promise((resolve, reject) => child.on('close', resolve).on('error', reject)),
    /** Resolves to the exit code. */
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return this.exited;
    },
    /** Resolves once the program has printed something that matches. */
    async printed(pattern) {
      while (!pattern.test(this.output)) {
        const ended = await Promise.race([this.exited.then(() => true), new Promise((wake) => waiting.push(wake))]);
        if (ended && !pattern.test(this.output)) throw new Error(`ended without ${pattern}:\n${this.output}`);
      }
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
      for (const wake of waiting.splice(0)) wake();
    });
  }
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => running.stop('SIGKILL'));
  return running;
}

/** Options under which a program's wall clock is `hours` ahead. */
export function later(hours) {
  const home = folder({ 'later.cjs': `const { now } = Date; Date.now = () => now() + ${hours} * 3_600_000;` });
  return { env: { NODE_OPTIONS: `--require "${home}/later.cjs"` } };
}

export const startUfsm = (args, options) => startProgram(process.execPath, [CLI, ...args], options);

/** Runs `ufsm` to its end. */
export async function ufsm(args, options) {
  const running = startUfsm(args, options);
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr };
}

/** Waits for the banner of `ufsm run`, in JSON or as a terminal gets it, and adds the addresses that it names. */
export async function serving(running) {
  await running.printed(/ufsm is running.*Try.*\n/s);
  const address = (name) => new RegExp(`(?:"${name}":"|^  ${name} +)(\\w+://[^\\s"]+)`, 'm').exec(running.stdout)?.[1];
  const [mqtt, http] = [address('broker'), address('dashboard')];
  const portOf = (url) => url && Number(new URL(url).port);
  return Object.assign(running, { mqtt, http, mqttPort: portOf(mqtt), httpPort: portOf(http) });
}

/** Starts `ufsm run` on ports of its own choice and waits until it serves. Later flags win, so `args` may set any. */
export const runDaemon = (args, options) =>
  serving(startUfsm(['run', '--data', 'none', '--mqtt-port', '0', '--http-port', '0', ...args], options));
