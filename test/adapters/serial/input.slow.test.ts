import { execFileSync } from 'node:child_process';
import { constants, readdirSync, readlinkSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder } from '../../support/folder.js';
import { daemonWith } from '../../support/hardware/daemon.js';
import { cable } from '../../support/hardware/pty.js';
import { describeWith } from '../../support/programs.js';
import { started } from '../sources/hardware-rig.js';

const say = ({ far }, text) => writeFileSync(far, text, { flag: constants.O_WRONLY | constants.O_NOCTTY });

async function listening(keys) {
  const host = await started(keys);
  await expect.poll(() => host.working).toBe(true);
  return host;
}

function timesOpen(path) {
  const leadsThere = (descriptor) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`) === realpathSync(path);
    } catch {
      return false;
    }
  };
  return readdirSync('/proc/self/fd').filter(leadsThere).length;
}

describeWith(['socat', 'stty'], 'a serial input', () => {
  test('sets up its port, shares it, gives each line in its format, and lets go of it', async () => {
    const line = await cable();
    const port = { serial: line.near, baud: 115200, framing: '8N2' };
    const any = await listening(port);
    const [text, json] = [
      await listening({ ...port, format: 'text', maxLength: 6 }),
      await listening({ ...port, format: 'json' }),
    ];
    expect(String(execFileSync('stty', ['-a', '-F', line.near]))).toMatch(
      /speed 115200 baud.* cstopb.*-icanon.*-echo /s,
    );
    say(line, '21.50\r\n{"celsius":4}\nready\n1\x002\n7\n');
    await expect.poll(() => any.told).toEqual([21.5, { celsius: 4 }, 'ready', 7]);
    const damaged = expect.stringContaining('damaged on the wire');
    expect([text.told, text.faults]).toEqual([
      ['21.50', 'ready', '7'],
      [expect.stringContaining('longer than 6 bytes'), damaged],
    ]);
    expect([json.told, json.faults]).toEqual([
      [21.5, { celsius: 4 }, 7],
      ['the line "ready" is not JSON', damaged],
    ]);

    const rival = await started({ serial: line.near });
    await expect.poll(() => rival.faults).toEqual([expect.stringMatching(/in use for lines as .* at 115200 8N2/)]);
    expect(timesOpen(line.near)).toBe(1);
    for (const host of [rival, any, text, json]) await host.stop();
    await expect.poll(() => timesOpen(line.near)).toBe(0);
  });

  test('raises its fault when unplugged and stale when silent, and goes on when it is plugged in again', async () => {
    const line = await cable();
    const daemon = await daemonWith(`name: m
initial: waiting
events: { reading: { celsius: number }, lost: , silent: }
data: { celsius: 0, lost: 0 }
inputs: [{ serial: ${line.near}, event: reading, fault: lost, stale: { after: 300ms, event: silent } }]
states: [waiting, reading]
transitions:
  - { event: reading, to: reading, do: { set: { celsius: event.celsius } } }
  - { event: silent, to: waiting }
  - { event: lost, do: { set: { lost: data.lost + 1 } } }`);
    const repeating = (celsius) => () => {
      say(line, `{"celsius":${celsius}}\n`);
      return daemon.data().celsius;
    };
    await expect.poll(repeating(18)).toBe(18);
    await line.unplug();
    await expect.poll(daemon.faults).toContainEqual(expect.stringContaining('plug it in'));
    await expect.poll(() => daemon.view().state).toBe('waiting');
    await line.plug();
    await expect.poll(repeating(19)).toBe(19);
    expect([daemon.data().lost, daemon.faults().filter((fault) => /open|unplugged/.test(fault))]).toEqual([1, []]);
  });

  test('says why it cannot use a path', async () => {
    const line = await cable();
    for (const [keys, cause] of [
      [{ serial: join(folder({ file: '' }), 'file') }, 'it is not a serial port'],
      [{ serial: '/dev/null' }, 'it is not a serial port'],
      [{ serial: line.near, framing: '7E1' }, 'it cannot be set to 9600 7E1'],
    ]) {
      const host = await started(keys);
      await expect.poll(() => host.faults[0]).toContain(cause);
    }
  });
});
