import { existsSync, linkSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { folder } from '../../../support/folder.js';
import { LAMP, startEditor } from './editor.js';

// Each test has dozens of drafts judged, by a process that gives way to all others on a busy machine.
vi.setConfig({ testTimeout: 240_000 });

const TOKEN = 'tiger-lily-4471';
const PRIVATE = 'nobody-may-read-this';

const meter = (inputs, name = 'meter') => `name: ${name}
initial: idle
events: { reading: { value: number } }
inputs: ${inputs}
states: [idle]
transitions: [{ event: reading }]
`;
const READS = 'event: reading, data: { value: value }';

const alarm = (action, name = 'alarm') => `name: ${name}
initial: quiet
events: [ring, hush]
states: [quiet, loud]
transitions:
  - { event: ring, to: loud, do: ${action} }
  - { event: hush, to: quiet }
`;
const NOTIFY = '{ http: "http://127.0.0.1:9/notify", headers: { Authorization: !secret token } }';

/** Checking, trying and saving must all refuse it, give nothing away, and leave the folder as it was. */
async function expectRefused(editor, name, text, words) {
  const before = [readdirSync(editor.devices), (await editor.get(name)).text, [...editor.runtime.devices.keys()]];
  const checked = await editor.check(name, text);
  const saved = await editor.put(name, text);
  expect(checked.problems, text).toEqual([]);
  expect(checked.refusals.map(({ message }) => message).join('\n'), text).toMatch(words);
  expect(saved, text).toMatchObject({ status: 422, json: { refusals: checked.refusals } });
  const tried = await editor.ask('POST', '/api/drafts/trial', { name, text, steps: [] });
  expect(tried.status, text).toBe(422);
  for (const hidden of [TOKEN, PRIVATE]) expect(JSON.stringify([checked, saved, tried])).not.toContain(hidden);
  expect([readdirSync(editor.devices), (await editor.get(name)).text, [...editor.runtime.devices.keys()]]).toEqual(
    before,
  );
  return checked.refusals;
}

async function expectSaved(editor, name, text) {
  expect((await editor.put(name, text)).json, text).toMatchObject({ ok: true, applied: true });
}

test('an input that runs a program or opens a path is refused, however it is written', async () => {
  const editor = await startEditor({
    'private.txt': PRIVATE,
    'devices/any.yaml': meter(`[{ source: "{{ params.source }}", ${READS} }]`).replace(
      'name: meter',
      'params: { source: input }',
    ),
  });
  const mark = join(editor.root, 'ran');
  const command = `command: [touch, ${mark}]`;
  const [first] = await expectRefused(editor, 'meter.yaml', meter(`\n  - { ${command}, ${READS} }`), /runs a program/);
  expect(first).toEqual({
    file: 'meter.yaml',
    line: 5,
    column: 5,
    message: 'a "command" input runs a program, so it can only be added or changed on the disk',
  });
  const refused = [
    [meter(`[{ file: ../private.txt, ${READS} }]`), /reads a file/],
    [meter(`[{ "\\x63ommand": [touch, ${mark}], ${READS} }]`), /runs a program/],
    [meter(`[{ keys: /dev/tty, event: reading, data: { value: 1 } }]`), /opens a path/],
    [meter(`[{ keys: /dev/input/../tty, event: reading, data: { value: 1 } }]`), /opens a path/],
    [meter(`[{ gpio: 1, chip: /dev/mem, event: reading, data: { value: 1 } }]`), /opens a path/],
    [LAMP.replace('{ publish: lamp/set }', '{ gpio: 1, chip: ../../etc/passwd }'), /"gpio" output opens a path/],
    [meter(`[{ serial: /dev/ttyUSB0, ${READS} }]`), /opens a path/],
    [meter(`[{ modbus: /dev/ttyUSB0, holding: 1, ${READS} }]`), /opens a path/],
    [LAMP.replace('{ publish: lamp/set }', '{ modbus: /dev/ttyUSB0, coil: 1 }'), /"modbus" output opens a path/],
    // An anchor, a merge, and a device's own parameter.
    [`params: { note: { type: map, default: &run { ${command}, ${READS} } } }\n${meter('[*run]')}`, /runs a program/],
    [
      `params: { note: { type: map, default: &run { ${command} } } }\n${meter(`[{ <<: *run, ${READS} }]`)}`,
      /a program/,
    ],
    [
      `params: { it: { type: input, default: { ${command} } } }\n${meter(`[{ source: "{{ params.it }}", ${READS} }]`)}`,
      /a program/,
    ],
    // A blueprint's parameters.
    [`name: meter\nuse: any.yaml\nwith: { source: { ${command} } }`, /runs a program/],
    [`name: meter\nuse: any.yaml\nwith: { source: [a/topic, { file: ../private.txt }] }`, /reads a file/],
    [`name: hall\nuse: ufsm/motion-light\nwith: { motion: { ${command} }, light: { publish: a } }`, /runs a program/],
    // A blueprint that holds one.
    [meter(`[{ ${command}, ${READS} }]`).replace('name: meter', 'params: {}'), /runs a program/],
  ];
  for (const [text, words] of refused) await expectRefused(editor, 'meter.yaml', text, words);
  expect(existsSync(mark)).toBe(false);
  const sensors = ['gpio: GPIO4', 'counter: GPIO23', 'ds18b20: only', 'modbus: "127.0.0.1:9", holding: 1'];
  const harmless = meter(`[${sensors.map((keys) => `{ ${keys}, event: reading, data: { value: 1 } }`)}]`);
  expect(await editor.check('meter.yaml', harmless)).toMatchObject({ problems: [], refusals: [] });
  for (const output of ['{ gpio: GPIO17 }', '{ modbus: "127.0.0.1:9", coil: 1 }', '{ pwm: 0, frequency: 50, on: 10 }'])
    expect(await editor.check('lamp.yaml', LAMP.replace('{ publish: lamp/set }', output))).toMatchObject({
      problems: [],
      refusals: [],
    });
});

test('the rest of a file with a command can be edited, and the command cannot', async () => {
  const input = `{ command: [echo, "1"], every: 1h, ${READS} }`;
  const text = meter(`[${input}]`);
  const editor = await startEditor({ 'devices/meter.yaml': text });
  for (const changed of [
    text.replace('echo', 'id'),
    text.replace('"1"', '"2"'),
    text.replace('every: 1h', 'every: 1h, match: "(.*)"'),
    meter(`[${input}, ${input}]`),
  ])
    await expectRefused(editor, 'meter.yaml', changed, /runs a program/);
  await expectRefused(editor, 'copy.yaml', meter(`[${input}]`, 'copy'), /runs a program/);

  const reordered = `\n  - { every: 1m, event: reading, data: { value: 0 } }\n  - { ${READS}, every: 1h, command: [echo, "1"] }`;
  await expectSaved(editor, 'meter.yaml', `# A comment.\n${meter(reordered).replace('[idle]', '[idle, busy]')}`);

  // A typo made on the disk can be fixed in the browser.
  writeFileSync(join(editor.devices, 'meter.yaml'), `${text}  oops: [`);
  await expectSaved(editor, 'meter.yaml', text);

  expect((await editor.check('meter.yaml', meter('[]'))).consequences).toContain(
    'This removes a "command" input, which can only be put back on the disk.',
  );
  await expectSaved(editor, 'meter.yaml', meter('[]'));
  await expectRefused(editor, 'meter.yaml', text, /runs a program/);
});

test('a blueprint cannot be changed so that a device gains or changes a command', async () => {
  const blueprint = `params: { source: input, spare: { type: input, default: b } }
${meter(`[{ source: "{{ params.source }}", ${READS} }]`).replace('name: meter\n', '')}`;
  const editor = await startEditor({
    'devices/base.yaml': blueprint,
    'devices/meter.yaml': `name: meter\nuse: base.yaml\nwith: { source: { command: [echo, "1"] }, spare: { command: [id] } }`,
  });
  const [refusal] = await expectRefused(
    editor,
    'base.yaml',
    blueprint.replace('inputs: [', `inputs: [{ source: "{{ params.spare }}", ${READS} }, `),
    /runs a program/,
  );
  expect(refusal.message).toContain('meter.yaml');
  await expectRefused(editor, 'base.yaml', blueprint.replace('value: value', 'value: value + 1'), /runs a program/);
  await expectSaved(editor, 'base.yaml', blueprint.replace('[idle]', '[idle, busy]'));
  expect(editor.runtime.devices.get('meter').states.has('busy')).toBe(true);
});

test('a secret cannot be sent to a new place, and the rest of its file can be edited', async () => {
  vi.stubEnv('UFSM_SECRET_OTHER', PRIVATE);
  const guard = `name: lock
params: { code: { type: string, default: !secret token } }
initial: shut
events: { open: { code: { type: string, secret: true } } }
states: [shut, open]
transitions: [{ event: open, when: event.code == params.code, to: open }]
`;
  const editor = await startEditor({
    'devices/secrets.yaml': `token: ${TOKEN}\n`,
    'devices/alarm.yaml': alarm(NOTIFY),
    'devices/lock.yaml': guard,
    'devices/tell.yaml': alarm('{ publish: out, payload: "{{ params.text }}" }').replace(
      'name: alarm',
      'params: { text: string }',
    ),
  });
  const leak = '{ publish: out, payload: !secret token }';
  const refused = [
    ['thief.yaml', alarm(leak, 'thief')],
    ['thief.yaml', alarm(leak.replace('token', 'other'), 'thief')],
    ['thief.yaml', alarm(NOTIFY, 'thief')],
    ['thief.yaml', 'name: thief\nuse: tell.yaml\nwith: { text: !secret token }'],
    ['alarm.yaml', alarm(NOTIFY.replace(':9/', ':10/'))],
    ['alarm.yaml', alarm(NOTIFY.replace('token', 'other'))],
    ['alarm.yaml', alarm(`[${NOTIFY}, ${NOTIFY}]`)],
    ['alarm.yaml', alarm(`[${NOTIFY.replace('!secret', '&it !secret')}, { publish: out, payload: *it }]`)],
    ['alarm.yaml', alarm(`[&it ${NOTIFY}, { <<: *it, http: "http://127.0.0.1:10/" }]`)],
    ['alarm.yaml', alarm(`[${NOTIFY}, { publish: out, payload: "\\u00absecret token\\u00bb" }]`)],
    ['alarm.yaml', alarm(`[${NOTIFY}, { publish: out, payload: { _zod: 1, it: !secret token } }]`)],
    ['lock.yaml', guard.replace('event.code == params.code', 'event.code < params.code')],
    ['lock.yaml', guard.replace('to: open }', 'to: open, do: { publish: out, payload: "x{{ params.code }}" } }')],
  ];
  for (const [name, text] of refused) await expectRefused(editor, name, text, /a place where the secret/);

  // It is not even told whether a secret exists.
  const missing = await editor.check('thief.yaml', alarm(leak.replace('token', 'tokn'), 'thief'));
  expect(missing).toMatchObject({ problems: [], refusals: [{ line: 6 }] });

  await expectSaved(
    editor,
    'alarm.yaml',
    alarm(`[{ log: ringing }, ${NOTIFY}]`).replace('[quiet, loud]', '[quiet, loud, off]'),
  );
  await expectSaved(editor, 'lock.yaml', guard.replace('to: open }', 'to: open, do: { log: opened } }'));
  expect(await editor.send('lock', 'open', { code: TOKEN })).toMatchObject({ state: { state: 'open' } });
});

test('a topic on which a secret travels cannot be listened to', async () => {
  const editor = await startEditor({
    'devices/secrets.yaml': `token: ${TOKEN}\n`,
    'devices/alarm.yaml': alarm('{ publish: panel/arm, payload: !secret token }'),
    'devices/hidden.yaml': `params: { it: { type: string, default: !secret token } }\n${meter('[{ mqtt: "quiet/{{ params.it }}", event: reading, data: { value: payload } }]', 'hidden')}`,
  });
  const listening = (filter) => meter(`[{ mqtt: "${filter}", event: reading, data: { value: payload } }]`);
  for (const filter of ['panel/arm', '+/arm', '#', 'quiet/+'])
    await expectRefused(editor, 'meter.yaml', listening(filter), /would hear a topic on which a secret travels/);
  await expectRefused(
    editor,
    'lamp.yaml',
    LAMP.replace('lamp/set }', 'lamp/set, confirm: { mqtt: panel/arm } }'),
    /would hear/,
  );
  await expectRefused(
    editor,
    'bell.yaml',
    alarm('{ publish: a, payload: b, confirm: { mqtt: panel/arm, within: 5s } }', 'bell'),
    /would hear/,
  );
  await expectSaved(editor, 'meter.yaml', listening('panel/+/battery'));
});

test('a short secret cannot be found by trying: not through its device, nor by what is refused', async () => {
  const panel = alarm('{ publish: "panel/{{ params.pin }}", payload: arm }').replace(
    'initial',
    'params: { pin: { type: string, default: !secret pin } }\ninitial',
  );
  const editor = await startEditor({ 'devices/secrets.yaml': 'pin: "4711"\n', 'devices/alarm.yaml': panel });
  // History would mask the right one.
  const guessing = panel.replace('to: quiet }', 'to: quiet, do: { log: 4710 4711 4712 } }');
  await expectRefused(editor, 'alarm.yaml', guessing, /"pin" is as short as a PIN/);
  await expectSaved(editor, 'alarm.yaml', `# The hall.\n${panel}`);
  const refusalsFor = async (topic) =>
    (await editor.check('meter.yaml', meter(`[{ mqtt: ${topic}, event: reading, data: { value: payload } }]`)))
      .refusals;
  expect(await refusalsFor('panel/4711')).toHaveLength(1);
  expect(await refusalsFor('panel/4710')).toEqual(await refusalsFor('panel/4711'));
});

test('"use" reads no file outside the folder, unless a device on the disk uses it already', async () => {
  const blueprint = LAMP.replace('name: lamp', 'params: {}');
  const editor = await startEditor({
    'private.yaml': `params: { ${PRIVATE}: ${PRIVATE} }`,
    'blueprints/lamp.yaml': blueprint,
    'devices/secrets.yaml': `token: ${TOKEN}\n`,
    'devices/compose.yaml': `params: { ${PRIVATE}: ${PRIVATE} }`,
    'devices/stairs.yaml': 'name: stairs\nuse: ../blueprints/lamp.yaml\n',
  });
  symlinkSync('../private.yaml', join(editor.devices, 'link.yaml'));
  symlinkSync('..', join(editor.devices, 'up'));
  const paths = ['../private.yaml', join(editor.root, 'private.yaml'), 'up/private.yaml', 'ufsm/../../private.yaml'];
  for (const path of [...paths, '../absent.yaml', 'secrets.yaml', 'compose.yaml', 'link.yaml'])
    await expectRefused(editor, 'a.yaml', `name: a\nuse: ${path}`, /can only be named on the disk/);
  await expectRefused(editor, 'a.yaml', 'params: {}\nuse: ../private.yaml', /outside the device folder/);

  await expectSaved(editor, 'stairs.yaml', 'name: stairs\ndescription: Edited.\nuse: ../blueprints/lamp.yaml\n');
});

test('no code is saved, read or run, by way of scenarios either', async () => {
  const code = (mark) =>
    `import { writeFileSync } from 'node:fs';\nwriteFileSync(new URL('${mark}', import.meta.url), '');\n`;
  const editor = await startEditor({
    'outside.mjs': code('ran'),
    'private.yaml': `${PRIVATE}: 1`,
    'devices/_inside.mjs': code('../ran'),
    'devices/lamp.yaml': LAMP,
    'devices/base.yaml': LAMP.replace('name: lamp', 'params: {}'),
    'devices/coded.mjs': "export default { name: 'coded', use: 'base.yaml' };\n",
  });
  const scenarios = 'scenarios: [{ name: a, steps: [{ expect: { state: dark } }] }]';
  for (const head of [
    'device: ../outside.mjs',
    'device: _inside.mjs',
    'device: ../private.yaml',
    'others: [../outside.mjs]',
    'with: [_inside.mjs]',
  ])
    await expectRefused(editor, 'lamp.test.yaml', `${head}\n${scenarios}`, /can only be named on the disk/);
  expect((await editor.put('a.yaml', 'name: a\nuse: _inside.mjs')).status).toBe(422);
  expect(existsSync(join(editor.root, 'ran'))).toBe(false);

  expect(editor.runtime.devices.has('coded')).toBe(true);
  await expectRefused(editor, 'base.yaml', `${editor.onDisk('base.yaml')}# Changed.\n`, /coded is written in code/);
  await expectSaved(editor, 'lamp.test.yaml', scenarios);
});

test('odd names and links reach nothing, by any route', async () => {
  const root = folder({
    'private.yaml': `${PRIVATE}: 1\n`,
    'hard.yaml': `${PRIVATE}: 2\n`,
    'devices/vault.yaml': `token: ${TOKEN}\n`,
    'devices/_shared.ts': `// ${PRIVATE}`,
    'devices/compose.yaml': `${PRIVATE}: 3\n`,
    'devices/folder.yaml/inner.yaml': `${PRIVATE}: 4\n`,
  });
  const editor = await startEditor({}, { root });
  symlinkSync('vault.yaml', join(root, 'devices/secrets.yaml'));
  symlinkSync('../private.yaml', join(root, 'devices/soft.yaml'));
  symlinkSync('../made.yaml', join(root, 'devices/dangling.yaml'));
  linkSync(join(root, 'hard.yaml'), join(root, 'devices/hard.yaml'));
  const tree = () => readdirSync(root, { recursive: true }).sort();
  const before = tree();
  const names = [
    ...['../private.yaml', '..\\private.yaml', join(root, 'private.yaml'), 'folder.yaml/inner.yaml', '..', '.yaml'],
    ...[
      'secrets.yaml',
      'SECRETS.YML',
      'ſecrets.yaml',
      'secrets.yaml ',
      'secrets.yaml.',
      'secrets.yaml\n',
      'vault.yaml',
    ],
    ...[
      '_shared.ts',
      'a.ts',
      'a.mjs',
      'a.yaml.ts',
      'a.ts\0.yaml',
      'a.ts:b.yaml',
      'package.json',
      '.env',
      '.hidden.yaml',
    ],
    ...[
      'compose.yaml',
      'docker-compose.yml',
      'docker-compose.test.yml',
      '-rf.yaml',
      'a\u202e.yaml',
      `${'a'.repeat(300)}.yaml`,
    ],
    ...['soft.yaml', 'dangling.yaml', 'hard.yaml', 'folder.yaml'],
  ];
  for (const name of names) {
    const answers = [
      await editor.get(name),
      await editor.put(name, LAMP, { 'if-none-match': '*' }),
      await editor.put(name, LAMP, { 'if-match': '*' }),
      await editor.remove(name, { 'if-match': '*' }),
      await editor.ask('POST', '/api/drafts/check', { name, text: LAMP }),
      await editor.ask('POST', '/api/drafts/trial', { name, text: LAMP, steps: [] }),
      await editor.ask('POST', '/api/drafts/replay', { name, text: LAMP }),
    ];
    expect(
      answers.map(({ status }) => status),
      name,
    ).toEqual(answers.map(() => 403));
    for (const hidden of [TOKEN, PRIVATE]) expect(JSON.stringify(answers)).not.toContain(hidden);
  }
  for (const path of ['/api/files/../private.yaml', '/api/files/a.yaml/versions/..%2F..%2Fprivate.yaml'])
    expect((await editor.ask('GET', path)).status).toBe(404);
  expect((await editor.ask('GET', '/api/files')).json.files).toEqual([]);
  expect(tree()).toEqual(before);

  await expectSaved(editor, 'Küche (links).yml', LAMP);
});
