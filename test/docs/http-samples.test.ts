import { simulate } from 'ufsm/testing';
import { expect, test } from 'vitest';
import { loadDevice } from '../../src/device/load/devices.js';
import { loadScenarios } from '../../src/tools/scenario/file.js';
import { runScenario } from '../../src/tools/scenario/run.js';
import { rig } from '../adapters/http/rig.js';
import { folder } from '../support/folder.js';
import { simulateYaml } from '../support/simulated.js';
import { webServer } from '../support/web-server.js';
import { sample, samples } from './samples.js';

const message = 'Water in the "Küche"';

test.each([
  ['ntfy', { url: '/alerts', headers: { title: 'Cellar', priority: 'high', tags: 'warning' }, body: message }],
  [
    'telegram',
    {
      url: '/bot123456:ABC-def/sendMessage',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ chat_id: '-100777', text: message }),
    },
  ],
  [
    'webhook',
    { url: '/hooks/ufsm', headers: { authorization: 'Bearer abc' }, body: expect.stringMatching(/"time":\d/) },
  ],
])('the %s recipe sends what its service takes', async (name, request) => {
  const server = await webServer();
  const home = folder({
    'device.yaml': sample('http', name).replace(/https:\/\/[^/]+/, server.url),
    'secrets.yaml': `ntfy_url: ${server.url}/alerts\ntelegram_token: 123456:ABC-def\ntelegram_chat: -100777\nwebhook_auth: Bearer abc`,
  });
  const { runtime, tried } = await rig(await loadDevice(`${home}/device.yaml`));
  await runtime.send({ machine: name }, { event: 'alert', data: { message } }, 'test');
  await tried(1);
  expect(server.got).toMatchObject([{ method: 'POST', ...request }]);
});

test.each([
  ['as written', (text) => text, undefined],
  ['with another payload', (text) => text.replace('payload: { room: cellar', 'payload: { room: attic'), 'requests'],
  ['with another URL', (text) => text.replace('hooks/leak', 'hooks/fire'), 'requests'],
  ['with no request', (text) => text.replace(/requests: \[.*\]/, 'requests: none'), 'requests'],
])('the scenario %s is judged by its requests', async (_how, edit, mismatch) => {
  const home = folder({ 'leak.yaml': sample('http', 'leak'), 'leak.test.yaml': edit(samples('http', 'yaml').at(-1)) });
  const { scenarios, devices } = await loadScenarios(`${home}/leak.test.yaml`);
  const { failure } = await runScenario(scenarios[0], devices);
  expect(failure && (failure.mismatches[0]?.what ?? failure.message)).toBe(mismatch);
});

test('the polled inverter follows its readings, and its fault', async () => {
  const run = await simulateYaml(sample('http', 'solar'));
  await run.reading({ ac: { power: 2000 } });
  expect(run.state).toBe('high');
  await run.fault('down');
  expect(run.state).toBe('low');
});

test('the alarm under "Secrets" takes its code and no other', async () => {
  const secrets = samples('devices', 'text').find((text) => text.startsWith('# secrets.yaml'));
  const home = folder({ 'alarm.yaml': sample('devices', 'alarm'), 'secrets.yaml': secrets });
  const run = await simulate(`${home}/alarm.yaml`);
  expect((await run.send('disarm', { code: '471' })).ok).toBe(false);
  await run.send('disarm', { code: '0471' });
  expect(run.takeRequests()).toMatchObject([{ http: expect.stringContaining('ntfy.sh'), payload: 'Disarmed' }]);
});
