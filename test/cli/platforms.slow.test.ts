import { copyFileSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLI, ROOT, serving, startProgram, startUfsm } from '../support/command.js';
import { folder } from '../support/folder.js';
import { connectClient } from '../support/mqtt.js';
import { describeWith, findProgram } from '../support/programs.js';

// `.ci/nodes` installs the programs node12 to node24.
const COUNTER = `name: counter
initial: on
data: { count: 0 }
events: [add]
states: { on: }
transitions: [{ event: add, do: [{ set: { count: data.count + 1 } }] }]
`;
const LAMP = `export default { name: 'lamp', initial: 'dark', states: { dark: {} } };`;
const PORTS = ['--mqtt-port', '0', '--http-port', 'none'];
/** libsql then fails to load, as it does on a system for which it has no build. */
const NO_ADDONS = '--no-addons';

async function finish(program, args, options) {
  const running = startProgram(program, args, options);
  return { code: await running.exited, stdout: running.stdout, stderr: running.stderr };
}

const tooOld = (release) =>
  new RegExp(`^ufsm: Node ${release.slice(4)}\\S+ is too old; install Node 22 or newer .*\n$`);

for (const release of ['node12', 'node18', 'node20.11']) {
  describeWith(release, `on ${release}`, () => {
    test('the command and the install step of npm start say the same one line', async () => {
      const said = await finish(findProgram(release), [CLI, 'run']);
      expect(said).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(tooOld(release)) });
      expect(await finish(findProgram(release), [`${ROOT}scripts/install.mjs`])).toEqual(said);
    });
  });
}

describeWith(['node18', 'npm'], 'on node18', () => {
  test.each(['start', 'test', 'run build'])('npm %s says that line and no more', async (script) => {
    // An npm that is newer than this Node may warn of it.
    const PATH = [dirname(realpathSync(findProgram('node18'))), process.env.PATH].join(delimiter);
    const npm = [realpathSync(findProgram('npm')), '--silent', ...script.split(' ')];
    const said = await finish(process.execPath, npm, { cwd: ROOT, env: { PATH } });
    expect(said).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(tooOld('node18')) });
  });

  test.each([
    ['index.js', 'startDaemon()'],
    ['tools/testing.js', 'simulate([])'],
  ])('%s rejects %s with that line', async (entry, call) => {
    const script = `import('${ROOT}dist/${entry}').then((ufsm) => ufsm.${call}).catch((error) => console.log(error.message))`;
    expect((await finish(findProgram('node18'), ['-e', script], { cwd: folder() })).stdout).toMatch(tooOld('node18'));
  });
});

function site() {
  const cwd = folder({ 'devices/counter.yaml': COUNTER });
  const start = ([program, ...flags]) => startProgram(program, [...flags, CLI, 'run', ...PORTS], { cwd });
  /** Counts one more, and gives the daemon and its count. */
  async function count(node) {
    const daemon = await serving(start(node));
    const client = await connectClient(daemon.mqtt, ['ufsm/counter/state']);
    await client.heard('ufsm/counter/state');
    await client.publish('ufsm/counter/event', 'add');
    await expect.poll(() => client.payloads('ufsm/counter/state')).toHaveLength(2);
    return Object.assign(daemon, { count: client.last('ufsm/counter/state').data.count });
  }
  return { cwd, start, count };
}

for (const release of ['node22', 'node24']) {
  describeWith(release, `where libsql cannot load, ${release}`, () => {
    const fallback = [findProgram(release), NO_ADDONS];

    test('takes turns with libsql on one store, through kills, and each locks the other out', async () => {
      const { start, count } = site();
      const turns = [fallback, [process.execPath], fallback];
      for (const [index, node] of turns.entries()) {
        const daemon = await count(node);
        expect(daemon.count).toBe(index + 1);
        const other = index + 1 < turns.length && start(turns[index + 1]);
        if (other) await other.printed(/another ufsm is using the data folder/);
        await daemon.stop('SIGKILL');
        expect(daemon.stderr).toBe('');
      }
    });

    test('reads the history of a released store, and sorts a recording', async () => {
      const cwd = folder({ 'counter.yaml': COUNTER });
      copyFileSync(join(ROOT, 'test/adapters/store/fixtures/format-1.db'), join(cwd, 'ufsm.db'));
      const args = [CLI, 'history', 'washer', '--data', '.', '--json'];
      const said = await finish(fallback[0], [NO_ADDONS, ...args], { cwd });
      expect(said.stdout).toContain('running.wash');
      expect(said).toEqual(await finish(process.execPath, args, { cwd }));
      const sort = `const { sorted } = await import('${ROOT}dist/tools/replay/recording/sort.js');
        for await (const { time } of sorted([{ time: 3 }, { time: 1 }, { time: 2 }])) console.log(String(time));`;
      expect((await finish(fallback[0], [NO_ADDONS, '--input-type=module', '-e', sort])).stdout).toBe('1\n2\n3\n');
    });
  });
}

describe('with no SQLite to use', () => {
  test('the daemon names the cause and the ways out', async () => {
    const own = Number.parseInt(process.versions.node, 10) > 20 ? ['--no-experimental-sqlite'] : [];
    const daemon = site().start([process.execPath, NO_ADDONS, ...own]);
    expect(await daemon.exited).toBe(1);
    expect(daemon.stderr).toMatch(
      /^ufsm: there is no SQLite to use: libsql cannot be loaded .*Node 22.15.*--data none.*\n$/,
    );
  });

  test('a wrong UFSM_SQLITE is refused', async () => {
    const daemon = startUfsm(['run', ...PORTS], { cwd: site().cwd, env: { UFSM_SQLITE: 'better' } });
    expect(await daemon.exited).toBe(1);
    expect(daemon.stderr).toBe('ufsm: UFSM_SQLITE must be "libsql" or "node", not "better"\n');
  });
});

if (process.arch === 'x64') {
  describeWith(['qemu-x86_64', 'node22'], 'on a processor without SSE4.1', () => {
    const store = (...node) => {
      const script = `const { openStore } = await import('${ROOT}dist/adapters/store/open.js');
        await openStore('data', {}).then((store) => console.log('open', store.recovered), (error) => console.log(error.message));`;
      const args = ['-cpu', 'qemu64', ...node, '--input-type=module', '-e', script];
      return finish(findProgram('qemu-x86_64'), args, { cwd: folder() });
    };

    test("the store opens on Node's own SQLite, and without that it says why it cannot", async () => {
      const node = findProgram('node22');
      const [own, none] = await Promise.all([store(node), store(node, '--no-experimental-sqlite')]);
      expect(own).toMatchObject({ code: 0, stdout: 'open false\n' });
      expect(none.stdout).toMatch(/would crash on this processor, which lacks SSE4.1.*CPU type to "host"/);
    });
  });
}

test('where esbuild crashes, a TypeScript device says so, and YAML devices run', async () => {
  const cwd = folder({ 'devices/counter.yaml': COUNTER, 'devices/lamp.ts': LAMP, crash: '#!/bin/sh\nkill -ILL $$\n' });
  await finish('chmod', ['+x', join(cwd, 'crash')]);
  const daemon = await serving(startUfsm(['run', ...PORTS], { cwd, env: { ESBUILD_BINARY_PATH: join(cwd, 'crash') } }));
  expect(daemon.stdout).toMatch(/lamp.ts: TypeScript and JavaScript need esbuild, which does not run .*in YAML/);
  await (await connectClient(daemon.mqtt, ['ufsm/counter/state'])).heard('ufsm/counter/state');
});
