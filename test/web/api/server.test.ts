import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { silentLogger } from '../../../src/runtime/ports/logger.js';
import { startWeb } from '../../../src/web/api/server.js';
import { freePort } from '../../support/command.js';
import { startSite } from './site.js';

describe('listening', () => {
  it('is on loopback unless told otherwise, and reports the port that it took', async () => {
    const { web } = await startSite();
    expect(web.url).toMatch(/^http:\/\/127\.0\.0\.1:[1-9]\d+$/);
  });

  it('says what to do about a taken port', async () => {
    const { web, settings } = await startSite();
    const port = Number(new URL(web.url).port);
    await expect(startWeb({ ...settings, port })).rejects.toThrow(new RegExp(`${port} is taken.*--http-port`));
  });

  it.each(['0.0.0.0', '::', '', '127.0.0.1.example.invalid'])('refuses the host "%s" without a token', async (host) => {
    const { settings } = await startSite();
    await expect(startWeb({ ...settings, host, token: '' })).rejects.toThrow(/needs a token.*UFSM_HTTP_TOKEN/);
  });

  it('refuses a token that no client could send, without showing it', async () => {
    const { settings } = await startSite();
    const error = await startWeb({ ...settings, token: 'naïve\nsecret' }).catch((cause) => cause);
    expect(error.message).toMatch(/printable ASCII/);
    expect(error.message).not.toMatch(/secret/);
  });

  it('stops although a stream and a half-sent request are open, and frees its port', async () => {
    const port = await freePort();
    const { web, open, settings } = await startSite({ port });
    await open('/api/stream');
    const stuck = connect(port, '127.0.0.1').on('error', () => {});
    const headers = 'Host: localhost\r\nContent-Length: 9\r\nExpect: 100-continue';
    stuck.write(`POST /api/machines/heater/events HTTP/1.1\r\n${headers}\r\n\r\n`);
    await once(stuck, 'data');
    await web.stop();
    const again = await startWeb({ ...settings, port });
    expect(again.url).toBe(web.url);
    await again.stop();
  });
});

describe('access', () => {
  const token = 'correct-horse';
  const guarded = ['/api/machines', '/api/machines/heater', '/api/machines/heater/history', '/api/stream', '/metrics'];
  const forThePage = ['snapshot', 'changes', 'device', 'diagram'].map((name) => `/ui/${name}?machine=heater`);

  it.each([...guarded, ...forThePage])('asks for the token at %s', async (path) => {
    const { open } = await startSite({ token, diagram: async () => '<svg/>' });
    const statusWith = async (authorization) => (await open(path, { headers: { authorization } })).statusCode;
    expect((await open(path)).headers['www-authenticate']).toMatch(/^Bearer/);
    for (const wrong of ['Bearer ', 'Bearer correct', `Bearer ${token}x`, token])
      expect(await statusWith(wrong)).toBe(401);
    expect(await statusWith(`bearer ${token}`)).toBe(200);
  });

  it('changes nothing without the token', async () => {
    const { ask, runtime } = await startSite({ token });
    expect((await ask('/api/machines/heater/override', { body: { set: 'heating' } })).status).toBe(401);
    expect((await ask('/api/machines/door/events?key=a', { body: 'open' })).status).toBe(401);
    expect(runtime.view({ machine: 'heater' }).state).toBe('idle');
    expect(runtime.size('door')).toBe(0);
  });

  it.each(['http://other.invalid', 'null', 'http://127.0.0.1:1', ''])('refuses the Origin "%s"', async (origin) => {
    for (const settings of [{}, { token }]) {
      const { ask, runtime } = await startSite(settings);
      const headers = { origin, authorization: `Bearer ${token}` };
      expect((await ask('/api/machines/door/events?key=a', { body: 'open', headers })).status).toBe(403);
      expect((await ask('/api/machines', { headers })).status).toBe(403);
      expect(runtime.size('door')).toBe(0);
    }
  });

  it('refuses a foreign Host only when there is no token', async () => {
    const headers = { host: 'pi.invalid', origin: 'https://pi.invalid', authorization: `Bearer ${token}` };
    expect((await (await startSite({ token })).ask('/api/machines', { headers })).status).toBe(200);
    const { ask } = await startSite();
    expect((await ask('/api/machines', { headers })).status).toBe(403);
    expect((await ask('/', { headers: { host: 'localhost.invalid:8780' } })).status).toBe(403);
    for (const host of ['localhost:9000', 'LOCALHOST', '[::1]:8780']) {
      expect((await ask('/api/machines', { headers: { host, origin: `http://${host}` } })).status).toBe(200);
    }
  });
});

describe('the page', () => {
  it('is served without a token, under a policy that allows nothing inline or foreign', async () => {
    const { ask } = await startSite({ token: 'correct-horse' });
    for (const path of ['/', '/main.js', '/style.css', '/icon.svg']) {
      const { status, headers } = await ask(path);
      expect(status).toBe(200);
      expect(headers['content-security-policy']).toMatch(/^default-src 'none'(; [a-z-]+ '(self|none)')+$/);
    }
  });

  it("leaves the editor's code to a file of its own, which is packed for a browser and may be kept", async () => {
    const { ask, web } = await startSite();
    const main = (await ask('/main.js')).text;
    const [, part] = /import\("\.(\/parts\/[^"]+)"\)/.exec(main);
    const plain = await ask(part, { headers: { 'accept-encoding': 'gzip;q=0' } });
    expect([main.includes('cm-content'), plain.text.includes('cm-content')]).toEqual([false, true]);
    expect(plain.headers['cache-control']).toContain('immutable');
    const packed = await fetch(web.url + part);
    expect(Number(packed.headers.get('content-length'))).toBeLessThan(plain.text.length / 2);
    expect((await packed.text()) === plain.text).toBe(true);
    for (const path of ['/parts/gone.js', '/parts/..%2fmain.js']) expect((await ask(path)).status).toBe(404);
  });

  it('has no files but its own', async () => {
    const { ask } = await startSite();
    for (const path of ['/../server.js', '/%2e%2e%2fserver.js', '/constructor'])
      expect((await ask(path)).status).toBe(404);
  });

  it('has a diagram drawn once for each load of a device, and logs a failure to draw', async () => {
    const diagram = vi.fn().mockResolvedValueOnce('<svg/>').mockRejectedValue(new Error('out of ink'));
    const log = { ...silentLogger, error: vi.fn() };
    const { ask, runtime } = await startSite({ diagram, log });
    for (const _ of [1, 2]) expect((await ask('/ui/diagram?machine=heater')).json).toEqual({ svg: '<svg/>' });
    await runtime.load({ ...runtime.devices.get('heater') });
    expect((await ask('/ui/diagram?machine=heater')).status).toBe(500);
    expect(log.error).toHaveBeenCalledWith(expect.stringContaining('out of ink'));
  });
});

describe('/healthz', () => {
  it('needs no token, and reports a failing store without its cause', async () => {
    const { ask, store, send } = await startSite({ token: 'correct-horse' });
    expect(await ask('/healthz')).toMatchObject({ status: 200, json: { ok: true, broker: true, store: true } });
    const failing = vi.spyOn(store, 'commit').mockImplementation(() => {
      throw new Error('/home/pi/private is full');
    });
    send('heater', 'reading', { celsius: 1 });
    await expect.poll(async () => (await ask('/healthz')).status).toBe(503);
    expect((await ask('/healthz')).json).toEqual({ ok: false, broker: true, store: false, faults: 0, brokenFiles: 0 });
    failing.mockRestore();
    await expect.poll(async () => (await ask('/healthz')).status).toBe(200);
  });
});

it('answers any path and query with a result or a refusal, never a failure', async () => {
  const { ask } = await startSite();
  const word = fc.constantFrom('heater', 'door', 'history', 'events', 'override', '..', '%', '%00', '__proto__', '');
  const text = fc.oneof(word, fc.string({ unit: 'grapheme' }).map(encodeURIComponent), fc.integer().map(String));
  const name = fc.constantFrom('key', 'limit', 'since', 'offset', 'device', 'search', 'state', 'moves');
  const parts = [fc.array(text, { maxLength: 3 }), fc.array(fc.tuple(name, text), { maxLength: 2 }), fc.option(text)];
  const property = fc.asyncProperty(...parts, async (path, query, body) => {
    const target = `/api/machines/${path.join('/')}?${query.map((pair) => pair.join('=')).join('&')}`;
    const { status, json } = await ask(target, { body: body ?? undefined });
    expect(status).toBeLessThan(500);
    if (status >= 400) expect(json.message).toMatch(/\w/);
  });
  await fc.assert(property, { seed: 8, numRuns: 400 });
});
