// Runs in the guest, and does what the tests ask over a virtio port: one JSON object a line, each way.
import { spawn } from 'node:child_process';
import { closeSync, createReadStream, mkdirSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';

// A test that signals `node` does not mean this process.
process.title = 'rig-agent';
const port = openSync('/dev/virtio-ports/agent', 'r+');

function send(message) {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let sent = 0; sent < bytes.length; ) sent += writeSync(port, bytes, sent);
}

const requests = {
  run: ({ command }) =>
    new Promise((resolve, reject) => {
      const child = spawn('/bin/bash', ['-c', command], { cwd: '/home/pi/home', stdio: ['ignore', 'pipe', 'pipe'] });
      const printed = { stdout: '', stderr: '' };
      for (const name of ['stdout', 'stderr']) {
        child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
      }
      child.on('error', reject).on('close', (code, signal) => resolve({ code: code ?? signal, ...printed }));
    }),
  put({ path, base64, mode }) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, Buffer.from(base64, 'base64'), { mode });
  },
  // On another thread, as a train of pulses takes as long as its write.
  write: ({ path, text }) => writeFile(path, text, { flag: 'a' }),
  read: ({ path }) => readFileSync(path, 'utf8'),
};

createInterface({ input: createReadStream('', { fd: port }) }).on('line', async (line) => {
  const { id, kind, ...request } = JSON.parse(line);
  try {
    send({ id, result: await requests[kind](request) });
  } catch (error) {
    send({ id, error: error.message });
  }
});

// At a shutdown this comes after every service has stopped.
process.on('SIGTERM', () => {
  send({ id: 'last', result: readFileSync('/sys/kernel/debug/pi_header/timeline', 'utf8') });
  closeSync(port);
  process.kill(process.pid, 'SIGKILL');
});
send({ id: 'ready' });
