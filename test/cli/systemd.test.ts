import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { systemdUnit } from '../../src/cli/systemd/unit.js';
import { CLI } from '../support/command.js';
import { folder } from '../support/folder.js';
import { describeWith } from '../support/programs.js';

const settings = (unit) => unit.split('\n').filter((line) => /^\w+=/.test(line));

test('the unit runs the daemon in the folder, as the user, with the hardware groups', () => {
  const unit = systemdUnit({
    folder: '/srv/50% off',
    user: 'pi',
    node: '/bin/node',
    cli: '/a b/main.js',
    groups: ['gpio', 'input'],
  });
  expect(settings(unit)).toEqual(
    expect.arrayContaining([
      'User=pi',
      'SupplementaryGroups=gpio input',
      'WorkingDirectory=/srv/50%% off',
      'ReadWritePaths="/srv/50%% off"',
      'ExecStart="/bin/node" "/a b/main.js" run',
      'After=network.target mosquitto.service nats-server.service',
      'ExecStopPost=-"/bin/node" "/a b/main.js" safe',
    ]),
  );
});

test('its hardening leaves Node its compiler, and the daemon its GPIO chips, keyboards and /proc', () => {
  const lines = settings(systemdUnit({ folder: '/srv/ufsm' }));
  expect(lines).toEqual(
    expect.arrayContaining(['DeviceAllow=char-gpiochip rw', 'DeviceAllow=char-input r', 'KillMode=mixed']),
  );
  expect(
    lines.filter((line) => /^(MemoryDenyWriteExecute|Private(Devices|Users|Network)|ProcSubset)=/.test(line)),
  ).toEqual([]);
});

describeWith('timeout', 'the wait for the clock', () => {
  /** Runs the unit's own line, where each second of sleep is one of uptime. Gives the uptime at its end. */
  function waitUntil(uptime, timedatectl) {
    const home = folder({ uptime: `${uptime}.25 1.00\n` });
    const programs = { timedatectl, sleep: 'IFS=. read up _ < uptime; echo "$((up + $1)).25 1.00" > uptime' };
    for (const [name, text] of Object.entries(programs))
      writeFileSync(join(home, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
    const [, script] = /^ExecStartPre=-\/bin\/sh -c '(.*)'$/m.exec(systemdUnit({ folder: home }));
    const line = script.replaceAll('$$', '$').replace('/proc/uptime', 'uptime');
    spawnSync('sh', ['-c', line], { cwd: home, env: { PATH: `${home}:${process.env.PATH}` } });
    return Number.parseInt(readFileSync(join(home, 'uptime'), 'utf8'), 10);
  }

  test.each([
    ['ends when the clock is set', 50, 'echo yes; grep -q ^52 uptime && echo yes || echo no', 52],
    ['ends a minute after the boot of a computer that is offline', 57, 'echo yes; echo no', 60],
    ['does not hold up a later restart', 4000, 'echo yes; echo no', 4000],
    ['is left out with NTP off', 20, 'echo no; echo no', 20],
    ['is left out where nothing can tell', 20, 'exit 1', 20],
  ])('%s', (_, uptime, timedatectl, end) => {
    expect(waitUntil(uptime, timedatectl)).toBe(end);
  });
});

test.each(['/srv/a\nExecStartPre=/bin/x', '/srv/"a"', '/srv/a\\', '/srv/$HOME'])('the folder %j is refused', (path) => {
  expect(() => systemdUnit({ folder: path })).toThrow('a systemd unit cannot hold');
});

describeWith('systemd-analyze', 'systemd', () => {
  function analyze(unit, ...args) {
    const file = join(folder({ 'ufsm.service': unit }), 'ufsm.service');
    const { stdout, stderr } = spawnSync('systemd-analyze', [...args, file], { encoding: 'utf8' });
    return (stdout + stderr).split('\n').filter((line) => line.includes('ufsm.service'));
  }
  const unit = systemdUnit({ folder: "/home/pi/Ada's 100% house", user: 'pi', cli: CLI });

  test('has no complaint about the unit, though it has about a wrong one', () => {
    expect(analyze(unit, 'verify')).toEqual([]);
    expect(analyze(unit.replace('KillMode=mixed', 'KillMode=mix'), 'verify')).not.toEqual([]);
  });

  test('rates its exposure as OK', () => {
    expect(analyze(unit, 'security', '--offline=true').join()).toMatch(/exposure level for ufsm.service: [0-2]\.\d OK/);
  });
});
