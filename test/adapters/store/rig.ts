import { onTestFinished } from 'vitest';
import { EmbeddedTransport } from '../../../src/adapters/mqtt/embedded/transport.js';
import { startSource } from '../../../src/adapters/sources/start.js';
import { openStore } from '../../../src/adapters/store/open.js';
import { VirtualClock } from '../../../src/core/clock.js';
import { compileDevice } from '../../../src/device/compile/device.js';
import { parseYamlDevice } from '../../../src/device/load/yaml/device.js';
import { Runtime } from '../../../src/runtime/runtime.js';
import { Topics } from '../../../src/runtime/topics.js';
import { connectClient } from '../../support/mqtt.js';
import { recordingLog } from './support.js';

export const EPOCH = Date.UTC(2030, 0, 1, 12);

/** From YAML text, or from a definition as TypeScript would give it. */
export function deviceOf(source) {
  if (typeof source === 'string') return parseYamlDevice(source, 'test.yaml');
  return source.states instanceof Map ? source : compileDevice(source);
}

/** A runtime with a real store and broker on a virtual clock, and a client that hears everything. */
export async function startRig(sources, { data = 'none', date = EPOCH, prefix = 'ufsm', limits } = {}) {
  const log = recordingLog();
  const clock = new VirtualClock(date);
  const store = await openStore(data, { log });
  const transport = new EmbeddedTransport({ port: 0, id: 'pi', topics: new Topics(prefix), log });
  const runtime = new Runtime({
    clock,
    store,
    transport,
    log,
    prefix,
    limits,
    startSource: (host) => startSource(host, {}),
  });
  let stopped = null;
  const stop = () => {
    stopped ??= runtime.stop().then(() => store.close());
    return stopped;
  };
  onTestFinished(stop);
  await runtime.start(sources.map(deviceOf));
  const mqtt = await connectClient(transport.url, ['#']);
  const address = (name) =>
    name.includes('/') ? { machine: name.split('/')[0], key: name.split('/')[1] } : { machine: name };
  return {
    runtime,
    store,
    clock,
    log,
    mqtt,
    stop,
    url: transport.url,
    send: (name, event, data) => runtime.send(address(name), { event, data }, 'test'),
    view: (name) => runtime.view(address(name)),
    advance(ms) {
      clock.advance(ms);
      runtime.flush();
    },
    /** Stops, stays down for `down` milliseconds, and gives a new rig on the same data. */
    async restart({ down = 0, devices = sources } = {}) {
      await stop();
      return startRig(devices, { data, date: clock.date() + down, prefix, limits });
    },
  };
}
