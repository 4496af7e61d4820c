import { expect, test } from 'vitest';
import { loadObject } from '../../../src/device/load/object.js';
import { freePort, runDaemon } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { webServer } from '../../support/web-server.js';
import { rig, teller } from './rig.js';

const post = (url) => `{ http: "${url}", payload: "{{ event.text }}" }`;
const alsoTo = (url) => `  - { event: other, do: [${post(url)}, { publish: lamp, payload: ON }] }`;

test('a notification survives two 503s and a kill', async () => {
  const server = await webServer((_request, _response, count) => (count <= 2 ? 503 : 200));
  const home = folder({ 'teller.yaml': teller(post(`${server.url}/alerts`)) });
  const args = [`${home}/teller.yaml`, '--data', `${home}/data`];
  const tell = ({ http }, text) =>
    fetch(`${http}/api/machines/teller/events`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ event: 'tell', data: { text } }),
    });
  const first = await runDaemon(args);
  expect((await tell(first, 'leak')).status).toBe(200);
  await expect.poll(() => server.got.length, { timeout: 5000 }).toBe(2);
  await first.stop('SIGKILL');
  expect(server.got).toHaveLength(2);
  await tell(await runDaemon(args), 'dry');
  await expect.poll(server.bodies, { timeout: 5000 }).toEqual(['leak', 'leak', 'leak', 'dry']);
});

test('a request leaves only once its step is stored, and leaves the store when it is answered', async () => {
  const server = await webServer();
  const { tell, disk, clock, runtime, tried, stored, history } = await rig(teller(post(server.url)));
  disk.delay = 500;
  const reply = tell('leak');
  await expect.poll(() => disk.busy).toBe(true);
  expect(runtime.shared.requests.busy).toBe(false);
  disk.delay = 0;
  clock.advance(500);
  await reply;
  await tried(1);
  expect(await stored()).toEqual([]);
  expect(history().at(-1).requests).toEqual([{ summary: `POST ${server.url}`, payload: 'leak' }]);
});

test.each([408, 429, 500, 503])(
  'a %i is tried again with back-off, in order, and is a fault until it works',
  async (status) => {
    const server = await webServer((_request, _response, count) => (count <= 3 ? status : 204));
    const { tell, tried, clock, faults, on, runtime } = await rig(teller(post(server.url)));
    await tell('a');
    await tell('b');
    for (const [index, pause] of [1000, 2000, 4000].entries()) {
      await tried(index + 1);
      expect(faults()).toEqual(index < 2 ? [] : [expect.stringContaining(`is tried on: the host answered ${status}`)]);
      clock.advance(pause - 1);
      expect(runtime.shared.requests.busy).toBe(false);
      clock.advance(1);
    }
    await tried(5);
    expect(server.bodies()).toEqual(['a', 'a', 'a', 'a', 'b']);
    expect(faults()).toEqual([]);
    await expect.poll(() => on('ufsm/teller/error')).toEqual([expect.stringContaining('output_fault')]);
  },
);

test.each(['120', 'a date'])('Retry-After with %s is kept to', async (form) => {
  const after = form === '120' ? form : new Date(Date.now() + 120_000).toUTCString();
  const server = await webServer((_request, response) => response.writeHead(429, { 'retry-after': after }).end());
  const { tell, tried, clock, runtime } = await rig(teller(post(server.url)));
  await tell('a');
  await tried(1);
  clock.advance(110_000);
  expect(runtime.shared.requests.busy).toBe(false);
  clock.advance(10_000);
  await tried(2);
});

test("a refusal is not tried again, is reported in the host's words, and lets the next one go", async () => {
  const server = await webServer(({ body, headers }, response) =>
    body === 'a' ? response.writeHead(400).end(`no chat for ${headers['x-key']}\n`) : 200,
  );
  const { tell, tried, faults, history } = await rig(
    teller(`{ http: "${server.url}", headers: { X-Key: hunter2 }, payload: "{{ event.text }}" }`),
  );
  await tell('a');
  await tried(1);
  const message = `POST ${server.url} was refused: the host answered 400: no chat for ***`;
  expect(faults()).toEqual([message]);
  await expect.poll(() => history().at(-1)).toMatchObject({ result: 'output_fault', cause: 'http request', message });
  await tell('b');
  await tried(2);
  expect([server.bodies(), faults()]).toEqual([['a', 'b'], []]);
});

test('a host that never answers holds up no other host and no command, and is tried again', async () => {
  const [silent, quick] = [await webServer(() => {}), await webServer()];
  const { tell, on, clock, tried } = await rig(teller(post(silent.url), alsoTo(quick.url)));
  await tell('a');
  await tell('b', 'other');
  await tried(1);
  expect([quick.bodies(), on('lamp')]).toEqual([['b'], ['ON']]);
  await expect.poll(silent.bodies).toEqual(['a']);
  clock.advance(31_000);
  await expect.poll(silent.bodies).toEqual(['a', 'a']);
});

test('a request to a dead host expires, and says why', async () => {
  const url = `http://127.0.0.1:${await freePort()}/`;
  const { tell, tried, clock, faults, stored } = await rig(teller(`{ http: "${url}", expires: 500ms }`));
  await tell('a');
  await tried(1);
  clock.advance(500);
  expect(faults()).toEqual([`POST ${url} expired unsent: the host refused the connection`]);
  expect(await stored()).toEqual([]);
});

test.each([
  ['1000', 1005, 1, 1000],
  ['8 MiB of', 50, 100_000, 42],
])('at most %s requests wait, and a dead host loses only its own oldest', async (most, count, size, kept) => {
  const [silent, other] = [await webServer(() => {}), await webServer(() => {})];
  const { tell, stored, history, on } = await rig(teller(post(silent.url), alsoTo(other.url)));
  for (const text of ['first', 'second']) await tell(text, 'other');
  await Promise.all(Array.from({ length: count }, (_, index) => tell(`${index}`.padEnd(size, '.'))));
  const waiting = (await stored()).map((text) => JSON.parse(text).content.payload.replace(/\.+$/, ''));
  expect(waiting.length).toBeLessThanOrEqual(kept + 1);
  expect(waiting).toEqual(expect.arrayContaining(['first', 'second', `${count - 1}`]));
  expect(waiting).not.toContain('1');
  expect(history().find(({ result }) => result === 'queue_full').message).toContain(`${most} requests are waiting`);
  expect(on('lamp')).toEqual(['ON', 'ON']);
});

test("an event's value stays a value in a path, a query, a header, JSON and a form", async () => {
  const server = await webServer();
  const form = 'headers: { content-type: application/x-www-form-urlencoded }';
  const { tell, tried } = await rig(
    teller(`[
      { http: "${server.url}/{{ event.text }}?q={{ event.text }}", method: PUT, headers: { Title: "{{ event.text }}" }, payload: { text: "{{ event.text }}" } },
      { http: "${server.url}", ${form}, payload: { a: "{{ event.text }}", b: 1 } },
      { http: "${server.url}", ${form}, payload: "a={{ event.text }}&b=1" } ]`),
  );
  const text = '/../@x?y=1&b=#"Küche"\r\nX-More: 1';
  await tell(text);
  await tried(3);
  const [{ method, url, headers, body }, ...forms] = server.got;
  expect([method, url]).toEqual(['PUT', `/${encodeURIComponent(text)}?q=${encodeURIComponent(text)}`]);
  expect(Buffer.from(headers.title, 'latin1').toString()).toBe(text.replace('\r\n', ' '));
  expect([headers['x-more'], headers['content-type'], JSON.parse(body)]).toEqual([
    undefined,
    'application/json',
    { text },
  ]);
  for (const sent of forms) expect(Object.fromEntries(new URLSearchParams(sent.body))).toEqual({ a: text, b: '1' });
  expect(await tell('..')).toMatchObject({
    result: 'handler_error',
    message: expect.stringContaining('cannot be "." or ".."'),
  });
});

test('a redirect is followed on the same host, and never to another', async () => {
  const elsewhere = await webServer();
  const server = await webServer(({ url }, response) =>
    response.writeHead(307, { location: url === '/old' ? '/new' : elsewhere.url }).end(),
  );
  const { tell, tried, faults } = await rig(teller(post(`${server.url.replace('//', '//me:pw@')}/old`)));
  await tell('a');
  await tried(1);
  expect(server.got.map(({ url, body, headers }) => [url, body, headers.authorization])).toEqual([
    ['/old', 'a', `Basic ${btoa('me:pw')}`],
    ['/new', 'a', `Basic ${btoa('me:pw')}`],
  ]);
  expect(elsewhere.got).toEqual([]);
  expect(faults()).toEqual([expect.stringMatching(/^POST http:\/\/\*\*\*@.*307, a redirect that is not followed/)]);
});

test('step.http sends a request, unless its step fails', async () => {
  const server = await webServer();
  const notify = ({ text }, step) => {
    step.http(`${server.url}/hook`, { method: 'PATCH', headers: { 'X-Text': text }, payload: { text } });
    if (text === 'bad') step.http('ftp://nowhere');
  };
  const spec = { name: 'teller', initial: 'idle', events: { tell: { text: 'string' } }, states: { idle: {} } };
  const { tell, tried } = await rig(await loadObject({ ...spec, transitions: [{ event: 'tell', do: notify }] }));
  expect((await tell('bad')).message).toContain('the URL must start with http://');
  await tell('good');
  await tried(1);
  expect(server.got).toMatchObject([
    { method: 'PATCH', url: '/hook', headers: { 'x-text': 'good' }, body: '{"text":"good"}' },
  ]);
});
