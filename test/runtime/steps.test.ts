import { z } from 'ufsm';
import { assert, describe, expect, test } from 'vitest';
import { startRuntime } from './rig.js';

const EVENT = 'ufsm/pump/event';
const pump = (action, more = {}) => ({
  name: 'pump',
  initial: 'off',
  data: z.object({ runs: z.number().max(5).default(0), log: z.array(z.string()).default([]) }),
  events: { go: null, stop: null, rested: null },
  states: { off: null, on: null },
  transitions: [
    { from: 'off', event: 'go', to: 'on', do: action },
    { event: 'stop', to: 'off' },
  ],
  ...more,
});
const everything = (_, step) => {
  step.data.runs++;
  step.data.log.push('started');
  step.publish('relay', 'ON');
  step.startTimer('rest', '1m', 'rested');
};
const view = (rig) => rig.runtime.view({ machine: 'pump' });

describe('a step', () => {
  test('is stored before its command, its state and its acknowledgement go out', async () => {
    const rig = await startRuntime(pump(everything));
    rig.receive(EVENT, 'go');
    expect(rig.trace).toEqual([]);
    await rig.settle();
    expect(rig.trace.slice(0, 4)).toEqual(['commit', 'relay', 'ufsm/pump/state', 'acknowledge']);
    expect(rig.json('ufsm/pump/state')).toMatchObject([
      { state: 'off', previous: null, event: null, seq: 0, since: '2026-01-05T00:00:00.000Z' },
      { state: 'on', previous: 'off', event: 'go', seq: 1, data: { runs: 1, log: ['started'] } },
    ]);
  });

  test.each([
    ['throws', () => assert.fail('no water'), 'no water'],
    ['rejects', () => Promise.reject(new Error('no water')), 'no water'],
    ['leaves invalid data', (step) => Object.assign(step.data, { runs: 6 }), 'runs must be at most 5'],
    ['publishes to a wildcard', (step) => step.publish('relay/#'), 'wildcard'],
    ['raises an unknown event', (step) => step.raise('stpo'), 'did you mean "stop"'],
  ])('leaves no data, command or timer when its handler %s', async (_, misdeed, message) => {
    const rig = await startRuntime(pump([everything, (_, step) => misdeed(step)]));
    rig.receive(EVENT, 'go');
    await rig.settle();
    expect(view(rig)).toMatchObject({ state: 'off', seq: 0, data: { runs: 0, log: [] }, timers: [] });
    expect(rig.on('relay')).toEqual([]);
    expect(rig.json('ufsm/pump/error')).toEqual([
      { reason: 'handler_error', event: 'go', message: expect.stringContaining(message) },
    ]);
  });

  test('cannot be touched by a handler that wakes after its time limit', async () => {
    let [wake, signal] = [];
    const late = async (event, step) => {
      signal = step.signal;
      await new Promise((resolve) => {
        wake = resolve;
      });
      everything(event, step);
    };
    const rig = await startRuntime(pump(late, { handlerTimeout: '2s' }));
    rig.receive(EVENT, 'go');
    await rig.settle(2000);
    expect([signal.aborted, rig.json('ufsm/pump/error')[0].reason]).toEqual([true, 'handler_timeout']);
    const first = wake;
    rig.receive(EVENT, 'go');
    first();
    await rig.settle();
    expect([view(rig).state, rig.on('relay')]).toEqual(['off', []]);
    wake();
    await rig.settle();
    expect([view(rig).data.runs, rig.on('relay')]).toEqual([1, ['ON']]);
  });

  test('of one machine runs while another waits for its handler', async () => {
    const rig = await startRuntime([pump(() => new Promise(() => {})), pump(everything, { name: 'other' })]);
    rig.receive(EVENT, 'go');
    rig.receive('ufsm/other/event', 'go');
    await rig.settle();
    expect([view(rig).state, rig.json('ufsm/other/state').at(-1).state]).toEqual(['off', 'on']);
  });
});

describe('an event with an id', () => {
  test('applies once, also after a restart', async () => {
    const rig = await startRuntime(pump(everything));
    for (const event of [{ event: 'go', id: 'a' }, 'stop', { event: 'go', id: 'a' }]) rig.receive(EVENT, event);
    await rig.settle();
    const again = await startRuntime(pump(everything), { store: rig.store });
    again.receive(EVENT, { event: 'go', id: 'a' });
    expect(view(again)).toMatchObject({ state: 'off', data: { runs: 1 } });
  });

  test('may be sent again if the queue was full', async () => {
    const slow = pump(async () => {}, { queue: { capacity: 1 } });
    const rig = await startRuntime(slow);
    for (const event of ['go', 'rested', { event: 'stop', id: 1 }]) rig.receive(EVENT, event);
    await rig.settle();
    expect([view(rig).state, rig.json('ufsm/pump/error')[0].reason]).toEqual(['on', 'queue_full']);
    rig.receive(EVENT, { event: 'stop', id: 1 });
    expect(view(rig).state).toBe('off');
  });
});

test('a flood of errors is cut short, says how many were left out, and hides no other kind', async () => {
  const rig = await startRuntime(pump(everything));
  for (let count = 0; count < 500; count++) rig.receive(EVENT, 'nonsense');
  rig.receive(EVENT, '{');
  await rig.settle(1000);
  const errors = rig.json('ufsm/pump/error');
  const unknown = errors.filter(({ reason }) => reason === 'unknown_event');
  expect([unknown.length, unknown.at(-1).suppressed]).toEqual([21, 479]);
  expect(errors.filter(({ reason }) => reason === 'invalid_payload')).toHaveLength(1);
});
