import { z } from 'ufsm';
import { describe, expect, test } from 'vitest';
import { device, startRuntime } from './rig.js';

const M = { machine: 'm' };
const on = (action) => [{ event: 'go', do: action }];

describe('what JSON cannot hold does not stop the store', () => {
  class Tally {
    on = { go: () => void Object.assign(this, { total: 1n }) };
  }
  test.each([
    ['an event', { events: { go: z.object({ n: z.coerce.bigint().prefault(1) }) } }, 'invalid_payload'],
    ['a state object', { states: { idle: { object: Tally } } }, 'handler_error'],
    ['a letter', { transitions: on((_, step) => step.send('m', 'next', { n: 1n })) }, 'handler_error'],
    ['a move', { transitions: on((_, step) => step.changeTo('busy', { n: 1n })) }, 'handler_error'],
    [
      'an event that its handler changes',
      { events: { go: { n: 1 } }, transitions: on((event) => void Object.assign(event, { event })) },
      undefined,
    ],
  ])('in %s', async (_, more, reason) => {
    const rig = await startRuntime(device(more));
    rig.receive('ufsm/m/event', 'go');
    await rig.settle(30_000);
    expect([rig.runtime.health().storeError, rig.json('ufsm/m/error')[0]?.reason]).toEqual([undefined, reason]);
  });
});

describe('data that would not come back the same from the store', () => {
  test('fails the step that writes it, rather than every later one', async () => {
    const data = z.object({ at: z.date().optional() });
    const rig = await startRuntime(
      device({ data, transitions: on((_, step) => void Object.assign(step.data, { at: step.now })) }),
    );
    rig.receive('ufsm/m/event', 'go');
    await rig.settle();
    expect(rig.runtime.view(M).data).toEqual({});
    expect(rig.json('ufsm/m/error')[0].message).toContain('stored as JSON');
  });

  test('is refused at load if a transform changes the default each time', async () => {
    const doubling = z.number().transform((n) => n * 2);
    const rig = await startRuntime(device({ data: z.object({ n: doubling.default(1) }) }));
    expect([rig.runtime.size('m'), rig.logs]).toEqual([0, [expect.stringContaining('"n" changes')]]);
  });
});

test('an override whose state is no text is refused', async () => {
  const rig = await startRuntime(device({ override: true }));
  rig.receive('ufsm/m/event', { event: '$set', data: { state: { toString: 1 } } });
  await rig.settle();
  expect(rig.json('ufsm/m/error')[0].reason).toBe('invalid_payload');
});

test.each(['__proto__', 'constructor'])('%s is a key and an id like any other', async (name) => {
  const rig = await startRuntime(device({ keyed: true, transitions: on({ set: { n: 'data.n + 1' } }) }));
  rig.receive(`ufsm/m/${name}/event`, { event: 'go', id: name });
  await rig.settle();
  const again = await rig.restart();
  again.receive(`ufsm/m/${name}/event`, { event: 'go', id: name });
  expect(again.runtime.view({ ...M, key: name }).data.n).toBe(1);
});

test('a listener that throws keeps the message from nobody else', async () => {
  const rig = await startRuntime(device());
  const heard = [];
  rig.runtime.subscribe('news', () => JSON.parse('{'));
  rig.runtime.subscribe('news', ({ payload }) => heard.push(payload));
  rig.receive('news', 'hello');
  expect([heard, rig.logs]).toEqual([['hello'], [expect.stringContaining('A message on news')]]);
});

test.each([
  ['logs it', (step) => step.log(`pin ${step.data.pin}`)],
  ['puts it in a topic', (step) => step.publish(`lock/${step.data.pin}`)],
  ['puts it in JSON', (step) => step.publish('lock', { pin: step.data.pin })],
  ['ends the machine with it', (step) => step.terminate(step.data.pin)],

  ['rejects with it', (step) => Promise.reject(new Error(step.data.pin))],
  ['lets a command with it expire', (step) => step.publish(`lock/${step.data.pin}`, '', { expires: '1s' })],
])('a new secret is not shown when a handler %s', async (_, leak) => {
  const data = z.object({ pin: z.string().default('').meta({ secret: true }) });
  const set = (_, step) => void Object.assign(step.data, { pin: 'hunter"2' });
  const rig = await startRuntime(device({ data, transitions: on([set, (_, step) => leak(step)]) }));
  rig.disconnect();
  rig.receive('ufsm/m/event', 'go');
  await rig.settle();
  await rig.settle(2000);
  rig.connect();
  const history = rig.runtime.history({ ...M, limit: 10 });
  expect(history.at(-1).event).toBe('go');
  expect(JSON.stringify([history, rig.logs, rig.on('ufsm/m/error'), rig.runtime.view(M)])).not.toContain('hunter');
});
