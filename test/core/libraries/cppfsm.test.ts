import { describe, expect, it, vi } from 'vitest';
import { fail, rig, started } from '../rig.js';

const CHAIN = [
  ['I', 'a', 'A'],
  ['A', 'b', 'F'],
];

describe('the scenarios of cppfsm', () => {
  it('tells an event with no row from one that a guard blocks', () => {
    expect(rig('I', [['I', 'b', 'F']]).fsm.execute('a').status).toBe('no_transition');
    const { fsm } = rig('I', [['I', 'a', 'F', { guard: () => false }]]);
    expect(fsm.execute('a')).toMatchObject({ status: 'blocked', state: 'I' });
  });

  it('takes the first row whose guard passes, of rows added in bulk', () => {
    const { fsm, note, seen } = rig('I');
    fsm.defineTransitions([
      { from: 'I', event: 'a', to: 'F', guard: () => false, handler: note('first') },
      { from: 'I', event: 'a', to: 'F', guard: () => true, handler: note('second') },
      { from: 'I', event: 'a', to: 'F', handler: note('third') },
    ]);
    expect([fsm.execute('a').status, seen()]).toEqual(['taken', ['second']]);
  });

  it('resets silently to the initial state or to any other', () => {
    const { fsm, seen } = started('I', CHAIN, { I: {}, A: {}, F: {} });
    fsm.control('a');
    expect(fsm.isInitial).toBe(false);
    seen();
    fsm.reset();
    expect([fsm.state, fsm.isInitial, seen()]).toEqual(['I', true, []]);
    expect([fsm.execute('a').status, fsm.execute('b').status]).toEqual(['taken', 'taken']);
    fsm.reset();
    fsm.reset('F');
    expect(fsm.state).toBe('F');
  });

  it('tells an observer of each move, after the change, until it is removed', () => {
    const { fsm } = started('I', CHAIN);
    const moves = [];
    const remove = fsm.observe({ transition: ({ from, to, event }) => moves.push([from, to, event, fsm.state]) });
    fsm.control('a');
    remove();
    fsm.control('b');
    expect(moves).toEqual([['I', 'A', 'a', 'A']]);
  });
});

describe('the pitfalls of cppfsm', () => {
  it('runs a nested execute from the new state, and keeps its result', () => {
    let inner = '';
    const handler = (_, fsm) => {
      inner = fsm.execute('b').status;
    };
    const { fsm } = rig('I', [['I', 'a', 'A', { handler }], CHAIN[1], ['I', 'b', 'wrong']]);
    expect([fsm.execute('a').state, inner]).toEqual(['F', 'queued']);
  });

  it('does not overwrite a nested reset', () => {
    const { fsm } = rig('I', [['I', 'a', 'A', { handler: (_, fsm) => fsm.reset('F') }], CHAIN[1]]);
    expect(fsm.execute('a').state).toBe('F');
  });

  it('finishes the running row when its handler makes the table grow', () => {
    const handler = (_, fsm) => {
      for (let event = 0; event < 500; event++) fsm.defineTransition('A', event, event);
    };
    const { fsm } = rig('I', [['I', 'a', 'A', { handler }]]);
    expect([fsm.execute('a').state, fsm.execute(499).state]).toEqual(['A', 499]);
  });

  it.each(['guard', 'handler'])('lets no exception of a %s escape', (part) => {
    const { fsm, errors } = rig('I', [['I', 'a', 'A', { [part]: fail('boom') }]]);
    expect(fsm.execute('a')).toMatchObject({ status: 'failed', state: 'I', error: { message: 'boom' } });
    expect(errors).toHaveLength(1);
  });

  it('keeps moving and telling others when an observer throws', () => {
    const { fsm, errors } = started('I', CHAIN);
    const transition = vi.fn();
    fsm.observe({ transition: fail('boom') });
    fsm.observe({ transition });
    expect([fsm.execute('a').status, errors.length, transition.mock.calls.length]).toEqual(['taken', 1, 1]);
  });
});
