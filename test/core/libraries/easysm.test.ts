import { defineExecute, startFromRow } from 'ufsm/core';
import { describe, expect, it } from 'vitest';
import { rig } from '../rig.js';

function counter({ limit = 5, stop = 'stop', ...options } = {}) {
  const rows = [
    ['S1', 'added', 'S2', { name: 'T1' }],
    ['S2', 'continue', 'S1', { name: 'T2' }],
    ['S2', 'stop', 'S3', { name: 'T3' }],
  ];
  const made = rig('S1', rows, {}, { context: { n: 0 }, ...options });
  const { fsm, trail } = made;
  defineExecute(fsm, 'S1', (_, { context }) => ++context.n && 'added');
  defineExecute(fsm, 'S2', (_, { context }) => (context.n > limit ? stop : 'continue'));
  defineExecute(fsm, 'S3', () => {});
  fsm.observe({
    begin: () => trail.push('begin'),
    transition: ({ name, to, origin }) => trail.push(...(origin === 'start' ? [name ?? to] : [name, to])),
    terminated: () => trail.push('terminated'),
  });
  return made;
}

describe('the scenarios of EasySM', () => {
  it('runs from state to state until none gives an event', () => {
    const { fsm, trail } = counter();
    fsm.start('S1');
    expect(trail.join(' ')).toBe(`begin ${'S1 T1 S2 T2 '.repeat(5)}S1 T1 S2 T3 S3 terminated`);
    expect(fsm.context.n).toBe(6);
  });

  it('starts from a named row', () => {
    const { fsm, trail } = counter();
    startFromRow(fsm, 'T3');
    expect([trail, fsm.previous]).toEqual([['T3', 'S3', 'terminated'], { from: 'S2', to: 'S3', event: 'stop' }]);
  });

  it('logs at three levels in the name of the state, with the text as it is', () => {
    const { fsm, trail } = rig('a');
    defineExecute(fsm, 'a', () => ['info', 'warn', 'error'].forEach((level) => void fsm.log('http://x', level)));
    fsm.observe({ log: (...parts) => trail.push(parts.slice(0, 3).join(' ')) });
    fsm.start();
    expect(trail).toEqual(['info http://x a', 'warn http://x a', 'error http://x a']);
  });

  it('waits for a state that works asynchronously', async () => {
    const { fsm } = rig('a', [
      ['a', 'go', 'b'],
      ['b', 'done', 'c'],
    ]);
    defineExecute(fsm, 'b', async () => 'done');
    expect((await fsm.dispatch('go')).state).toBe('c');
  });
});

describe('the pitfalls of EasySM', () => {
  it('runs a long cycle without growing the stack', () => {
    const { fsm } = counter({ limit: 30_000, maxSteps: Infinity });
    fsm.start();
    expect([fsm.state, fsm.context.n]).toEqual(['S3', 30_001]);
  });

  it('does not take a mistyped event for completion', () => {
    const { fsm, errors } = counter({ stop: 'stpo' });
    fsm.start();
    expect([fsm.terminated, errors[0].message]).toEqual([false, '"S2" returned "stpo", which is the event of no row']);
  });

  it('is no singleton', () => {
    const { fsm } = counter();
    const other = fsm.spawn({ n: 10 });
    other.start();
    expect([other.context.n, other.terminated, fsm.context.n, fsm.terminated]).toEqual([11, true, 0, false]);
  });

  it('does not ignore unknown names', () => {
    expect(() => counter().fsm.start('S9')).toThrow(/unknown state "S9"/);
    expect(() => startFromRow(counter().fsm, 'T9')).toThrow('no row is named "T9"');
    expect(() => counter({ states: ['S1', 'S2'] })).toThrow(/unknown state "S3"/);
  });
});
