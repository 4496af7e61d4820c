import { readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DraftWorker } from '../../../../src/web/api/edit/worker/client.js';
import { folder } from '../../../support/folder.js';
import { LAMP, startEditor } from './editor.js';

const TIMED = LAMP.replace('{ bulb: on } }', '{ bulb: on }, timeout: { after: 5m, to: dark } }').replace(
  'events:',
  'data: { level: { type: number, default: 20, max: 30, settable: true } }\nevents:',
);

test('a check gives findings, the proof and the outline, with the other devices in view', async () => {
  const { check } = await startEditor({ 'devices/other.yaml': LAMP.replace('name: lamp', 'name: other') });
  const claim = (within) => `${TIMED}failsafe: { states: [dark], within: ${within} }\n`;
  expect(await check('lamp.yaml', claim('5m'))).toMatchObject({
    kind: 'device',
    proof: { ok: true, message: expect.stringContaining('at most 5m') },
    outline: { name: 'lamp', states: ['dark', 'lit'] },
    findings: expect.arrayContaining([expect.objectContaining({ rule: 'shared-output', file: 'lamp.yaml', line: 6 })]),
  });
  expect(await check('lamp.yaml', claim('1m'))).toMatchObject({
    problems: [],
    proof: { ok: false, path: expect.arrayContaining([expect.stringContaining('dark → lit')]) },
  });
});

test('the consequences of a change are what then happens', async () => {
  const { check, put, send, runtime } = await startEditor({ 'devices/lamp.yaml': TIMED });
  await send('lamp', 'press');
  const of = async (text) => (await check('lamp.yaml', text)).consequences;
  const stays = ['lamp stays in "lit".', 'lamp: its output bulb stays on.'];
  expect(await of(`${TIMED}# A comment.\n`)).toEqual(stays);
  expect(await of(TIMED.replace('5m', '1m'))).toEqual([
    ...stays,
    expect.stringMatching(/keeps its 5m. The new 1m counts from the next time/),
  ]);
  expect(await of(TIMED.replace('default: 20', 'default: 22'))).toEqual([
    ...stays,
    expect.stringMatching(/keeps its stored "level", 20\. The new default, 22,/),
  ]);
  expect(await of(TIMED.replace('20, max: 30', '5, max: 10'))).toEqual([
    ...stays,
    'lamp: its data "level", 20, no longer fits, and becomes 5.',
  ]);
  expect(await of(TIMED.replace('lamp/set', 'lamp/other'))).toEqual([
    stays[0],
    expect.stringMatching(/^lamp lets go of .*lamp\/set.*is on now, and goes off/),
    expect.stringMatching(/^lamp: its output bulb sets .*lamp\/other to on/),
  ]);
  expect(await of(`${TIMED.replaceAll('lit', 'bright')}renamed: { lit: bright }\n`)).toEqual([
    'lamp stays in "lit", which is now called "bright".',
    stays[1],
  ]);
  const stops = [expect.stringMatching(/^lamp stops in "lit"/), 'lamp: its output bulb is on now, and goes off.'];
  expect(await of(null)).toEqual(stops);
  expect(await of(TIMED.replace('name: lamp', 'name: light'))).toEqual([
    ...stops,
    'light starts in "dark".',
    expect.stringMatching(/to off/),
  ]);

  const gone = TIMED.replaceAll('lit', 'bright');
  expect(await of(gone)).toEqual([
    expect.stringMatching(/"lit", which is gone, so it starts again in "dark"/),
    stops[1],
  ]);
  expect(runtime.view({ machine: 'lamp' })).toMatchObject({ state: 'lit', outputs: [{ wanted: true }] });
  await put('lamp.yaml', gone);
  await expect
    .poll(() => runtime.view({ machine: 'lamp' }))
    .toMatchObject({ state: 'dark', outputs: [{ wanted: false }] });
});

test('consequences cover keyed machines, commands, senders and copies, and show no secret field', async () => {
  const doors = `keyed: true\n${LAMP.replace('name: lamp', 'name: door').replace('lamp/set', '"door/{{ key }}"')}`;
  const pump = `name: pump
initial: idle
data: { pin: { type: number, default: 1, secret: true, settable: true } }
events: [go]
states: { idle: , running: { enter: { publish: pump, payload: "ON" }, exit: { publish: pump, payload: "OFF" } } }
transitions: [{ event: go, to: running }]
`;
  const fan = pump.replaceAll('pump', 'fan').replace(/data: .*\n/, '');
  const { check, send } = await startEditor({
    'devices/door.yaml': doors,
    'devices/pump.yaml': pump,
    'devices/fan.yaml': fan,
    'devices/hall.yaml': LAMP.replace('name: lamp', 'name: hall').replace(
      'to: lit',
      'to: lit, do: { send: fan, event: go }',
    ),
    'devices/door copy.yaml': doors,
  });
  for (const key of ['a', 'b', 'c', 'c']) await send('door', 'press', undefined, key);
  expect((await check('door.yaml', null)).consequences).toEqual(
    expect.arrayContaining([
      'door (a and b): its output bulb is on now, and goes off.',
      'door (c): its output bulb stays off.',
      'door copy.yaml also has a device named door, which takes over.',
    ]),
  );
  await send('fan', 'go');
  expect((await check('fan.yaml', null)).consequences.slice(1)).toEqual([
    'fan publishes "OFF" to fan, to leave its load safe.',
    'hall sends "go" to fan, which will no longer take that.',
  ]);
  await send('pump', 'set_pin', { value: 8642 });
  const telling = `${pump.replace(', secret: true', '').replace('idle: ,', 'idle: { outputs: { dial: data.pin } },')}outputs: { dial: { publish: dial, payload: "{{ value }}", safe: 0 } }`;
  const { consequences } = await check('pump.yaml', telling);
  expect(consequences).toContain('pump: its data "pin" is no longer hidden.');
  expect(consequences.join()).not.toContain('8642');
});

test('consequences name a load that an action has switched on, and that nothing will switch off', async () => {
  const heater = `name: heater
initial: idle
events: [go, halt]
states: [idle, heating]
transitions:
  - { event: go, to: heating, do: { publish: cmnd/heater/POWER, payload: "ON" } }
  - { event: halt, to: idle, do: { publish: cmnd/heater/POWER, payload: "OFF" } }
`;
  const { check, send } = await startEditor({ 'devices/heater.yaml': heater });
  const of = async (text) => (await check('heater.yaml', text)).consequences.slice(1);
  expect(await of(null)).toEqual([]);
  await send('heater', 'go');
  for (const text of [null, heater.replaceAll('heating', 'warm')])
    expect(await of(text)).toEqual([
      'heater has switched cmnd/heater/POWER on, and leaves it on. Switch it off by hand.',
    ]);
  expect(await of(`${heater}# A comment.\n`)).toEqual([]);
});

function startWorker(limits) {
  const worker = new DraftWorker(limits);
  onTestFinished(() => worker.stop());
  const path = folder();
  const change = (text) => ({
    folder: path,
    paths: [path],
    maxBytes: 1 << 20,
    name: 'a.yaml',
    text,
    running: [],
    secretTopics: [],
    shortSecrets: [],
  });
  return { worker, change };
}

const isAlive = (pid) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};

test('the worker starts when it is asked, with no secret and a low priority, and ends when it is idle', async () => {
  vi.stubEnv('UFSM_SECRET_PIN', '0471');
  const { worker, change } = startWorker({ idle: 50 });
  expect(worker.pid).toBeUndefined();
  expect(await worker.run('judge', change(LAMP))).toMatchObject({ problems: [], devices: ['lamp'] });
  const { pid } = worker;
  expect(getPriority(pid)).toBeGreaterThanOrEqual(10);
  if (process.platform === 'linux') expect(readFileSync(`/proc/${pid}/environ`, 'utf8')).not.toContain('UFSM_');
  await expect.poll(() => isAlive(pid)).toBe(false);
});

test('a job that takes too long is ended, and the next is done by a new worker', async () => {
  const { worker, change } = startWorker({});
  await worker.run('judge', change(LAMP));
  const { pid } = worker;
  process.kill(pid, 'SIGSTOP');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const ended = worker.run('judge', change(LAMP)).catch((error) => error);
  await vi.advanceTimersByTimeAsync(45_000);
  vi.useRealTimers();
  expect(await ended).toMatchObject({ status: 422, message: expect.stringContaining('longer than the 45 s') });
  await expect.poll(() => isAlive(pid)).toBe(false);
  expect(await worker.run('judge', change(LAMP))).toMatchObject({ problems: [] });
});

test('a draft that needs too much memory ends only the worker', async () => {
  const { worker, change } = startWorker({ memory: 48 });
  const huge = `${LAMP}data: { list: { default: [${'[],'.repeat(300_000)}] } }`;
  await expect(worker.run('judge', change(huge))).rejects.toMatchObject({
    status: 422,
    message: expect.stringContaining('more memory'),
  });
});

test('a machine takes its events while the worker is stuck on a draft', async () => {
  const run = vi.spyOn(DraftWorker.prototype, 'run');
  const { ask, check } = await startEditor({ 'devices/lamp.yaml': LAMP }, { ownWorker: true });
  await check('lamp.yaml', LAMP);
  const { pid } = run.mock.contexts[0];
  process.kill(pid, 'SIGSTOP');
  run.mockClear();
  const checking = check('lamp.yaml', LAMP);
  await expect.poll(() => run.mock.calls.length).toBe(1);
  expect((await ask('POST', '/api/machines/lamp/events', { event: 'press' })).json.state.state).toBe('lit');
  process.kill(pid, 'SIGCONT');
  expect((await checking).consequences).toContain('lamp stays in "lit".');
});
