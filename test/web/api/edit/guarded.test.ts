import { expect, test } from 'vitest';
import { ConfigNode, Findings } from '../../../../src/device/compile/config-node.js';
import { compileDevice } from '../../../../src/device/compile/device.js';
import { guardedParts, refusalsOf } from '../../../../src/web/api/edit/refusals/refusals.js';
import { overlap } from '../../../../src/web/api/edit/refusals/secret-topics.js';

const nodeOf = (spec) => new ConfigNode(spec, new Findings('a.yaml', undefined));
const base = { name: 'a', initial: 'idle', events: ['tick'], states: ['idle'] };

test('a kind of input, output or action that is not known to be harmless needs the disk', () => {
  const known = compileDevice({
    ...base,
    inputs: [{ every: '1s', event: 'tick' }],
    outputs: { relay: { gpio: 'GPIO17' } },
    transitions: [{ event: 'tick', do: { log: 'tick' } }],
  });
  const [[input], [output], [transition]] = [known.inputs, [...known.outputs.values()], known.transitions];
  const device = {
    ...known,
    inputs: [{ ...input, source: { kind: 'socket' } }],
    outputs: new Map([['relay', { ...output, wire: () => ({ target: 'x', line: { kind: 'board' } }) }]]),
    transitions: [{ ...transition, actions: [{ kind: 'launch' }] }],
  };
  const written = {
    ...base,
    inputs: [{ socket: '/run/a', event: 'tick' }],
    outputs: { relay: { board: '/dev/a' } },
    transitions: [{ event: 'tick', do: { launch: 'a' } }],
  };
  const parts = guardedParts(device, nodeOf(written), []);
  expect(refusalsOf(parts, [nodeOf(base)]).map(({ message }) => message)).toEqual([
    expect.stringContaining('"socket" input'),
    expect.stringContaining('"board" output'),
    expect.stringContaining('"launch" action'),
  ]);
  expect(refusalsOf(parts, [nodeOf({ ...written, description: 'On the disk.' })])).toEqual([]);
});

test('the same words in a harmless place allow nothing', () => {
  const input = { command: ['id'], event: 'tick' };
  const written = { ...base, inputs: [input] };
  const parts = guardedParts(compileDevice(written), nodeOf(written), []);
  const decoy = { ...base, transitions: [{ event: 'tick', do: { publish: 'a', payload: { inputs: [input] } } }] };
  expect(refusalsOf(parts, [nodeOf(decoy)])).toHaveLength(1);
});

test.each([
  ['a/b', 'a/b', true],
  ['a/+', '+/b', true],
  ['a/#', 'a', true],
  ['a/+', 'a', false],
  ['a/+', 'a/b/c', false],
  ['a/#', 'b/#', false],
])('%s and %s share a topic: %s', (one, other, shared) => {
  expect([overlap(one, other), overlap(other, one)]).toEqual([shared, shared]);
});
