import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/command.js';

test('where /proc shows glibc, libsql loads with no diagnostic report, and a program can still ask for one', () => {
  const script = `import { existsSync, readFileSync } from 'node:fs';
    import { libsqlDriver } from '${ROOT}dist/adapters/store/driver/libsql.js';
    const { getReport } = process.report;
    let asked = 0;
    const counting = () => (asked++, getReport.call(process.report));
    process.report.getReport = counting;
    await libsqlDriver().runAside('SELECT 1', []);
    const glibc = existsSync('/proc/self/maps') && readFileSync('/proc/self/maps', 'latin1').includes('libc.so.6');
    console.log(JSON.stringify({ asked: glibc ? asked : 0, restored: process.report.getReport === counting }));`;
  const said = execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' });
  expect(JSON.parse(said)).toEqual({ asked: 0, restored: true });
});
