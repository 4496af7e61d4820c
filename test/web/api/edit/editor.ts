import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { launch } from '../../../../src/daemon/start.js';
import { DraftWorker } from '../../../../src/web/api/edit/worker/client.js';
import { folder } from '../../../support/folder.js';

export const LAMP = `name: lamp
initial: dark
events: [press]
outputs:
  bulb: { publish: lamp/set }
states:
  dark:
  lit: { outputs: { bulb: on } }
transitions:
  - { from: dark, event: press, to: lit }
  - { from: lit, event: press, to: dark }
`;

export const HEATER = `name: heater
initial: idle
data: { last: { type: number, default: null } }
events: { reading: { celsius: number }, silent: }
inputs:
  - { mqtt: tele/cellar, event: reading, data: { celsius: payload.probe.celsius }, stale: { after: 10m, event: silent } }
outputs:
  relay: { publish: cellar/relay }
states:
  idle:
  heating: { outputs: { relay: on } }
transitions:
  - { from: idle, event: reading, when: event.celsius < 19.5, to: heating, do: { set: { last: event.celsius } } }
  - { from: heating, event: reading, when: event.celsius > 20.5, to: idle }
  - { from: heating, event: silent, to: idle }
`;

/** Starting a worker costs more than most tests, so the daemons of this process use one. It ends with the process. */
const sharedWorker = new DraftWorker();
const runShared = sharedWorker.run.bind(sharedWorker);

/** A whole daemon with `--edit`, in this process. `files` are by their path from the folder that holds `devices/`. */
export async function startEditor(files = {}, { root = folder(files), ownWorker = false, ...options } = {}) {
  if (!ownWorker) vi.spyOn(DraftWorker.prototype, 'run').mockImplementation(runShared);
  const devices = join(root, 'devices');
  mkdirSync(devices, { recursive: true });
  const settings = { devices: [devices], data: 'none', mqttPort: 0, httpPort: 0, logLevel: 'silent', edit: true };
  const daemon = await launch({ ...settings, ...options });
  onTestFinished(() => daemon.stop());

  /** Unlike fetch, it sends any header and leaves the path as it is. */
  async function ask(method, path, body, headers = {}) {
    const sent = request(daemon.httpUrl, { path, method, headers, agent: false });
    sent.end(body?.constructor === Object ? JSON.stringify(body) : body);
    const [response] = await once(sent, 'response');
    const text = (await response.setEncoding('utf8').toArray()).join('');
    const json = response.headers['content-type']?.startsWith('application/json') ? JSON.parse(text) : undefined;
    return { status: response.statusCode, etag: response.headers.etag, text, json };
  }
  const url = (name) => `/api/files/${encodeURIComponent(name)}`;
  const get = (name) => ask('GET', url(name));
  const seen = async (name) => {
    const { etag } = await get(name);
    return etag === undefined ? { 'if-none-match': '*' } : { 'if-match': etag };
  };
  return {
    root,
    devices,
    daemon,
    runtime: daemon.runtime,
    ask,
    get,
    put: async (name, text, headers) => ask('PUT', url(name), text, headers ?? (await seen(name))),
    remove: async (name, headers) => ask('DELETE', url(name), undefined, headers ?? (await seen(name))),
    check: async (name, text, diagram = false) =>
      (await ask('POST', '/api/drafts/check', { name, text, diagram })).json,
    onDisk: (name) => readFileSync(join(devices, name), 'utf8'),
    send: (machine, event, data, key) => daemon.runtime.send({ machine, key }, { event, data }, 'test'),
  };
}
