import { spawn } from 'node:child_process';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = `${ROOT}dist/cli/main.js`;

/** A loopback port that was free a moment ago. */
export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Starts a program, collects what it prints, and kills it when the test ends. */
export function startProgram(program, args, { env, input, ...options } = {}) {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('UFSM_')));
  const child = spawn(program, args, { env: { ...inherited, ...env }, ...options });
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
        const ended = await Promise.race([this.exited.then(() => true), new Promise((done) => setTimeout(done, 10))]);
        if (ended && !pattern.test(this.output)) throw new Error(`ended without ${pattern}:\n${this.output}`);
      }
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      running[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => running.stop('SIGKILL'));
  return running;
}

export const startUfsm = (args, options) => startProgram(process.execPath, [CLI, ...args], options);

/** Runs `ufsm` to its end. */
export async function ufsm(args, options) {
  const running = startUfsm(args, options);
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr };
}

/** Starts `ufsm run` on free ports and waits until it serves. Later flags win, so `args` may set any of them. */
export async function runDaemon(args, options) {
  const [mqttPort, httpPort] = [await freePort(), await freePort()];
  const ports = ['--mqtt-port', `${mqttPort}`, '--http-port', `${httpPort}`];
  const running = startUfsm(['run', '--data', 'none', ...ports, ...args], options);
  await running.printed(/ufsm is running/);
  return Object.assign(running, {
    mqttPort,
    httpPort,
    mqtt: `mqtt://127.0.0.1:${mqttPort}`,
    http: `http://127.0.0.1:${httpPort}`,
  });
}
