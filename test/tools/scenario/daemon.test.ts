import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadScenarios } from '../../../src/tools/scenario/file.js';
import { runScenario } from '../../../src/tools/scenario/run.js';
import { runDaemon } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { connectClient } from '../../support/mqtt.js';
import { describeWith } from '../../support/programs.js';

const DEVICE = `name: pump
initial: idle
data: { runs: 0 }
events: { level: { cm: { type: number, max: 100 } }, stop: , count: }
inputs: [{ mqtt: sump/level, event: level, data: { cm: payload } }]
states:
  idle:
  busy:
    initial: pumping
    enter: [{ publish: pump/set, payload: "ON" }, { raise: count }]
    states:
      pumping:
      draining: { timeout: { after: 200ms, to: idle, do: { publish: pump/set, payload: "OFF {{ data.runs }}" } } }
transitions:
  - { from: idle, event: level, when: event.cm > 50, to: busy }
  - { from: pumping, event: stop, to: draining }
  - { event: count, do: { set: { runs: data.runs + 1 } } }
`;

const SCENARIO = `scenarios:
  - name: a day in the sump
    steps:
      - { mqtt: sump/level, payload: 20 }
      - send: stop
      - { send: level, data: { cm: 500 } }
      - { mqtt: sump/level, payload: 70 }
      - restart:
      - send: stop
      - wait: 200ms
      - { send: level, data: { cm: 60 } }
      - expect: { state: busy.pumping, data: { runs: 2 }, errors: [no_transition, invalid_payload] }
`;

const timeless = (steps) => JSON.parse(JSON.stringify(steps.map(({ time, ...step }) => step)));

describeWith('mosquitto', 'one scenario', () => {
  it('takes the same steps on the virtual clock as on the daemon with a broker', async () => {
    const root = folder({ 'devices/pump.yaml': DEVICE, 'devices/pump.test.yaml': SCENARIO });
    const { devices, scenarios } = await loadScenarios(join(root, 'devices/pump.test.yaml'));
    const virtual = await runScenario(scenarios[0], devices);
    expect(virtual.failure).toBeUndefined();

    const broker = await startMosquitto();
    const client = await connectClient(broker.url, ['pump/set', 'ufsm/_daemon/+/status']);
    const status = () => client.messages.filter(({ topic }) => topic.endsWith('/status')).map(({ text }) => text);
    const start = async () => {
      const before = status().length;
      const running = await runDaemon(['--broker', broker.url, '--data', join(root, 'data')], { cwd: root });
      await expect.poll(() => status().slice(before)).toContain('online');
      return running;
    };
    let daemon = await start();
    const history = async () =>
      (await (await fetch(`${daemon.http}/api/machines/pump/history?limit=100`)).json()).history;
    const oneMore = async (act) => {
      const { length } = await history();
      await act();
      await expect.poll(async () => (await history()).length).toBeGreaterThan(length);
    };
    // What a scenario calls on a simulation, done to the real thing.
    const real = {
      mqtt: (topic, payload) => oneMore(() => client.publish(topic, payload)),
      send: (event, data) => oneMore(() => client.publish('ufsm/pump/event', { event, data })),
      wait: () => expect.poll(async () => (await history()).at(-1).cause).toBe('timeout'),
      async restart() {
        await daemon.stop();
        daemon = await start();
      },
    };
    for (const { act } of scenarios[0].steps) await act?.(real);

    expect(virtual.steps).toHaveLength(10);
    await expect.poll(async () => timeless(await history())).toEqual(timeless(virtual.steps));
    await expect.poll(() => client.payloads('pump/set')).toEqual(['ON', 'OFF 1', 'ON']);
  });
});
