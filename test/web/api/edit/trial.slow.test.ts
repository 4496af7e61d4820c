import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findScenarioFiles } from '../../../../src/tools/scenario/file.js';
import { runSuite } from '../../../../src/tools/scenario/suite.js';
import { connectClient } from '../../../support/mqtt.js';
import { HEATER, LAMP, startEditor } from './editor.js';

const reading = (celsius) => ({ mqtt: 'tele/cellar', payload: { probe: { celsius } } });
const post = (editor, route, body) =>
  editor.ask('POST', `/api/drafts/${route}`, { name: 'heater.yaml', text: HEATER, ...body });

async function keep(editor, body) {
  const kept = await post(editor, 'scenario', body);
  expect(kept.status, kept.text).toBe(200);
  const { name, text, etag } = kept.json;
  expect((await editor.put(name, text, etag ? { 'if-match': etag } : { 'if-none-match': '*' })).json.ok).toBe(true);
  return kept.json;
}

test('a draft is driven in virtual time, and touches neither the machine nor the folder', async () => {
  const editor = await startEditor({ 'devices/heater.yaml': HEATER });
  const steps = [reading(18), { send: 'nonsense' }, { mqtt: 'nobody/listens' }, { wait: '9m' }, { wait: '1m' }];
  const { json: run } = await post(editor, 'trial', { steps, start: '2026-02-01 08:00' });
  expect(run.devices[0].inputs).toEqual([
    { step: 'mqtt', label: 'mqtt tele/cellar', address: 'tele/cellar', paths: [['probe', 'celsius']] },
  ]);
  expect(run.stages.slice(1)).toMatchObject([
    { entries: [{ event: 'reading', to: 'heating' }, { output: { name: 'relay', wanted: true } }] },
    { error: expect.stringMatching(/^unknown event "nonsense"/) },
    { error: expect.stringMatching(/no device listens/) },
    { entries: [] },
    { entries: [{ event: 'silent', to: 'idle' }, { output: { wanted: false } }] },
  ]);
  expect(run.now - run.stages[0].time).toBe(600_000);
  expect(run.machines).toMatchObject([{ state: 'idle', data: { last: 18 }, outputs: [{ wanted: false }] }]);
  expect(editor.runtime.view({ machine: 'heater' })).toMatchObject({ seq: 0 });
  expect(readdirSync(editor.devices)).toEqual(['heater.yaml']);

  const ticking = HEATER.replace('inputs:', 'inputs:\n  - { every: 1s, event: silent }');
  expect(await post(editor, 'trial', { text: ticking, steps: [{ wait: '365d' }] })).toMatchObject({
    status: 422,
    json: { message: expect.stringContaining('too much happens') },
  });
});

test('a kept run passes "ufsm test", and fails it once the device acts otherwise', async () => {
  const own =
    '# Mine.\nscenarios:\n- name: starts idle\n  steps: [{ expect: { state: idle } }] # Stays.\ntimezone: UTC\n';
  const editor = await startEditor({ 'devices/heater.yaml': HEATER, 'devices/heater.test.yaml': own });
  const steps = [reading(18), { send: 'nonsense' }, { send: 'reading', data: { celsius: 'warm' } }, { wait: '10m' }];
  const { name, text } = await keep(editor, { steps, title: 'a dead sensor: off', start: '2026-02-01 08:00' });
  expect(name).toBe('heater.test.yaml');
  expect(text.replace(/\n- name: "a dead sensor.*(?=timezone: UTC\n$)/s, '')).toBe(own);
  expect(text).toContain('expect: { state: heating, data: { last: 18 }, outputs: { relay: on } }');
  const suite = () => runSuite(findScenarioFiles([editor.devices]));
  expect(await suite()).toMatchObject({ ok: true, scenarios: [{}, { name: 'a dead sensor: off' }] });

  await editor.put('heater.yaml', HEATER.replace('10m', '11m'));
  expect((await suite()).scenarios.map(({ ok }) => ok)).toEqual([true, false]);
});

test('a run with keys, other devices and a secret is kept too, and never sees the secret', async () => {
  const lock = `name: lock
keyed: true
params: { code: { type: string, default: !secret code } }
initial: shut
events: { open: { code: { type: string, secret: true } } }
states: [shut, open]
transitions: [{ event: open, when: event.code == params.code, to: open, do: { send: lamp, event: press } }]
`;
  const editor = await startEditor({
    'devices/secrets.yaml': 'code: tiger-lily',
    'devices/lock.yaml': lock,
    'devices/lock.test.yaml': 'scenarios: [{ name: mine, steps: [{ expect: { key: a, state: none } }] }]',
    'devices/lamp.yaml': LAMP,
  });
  const draft = { name: 'lock.yaml', text: lock };
  const open = (code, key) => ({ send: 'open', data: { code }, key });
  const { standIns } = (await post(editor, 'trial', { ...draft, steps: [] })).json;
  const { json: run } = await post(editor, 'trial', {
    ...draft,
    steps: [open('tiger-lily', 'a'), open(standIns.code, 'b')],
  });
  expect(run.machines).toMatchObject([
    { key: 'a', state: 'shut' },
    { key: 'b', state: 'open' },
    { machine: 'lamp', state: 'lit' },
  ]);

  const kept = await keep(editor, { ...draft, steps: [open('wrong', 'a'), open(standIns.code, 'b')], title: 'opens' });
  expect(kept).toMatchObject({
    name: 'lock.2.test.yaml',
    text: expect.stringContaining('data: { code: !secret code }'),
  });
  expect(await runSuite([join(editor.devices, kept.name)])).toMatchObject({ ok: true });
});

/** The readings below come by name, which is no sign of life from its input. */
const PATIENT = HEATER.replace('10m', '10h')
  .replace('data: { last', 'data: { used: false, last')
  .replace('set: { last', 'set: { used: true, last');

/** An hour of readings, one every five minutes. */
async function withHistory(files = { 'devices/heater.yaml': PATIENT }, key = undefined) {
  vi.useFakeTimers({ toFake: ['Date', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const editor = await startEditor(files);
  const began = Date.now();
  for (const celsius of [21, 20, 19, 18, 19, 20, 21, 22, 21, 19, 18, 21]) {
    vi.advanceTimersByTime(300_000);
    await editor.send('heater', 'reading', { celsius }, key);
  }
  return { editor, at: (minutes) => began + minutes * 60_000 };
}

test('history replayed through a draft shows where it would have acted differently', async () => {
  const { editor, at } = await withHistory();
  expect((await post(editor, 'replay', { text: `${PATIENT}# The same.\n` })).json).toMatchObject({
    events: 12,
    total: 0,
    doubts: [],
  });
  const renamed = `${PATIENT.replaceAll('heating', 'warming')}renamed: { heating: warming }\n`;
  expect((await post(editor, 'replay', { text: renamed })).json.total).toBe(0);

  const { json } = await post(editor, 'replay', { text: PATIENT.replace('< 19.5', '< 18.5') });
  const later = {
    running: { state: 'heating', levels: { relay: true } },
    draft: { state: 'idle', levels: { relay: false } },
  };
  expect(json).toMatchObject({
    differences: [
      { time: at(15), until: at(20), cause: { event: 'reading', data: { celsius: 19 } }, ...later },
      { time: at(50), until: at(55), ...later },
    ],
    outputs: [{ name: 'relay', running: { on: 30 * 60_000, starts: 2 }, draft: { on: 20 * 60_000, starts: 2 } }],
  });

  // The draft's own timers and commands count too.
  const limited = PATIENT.replace(
    'relay: on } }',
    'relay: on }, timeout: { after: 12m, to: idle, do: { publish: note, payload: enough } } }',
  );
  expect((await post(editor, 'replay', { text: limited })).json.differences[0]).toMatchObject({
    time: at(27),
    cause: { event: 'timeout' },
    draft: { state: 'idle', did: ['publish note enough'] },
  });
});

test('a replay says what history cannot tell', async () => {
  const { editor } = await withHistory();
  const doubts = async (body) => (await post(editor, 'replay', { text: PATIENT, ...body })).json.doubts;
  expect(await doubts({ text: PATIENT.replace('10h', '2m') })).toEqual([expect.stringContaining('changes "inputs"')]);
  expect(await doubts({ since: '22m' })).toEqual([expect.stringContaining('what "used" held at first')]);
  // It does know what numbers were then: "last" was 19, so this draft is no different.
  const once = PATIENT.replace('event.celsius < 19.5', 'event.celsius < 19.5 && data.last != null');
  expect((await post(editor, 'replay', { text: once, since: '22m' })).json).toMatchObject({ events: 5, total: 0 });

  await editor.put('heater.yaml', PATIENT.replace('< 19.5', '< 0'));
  expect(await doubts({ text: PATIENT })).toEqual([expect.stringContaining('only 0 of the 4 moves')]);
  expect(await post(editor, 'replay', { name: 'new.yaml', text: LAMP })).toMatchObject({ status: 422 });
});

test('of a keyed device, the machine that was last heard of is replayed', async () => {
  const text = `keyed: true\n${PATIENT.replace('cellar/relay', '"{{ key }}/relay"')}`;
  const { editor } = await withHistory({ 'devices/heater.yaml': text }, 'attic');
  const draft = { text: text.replace('< 19.5', '< 18.5') };
  expect((await post(editor, 'replay', draft)).json).toMatchObject({ key: 'attic', events: 12, total: 2, doubts: [] });
  expect((await post(editor, 'replay', { ...draft, key: 'other' })).json).toMatchObject({ events: 0, total: 0 });
});

test('data that inputs wrote is replayed too, so a change to a parameter of a blueprint shows', async () => {
  const hall = (darkBelow) => `name: hall
use: ufsm/motion-light
with:
  motion: { mqtt: hall/sensor, value: payload.occupancy }
  lux: { mqtt: hall/sensor, value: payload.illuminance }
  light: { publish: hall/light }
  darkBelow: ${darkBelow}
`;
  const editor = await startEditor({ 'devices/hall.yaml': hall(30) });
  const client = await connectClient(editor.daemon.brokerUrl);
  await client.publish('hall/sensor', JSON.stringify({ illuminance: 20 }));
  await client.publish('hall/sensor', JSON.stringify({ occupancy: true }));
  await expect.poll(() => editor.runtime.stateOf({ machine: 'hall' })).toBe('lit.occupied');
  expect((await post(editor, 'replay', { name: 'hall.yaml', text: hall(10) })).json).toMatchObject({
    differences: [{ running: { levels: { light: true } }, draft: { state: 'dark', levels: { light: false } } }],
    doubts: [],
  });
});
