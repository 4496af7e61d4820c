import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { systemdUnit } from '../../src/cli/systemd.js';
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
