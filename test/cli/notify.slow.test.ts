import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serving, startProgram, startUfsm } from '../support/command.js';
import { folder } from '../support/folder.js';
import { connectClient } from '../support/mqtt.js';
import { describeWith } from '../support/programs.js';

/** systemd's end of the socket. Reading without the descriptors closes them, which `systemd-notify` waits for. */
const MANAGER = `
import socket, sys
notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
notify.bind(sys.argv[1])
print('listening', flush=True)
while True: print(notify.recv(4096).decode(), flush=True)`;

/** It loads once the file `load` is there. Its handler holds the event loop, in no way that ufsm can end, until `go` is. */
const DEVICE = `
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
while (!existsSync('load')) await new Promise((resolve) => setTimeout(resolve, 20));
const hang = () => void execFileSync('sh', ['-c', 'echo "$NOTIFY_SOCKET" > hanging; until [ -e go ] || [ ! -e load ]; do sleep 0.05; done']);
export default { name: 'slow', initial: 'idle', events: ['hang'], states: { idle: {} }, transitions: [{ event: 'hang', do: hang }] };`;

describeWith(['systemd-notify', 'python3'], 'under systemd', () => {
  test('a start asks for time until it is ready, and the watchdog is then fed only while the event loop turns', async () => {
    const cwd = folder({ 'devices/slow.ts': DEVICE });
    const manager = startProgram('python3', ['-c', MANAGER, join(cwd, 'notify')]);
    await manager.printed(/listening/);
    const count = (word) => manager.stdout.split(word).length - 1;
    const env = { NOTIFY_SOCKET: join(cwd, 'notify'), WATCHDOG_USEC: '1200000' };
    const args = ['run', '--data', 'none', '--mqtt-port', '0', '--http-port', 'none'];
    const daemon = startUfsm(args, { cwd, env });
    await expect.poll(() => count('EXTEND_TIMEOUT_USEC=300000000')).toBeGreaterThan(1);
    expect(manager.stdout).not.toMatch(/READY|WATCHDOG/);

    writeFileSync(join(cwd, 'load'), '');
    await manager.printed(/READY=1.*WATCHDOG=1.*WATCHDOG=1/s);
    const client = await connectClient((await serving(daemon)).mqtt);
    await client.publish('ufsm/slow/event', 'hang', { qos: 0 });
    await expect.poll(() => existsSync(join(cwd, 'hanging')) && readFileSync(join(cwd, 'hanging'), 'utf8')).toBe('\n');

    // A second daemon, which is never ready, beats the time in which the first would have fed it many times.
    startUfsm(args, { cwd: folder({ 'devices/slow.ts': DEVICE }), env });
    const beats = (more) => expect.poll(() => count('EXTEND')).toBeGreaterThan(count('EXTEND') + more);
    await beats(2);
    const fed = count('WATCHDOG=1');
    await beats(4);
    expect(count('WATCHDOG=1')).toBe(fed);
    writeFileSync(join(cwd, 'go'), '');
    await expect.poll(() => count('WATCHDOG=1')).toBeGreaterThan(fed);
  });
});
