// The counter as a Node-RED flow, with its count in memory.
import { join } from 'node:path';
import { folder, freePort, here, node } from './rig.mjs';

const COUNT = `const n = (context.get('n') ?? 0) + 1;
context.set('n', n);
msg.payload = { state: 'counting', previous: 'counting', event: msg.payload, data: { n }, seq: n, since: '2026-01-01T00:00:00.000Z' };
return msg;`;

export async function startNodeRed(broker) {
  const flow = [
    { id: 'tab', type: 'tab' },
    {
      id: 'broker',
      type: 'mqtt-broker',
      broker: '127.0.0.1',
      port: broker.port,
      protocolVersion: '4',
      cleansession: true,
    },
    {
      id: 'in',
      z: 'tab',
      type: 'mqtt in',
      topic: 'ufsm/counter/event',
      qos: '1',
      datatype: 'utf8',
      broker: 'broker',
      wires: [['count']],
    },
    { id: 'count', z: 'tab', type: 'function', func: COUNT, outputs: 1, wires: [['out']] },
    { id: 'out', z: 'tab', type: 'mqtt out', topic: 'ufsm/counter/state', qos: '1', retain: 'true', broker: 'broker' },
  ];
  const settings = {
    uiHost: '127.0.0.1',
    uiPort: await freePort(),
    flowFile: 'flows.json',
    credentialSecret: false,
    runtimeSyncDelivery: true,
    telemetry: { enabled: false, updateNotification: false },
    externalModules: { palette: { allowInstall: false } },
  };
  const home = folder({
    'package.json': '{}',
    'flows.json': JSON.stringify(flow),
    'settings.js': `module.exports = ${JSON.stringify(settings)};`,
  });
  return node([here('node_modules/node-red/red.js'), '--userDir', home, '--settings', join(home, 'settings.js')]);
}
