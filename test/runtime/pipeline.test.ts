import { uEventHandler } from 'ufsm';
import { expect, test, vi } from 'vitest';
import { compileDevice } from '../../src/device/compile/device.js';
import { Machine } from '../../src/runtime/machines/machine.js';
import { FencedError, UnsyncedError } from '../../src/runtime/ports/store.js';
import { device, startRuntime } from './rig.js';

const M = { machine: 'm' };
const counter = device({
  outputs: { lamp: { gpio: 'GPIO4' } },
  transitions: [
    {
      event: 'go',
      do: [{ set: { n: 'data.n + 1' } }, { publish: 'count', payload: '{{ data.n }}' }, { output: 'lamp', to: 'on' }],
    },
  ],
});
const counts = (rig) => rig.json('ufsm/m/state').map(({ data }) => data.n);

/** Makes the next commit last until the test ends it. */
function holdSync(rig) {
  const sync = {};
  rig.sync = new Promise((resolve, reject) => Object.assign(sync, { resolve, reject }));
  return sync;
}

test('steps go on during a sync, and what each produced leaves only after its own commit', async () => {
  const rig = await startRuntime(counter, { slowDisk: true });
  const left = () => [rig.on('count'), counts(rig), rig.acknowledged, rig.levels];
  const first = holdSync(rig);
  rig.receive('ufsm/m/event', 'go');
  await rig.settle();
  rig.receive('ufsm/m/event', 'go');
  rig.receive('ufsm/m/event', 'go');
  await rig.settle();
  expect(rig.runtime.view(M).data.n).toBe(3);
  expect(left()).toEqual([[], [0], 0, [false]]);

  const second = holdSync(rig);
  first.resolve();
  await rig.settle();
  expect(left()).toEqual([['1'], [0, 1], 1, [false, true]]);

  rig.sync = undefined;
  second.resolve();
  await rig.settle();
  expect(left()).toEqual([['1', '2', '3'], [0, 1, 2, 3], 3, [false, true]]);
});

test('a broker that connects during a sync is not told of a step that is not stored yet', async () => {
  const rig = await startRuntime(counter, { slowDisk: true });
  rig.disconnect();
  const first = holdSync(rig);
  void rig.runtime.send(M, 'go', 'http');
  await rig.settle();
  void rig.runtime.send(M, 'go', 'http');
  await rig.settle();
  rig.connect();
  const second = holdSync(rig);
  first.resolve();
  await rig.settle();
  expect(counts(rig)).toEqual([0]);
  rig.sync = undefined;
  second.resolve();
  await rig.settle();
  expect(counts(rig)).toEqual([0, 2]);
});

test('after a fence nothing is sent or acknowledged, no timer fires, and local lines are let go', async () => {
  const states = { idle: { timeout: { after: '5s', to: 'busy' } }, busy: { enter: { publish: 'late' } } };
  const rig = await startRuntime({ ...counter, states }, { slowDisk: true });
  const sync = holdSync(rig);
  rig.receive('ufsm/m/event', 'go');
  const reply = rig.runtime.send(M, 'go', 'http');
  await rig.settle();
  rig.trace.length = 0;
  rig.sync = undefined;
  sync.reject(new FencedError('node b owns the shard'));
  await rig.settle();
  rig.receive('ufsm/m/event', 'go');
  rig.disconnect();
  rig.connect();
  await rig.settle(60_000);

  expect([rig.trace, rig.levels]).toEqual([[], [false]]);
  // The broker goes on keeping events for the next owner.
  expect(rig.filters).toContain('ufsm/m/event');
  expect(await reply).toMatchObject({ ok: false, result: 'unavailable' });
  expect(await rig.runtime.send(M, 'go', 'http')).toMatchObject({ ok: false, result: 'unavailable' });
  expect(rig.runtime.health().storeError).toBe('node b owns the shard');
  expect(rig.logs).toEqual([expect.stringMatching(/^error: The store has refused this daemon: node b owns/)]);
  await expect(rig.runtime.stop()).rejects.toThrow('node b owns the shard');
});

test('a commit that was applied but not synced is not written twice, and holds its acknowledgement', async () => {
  const rig = await startRuntime(counter, { slowDisk: true });
  const commit = rig.store.commit.bind(rig.store);
  vi.spyOn(rig.store, 'commit').mockImplementationOnce((...batch) => {
    commit(...batch);
    throw new UnsyncedError('the sync failed');
  });
  rig.receive('ufsm/m/event', 'go');
  await rig.settle();
  expect([rig.acknowledged, counts(rig)]).toEqual([0, [0]]);
  await rig.settle(1000);
  expect([rig.acknowledged, counts(rig)]).toEqual([1, [0, 1]]);
  expect(rig.store.history({ ...M, limit: 9 }).flatMap(({ event }) => event ?? [])).toEqual(['go']);
});

test('a message that comes while the last commit of a stop is under way is left to the broker', async () => {
  const rig = await startRuntime(counter, { slowDisk: true });
  const sync = holdSync(rig);
  rig.receive('ufsm/m/event', 'go');
  const stopped = rig.runtime.stop();
  await expect.poll(() => rig.syncing).toBe(true);
  rig.receive('ufsm/m/event', 'go');
  rig.sync = undefined;
  sync.resolve();
  await stopped;
  const after = await rig.restart();
  expect([rig.acknowledged, after.runtime.view(M).data.n]).toEqual([1, 1]);
});

test('a step that cannot be recorded is an error for the log, the error topic and its sender, and is stored', async () => {
  const rig = await startRuntime(device({ transitions: [{ event: 'go', to: 'busy' }] }));
  vi.spyOn(Machine.prototype, 'stateOutbound').mockImplementationOnce(() => {
    throw new RangeError('Invalid string length');
  });
  const reply = rig.runtime.send(M, 'go', 'http');
  await rig.settle();
  const message = 'the step of "go" in state "idle" could not be recorded in full (RangeError)';
  expect(await reply).toMatchObject({ ok: false, result: 'handler_error', message });
  expect(rig.json('ufsm/m/error')).toMatchObject([{ reason: 'handler_error', message }]);
  expect(rig.logs).toEqual([expect.stringContaining(`error: m: ${message}`)]);
  expect((await rig.restart()).runtime.view(M).state).toBe('busy');
});

test("the table holds the indexes of the device's own handler, and calls them on that object", async () => {
  class Lamp extends uEventHandler {
    calls = [];
    fillHandlersArray() {
      this.functions[0] = this.first;
      this.functions[3] = this.second;
    }
    first(_, step) {
      this.calls.push(`first in ${step.state}`);
    }
    second(_, step) {
      this.calls.push(`second in ${step.state}`);
    }
  }
  const transitions = [
    { event: 'go', to: 'busy', do: 0 },
    { event: 'next', do: 'second' },
  ];
  const lamp = compileDevice(device({ handler: Lamp, transitions }));
  const rig = await startRuntime([]);
  await rig.runtime.load(lamp);
  rig.receive('ufsm/m/event', 'go');
  rig.receive('ufsm/m/event', 'next');
  const { chart } = rig.runtime.deployments.get('m').prototype;
  expect(chart.transitions.slice(0, 2).map(({ handler }) => handler)).toEqual([0, 3]);
  expect(lamp.handler.calls).toEqual(['first in idle', 'second in busy']);
});

test("a user's event named update is in the history like any other, also when nothing takes it", async () => {
  const rig = await startRuntime(
    device({ events: ['go', 'update'], transitions: [{ event: 'go', do: { raise: 'update' } }] }),
  );
  rig.receive('ufsm/m/event', 'go');
  expect(rig.runtime.history({ ...M, limit: 1 })).toMatchObject([{ event: 'update', result: 'no_transition' }]);
});

test('the reply to the last event leaves before a stop disconnects, though the broker answers during its sync', async () => {
  const rig = await startRuntime(counter, { slowDisk: true });
  const replies = [];
  rig.runtime.options.transport.stop = async () => replies.push(...rig.on('ufsm/_reply/b'));
  const first = holdSync(rig);
  rig.receive('ufsm/m/event', 'go');
  await rig.settle();
  rig.receive('ufsm/m/event', { event: 'go', id: 'b', reply: true });
  const stopped = rig.runtime.stop();
  await expect.poll(() => rig.runtime.halted).toBe(true);
  const last = holdSync(rig);
  first.resolve();
  await rig.settle();
  await rig.settle();
  rig.sync = undefined;
  last.resolve();
  await stopped;
  expect([rig.acknowledged, replies.length]).toEqual([2, 1]);
});

test('a command that a long sync holds back spends none of its retries', async () => {
  const confirm = { mqtt: 'stat', within: '1s', retries: 2, fault: 'next' };
  const transitions = [
    { event: 'go', do: { publish: 'cmd', payload: 'ON', confirm } },
    { event: 'next', to: 'busy' },
  ];
  const rig = await startRuntime(device({ transitions }), { slowDisk: true });
  const sync = holdSync(rig);
  rig.receive('ufsm/m/event', 'go');
  await rig.settle();
  await rig.settle(3500);
  rig.sync = undefined;
  sync.resolve();
  await rig.settle();
  expect([rig.on('cmd'), rig.runtime.view(M).state]).toEqual([['ON'], 'idle']);
});
