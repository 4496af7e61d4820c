import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launch } from '../../../../src/daemon/start.js';
import { runDaemon } from '../../../support/command.js';
import { folder } from '../../../support/folder.js';
import { LAMP, startEditor } from './editor.js';

const BLUEPRINT = LAMP.replace('name: lamp', 'params: { topic: string }').replace('lamp/set', '"{{ params.topic }}"');
const user = (name) => `name: ${name}\nuse: base.yaml\nwith: { topic: ${name}/set }\n`;
const described = (words) => LAMP.replace('\n', `\ndescription: ${words}\n`);

test('a daemon starts on an empty folder, and runs the first file that is saved', async () => {
  const { ask, put, check, onDisk, runtime } = await startEditor();
  expect((await ask('GET', '/ui/snapshot')).json.editing).toEqual({ empty: true, files: {} });
  expect(await check('lamp.yaml', LAMP, true)).toMatchObject({
    problems: [],
    diagram: expect.stringContaining('<svg'),
  });
  const saved = await put('lamp.yaml', LAMP);
  expect(saved).toMatchObject({ status: 201, json: { applied: true, device: 'lamp', etag: saved.etag } });
  expect(onDisk('lamp.yaml')).toBe(LAMP);
  expect(runtime.stateOf({ machine: 'lamp' })).toBe('dark');
  expect((await ask('GET', '/api/files')).json.files).toMatchObject([
    { name: 'lamp.yaml', etag: saved.etag, device: 'lamp', kind: 'device' },
  ]);
  expect((await ask('GET', '/ui/snapshot')).json.editing).toEqual({ empty: false, files: { lamp: 'lamp.yaml' } });
});

test('without --edit every route answers 403, and with it the token, the host and the origin are checked', async () => {
  const files = { 'devices/lamp.yaml': LAMP };
  const draft = { name: 'lamp.yaml', text: LAMP };
  const routes = [
    ['GET', '/api/files'],
    ['GET', '/api/files/lamp.yaml'],
    ['GET', '/api/files/lamp.yaml/versions'],
    ['PUT', '/api/files/lamp.yaml', described('Changed.')],
    ['DELETE', '/api/files/lamp.yaml'],
    ...['check', 'trial', 'scenario', 'replay'].map((route) => ['POST', `/api/drafts/${route}`, draft]),
  ];
  const cases = [
    [{ edit: false }, {}, 403],
    [{ httpToken: 'key' }, {}, 401],
    [{ httpToken: 'key' }, { authorization: 'Bearer key', origin: 'http://other.example' }, 403],
    [{}, { host: 'other.example' }, 403],
  ];
  for (const [options, headers, status] of cases) {
    const { ask, onDisk } = await startEditor(files, options);
    for (const [method, path, body] of routes)
      expect((await ask(method, path, body, { ...headers, 'if-match': '*' })).status, `${method} ${path}`).toBe(status);
    if (options.edit === false) expect((await ask('GET', '/edit/elk-worker.js')).status).toBe(404);
    expect(onDisk('lamp.yaml')).toBe(LAMP);
  }
});

test('the command loads nothing of the editor without UFSM_EDIT, and with it starts on an empty folder', async () => {
  const loaded = async (files, env) => {
    const daemon = await runDaemon([folder(files)], { env: { ...env, NODE_DEBUG: 'esm' } });
    for (const path of ['ui/snapshot', 'api/files']) await (await fetch(`${daemon.http}/${path}`)).text();
    await daemon.stop();
    expect(daemon.stderr).toContain('web/api/site.js');
    return daemon.stderr.includes('web/api/edit/');
  };
  expect(await loaded({ 'lamp.yaml': LAMP })).toBe(false);
  expect(await loaded({}, { UFSM_EDIT: 'true' })).toBe(true);
});

test('--edit says what it lacks: a folder, the dashboard, or a token beyond loopback', async () => {
  const root = folder({ 'lamp.yaml': LAMP });
  const options = { devices: [root], data: 'none', mqttPort: 0, httpPort: 0, logLevel: 'silent', edit: true };
  await expect(launch({ ...options, devices: [join(root, 'lamp.yaml')] })).rejects.toThrow('--edit needs a folder');
  await expect(launch({ ...options, httpPort: 'none' })).rejects.toThrow('--edit needs the dashboard');
  await expect(launch({ ...options, httpHost: '0.0.0.0' })).rejects.toThrow('needs a token');
  await (await launch({ ...options, devices: [join(root, 'new/devices')] })).stop();
  expect(statSync(join(root, 'new/devices')).isDirectory()).toBe(true);
});

test('a change on disk is a conflict, and is never overwritten', async () => {
  const { get, put, remove, ask, onDisk, devices } = await startEditor({ 'devices/lamp.yaml': LAMP });
  const file = join(devices, 'lamp.yaml');
  const seen = { 'if-match': (await get('lamp.yaml')).etag };
  expect((await ask('PUT', '/api/files/lamp.yaml', described('Blind.'))).status).toBe(428);
  expect((await put('lamp.yaml', LAMP, { 'if-none-match': '*' })).status).toBe(412);

  // Of two saves from one version, one wins.
  const both = await Promise.all(['One.', 'Two.'].map((words) => put('lamp.yaml', described(words), seen)));
  expect(both.map(({ status }) => status).sort()).toEqual([200, 412]);

  const mine = { 'if-match': `W/${(await get('lamp.yaml')).etag}` };
  writeFileSync(file, described('Theirs.'));
  const { etag } = await get('lamp.yaml');
  expect(await put('lamp.yaml', described('Mine.'), mine)).toMatchObject({ status: 412, etag });
  expect((await remove('lamp.yaml', mine)).status).toBe(412);
  expect(onDisk('lamp.yaml')).toBe(described('Theirs.'));

  rmSync(file);
  expect((await put('lamp.yaml', LAMP, { 'if-match': etag })).json.message).toMatch(/has been deleted/);
  expect(readdirSync(devices)).toEqual([]);
});

test('a text that does not load, or takes the name of another device, is not saved', async () => {
  const { put, onDisk, devices } = await startEditor({ 'devices/lamp.yaml': LAMP }, { limits: { deviceFile: 1000 } });
  expect(await put('lamp.yaml', LAMP.replace('to: lit', 'to: lid'))).toMatchObject({
    status: 422,
    json: {
      message: expect.stringMatching(/^lamp.yaml:10:37: unknown state "lid"/),
      problems: [{ line: 10, column: 37 }],
    },
  });
  expect((await put('lamp.yaml', '')).status).toBe(422);
  expect((await put('lamp.yaml', described('x'.repeat(1000)))).status).toBe(413);
  expect((await put('twin.yaml', LAMP)).json.problems).toEqual([
    {
      file: 'twin.yaml',
      line: 1,
      column: 1,
      message: 'the name "lamp" is already that of lamp.yaml; give this device another',
    },
  ]);
  expect([readdirSync(devices), onDisk('lamp.yaml')]).toEqual([['lamp.yaml'], LAMP]);
});

test('a blueprint is checked with the devices that use it, and they take its change', async () => {
  const { put, remove, check, runtime } = await startEditor({
    'devices/base.yaml': BLUEPRINT,
    'devices/hall.yaml': user('hall'),
    'devices/porch.yaml': user('porch'),
  });
  const renamed = await put('base.yaml', BLUEPRINT.replaceAll('topic', 'target'));
  expect(renamed.status).toBe(422);
  for (const name of ['hall', 'porch']) expect(renamed.text).toContain(`see line 3 of ${name}.yaml`);
  expect((await remove('base.yaml')).json.message).toMatch(/used by hall.yaml, porch.yaml/);

  const always = BLUEPRINT.replace('  dark:\n', '  dark: { outputs: { bulb: on } }\n');
  expect(await check('base.yaml', always)).toMatchObject({
    kind: 'blueprint',
    consequences: expect.arrayContaining(
      ['hall', 'porch'].map((name) => `${name}: its output bulb is off now, and goes on.`),
    ),
  });
  expect((await put('base.yaml', always)).json).toMatchObject({ applied: true });
  await expect.poll(() => runtime.outputs({ machine: 'porch' })).toMatchObject([{ wanted: true }]);
});

test('the answer says so when the daemon does not take a saved file', async () => {
  const text = LAMP.replace('to: lit }', 'to: lit, do: { http: !secret hook } }');
  const { put, devices, runtime, onDisk } = await startEditor({
    'devices/secrets.yaml': 'hook: http://127.0.0.1:9/',
    'devices/lamp.yaml': text,
  });
  const before = runtime.devices.get('lamp');
  writeFileSync(join(devices, 'secrets.yaml'), '');
  expect(await put('lamp.yaml', `${text}# Edited.\n`)).toMatchObject({
    status: 200,
    json: { applied: false, device: 'lamp', problems: [expect.stringContaining('there is no secret "hook"')] },
  });
  expect(onDisk('lamp.yaml')).toContain('# Edited.');
  expect(runtime.devices.get('lamp')).toBe(before);
});

test('a save keeps the mode, the encoding and the line ends, and replaces the file in one move', async () => {
  const windows = (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const { get, put, devices } = await startEditor({
    'devices/lamp.yaml': windows(described('Küche.')),
    'devices/.ufsm-0123456789ab.tmp': 'Left by a power cut.',
  });
  const file = join(devices, 'lamp.yaml');
  chmodSync(file, 0o640);
  const { ino } = statSync(file);
  expect((await get('lamp.yaml')).text).toBe(described('Küche.'));
  expect((await put('lamp.yaml', described('Büro.'))).json.applied).toBe(true);
  expect(readFileSync(file)).toEqual(windows(described('Büro.')));
  expect(statSync(file).mode & 0o777).toBe(0o640);
  expect(statSync(file).ino).not.toBe(ino);
  expect(readdirSync(devices)).toEqual(['lamp.yaml']);
});

test('earlier versions outlast a restart, and a deleted file can be restored', async () => {
  const root = folder({ 'devices/lamp.yaml': LAMP });
  const options = { root, data: join(root, 'data') };
  const first = await startEditor({}, options);
  await first.put('lamp.yaml', described('Second.'));
  await first.send('lamp', 'press');
  expect((await first.remove('lamp.yaml')).json).toMatchObject({ ok: true, applied: true });
  expect([first.runtime.devices.size, existsSync(join(first.devices, 'lamp.yaml'))]).toEqual([0, false]);
  await first.daemon.stop();

  const { ask, put, check, runtime } = await startEditor({}, options);
  expect((await ask('GET', '/api/files')).json).toMatchObject({ files: [], deleted: [{ name: 'lamp.yaml' }] });
  const { versions } = (await ask('GET', '/api/files/lamp.yaml/versions')).json;
  const texts = await Promise.all(
    versions.map(async ({ id }) => (await ask('GET', `/api/files/lamp.yaml/versions/${id}`)).text),
  );
  expect(texts).toEqual([described('Second.'), LAMP]);
  expect((await check('lamp.yaml', texts[0])).consequences).toEqual([
    expect.stringMatching(/has run here before.* in "lit"/),
    'lamp: its output bulb may go on at once.',
  ]);
  await put('lamp.yaml', texts[0]);
  expect(runtime.stateOf({ machine: 'lamp' })).toBe('lit');
});

test('a folder that cannot be written says why, and nothing is lost', async () => {
  const root = folder({ 'devices/lamp.yaml': LAMP, 'data/versions': 'A file, where a folder is needed.' });
  const { put, ask, onDisk, devices } = await startEditor({}, { root, data: join(root, 'data') });
  expect(await put('lamp.yaml', described('New.'))).toMatchObject({
    status: 507,
    json: { message: expect.stringContaining('cannot be kept in the data folder') },
  });
  chmodSync(devices, 0o555);
  onTestFinished(() => chmodSync(devices, 0o755));
  // Root may write anywhere.
  if (process.getuid() !== 0) {
    const message = expect.stringMatching(/the device folder is read-only for the user that runs ufsm/);
    expect(await put('lamp.yaml', described('New.'))).toMatchObject({ status: 403, json: { message } });
    expect((await ask('GET', '/api/files')).json.readOnly).toEqual(message);
  }
  expect(onDisk('lamp.yaml')).toBe(LAMP);
});
