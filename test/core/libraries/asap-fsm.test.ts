import { defineStateObject, load, save } from 'ufsm/core';
import { describe, expect, it, vi } from 'vitest';
import { fail, gate, rig, settled } from '../rig.js';

function pair({ exit, enter, data, second } = {}, options) {
  const made = rig('first', [], {}, options);
  const hooks = { exit: vi.fn(exit), enter: vi.fn(enter) };
  defineStateObject(made.fsm, 'first', { on: { e: () => ({ to: 'second', data }) }, exit: hooks.exit });
  defineStateObject(made.fsm, 'second', { enter: hooks.enter, on: second });
  return { ...made, ...hooks };
}

class Locked {
  key = 0;
  on = {
    unlock(key) {
      return key === this.key ? { to: 'closed' } : undefined;
    },
  };
  enter(key) {
    this.key = key;
  }
  otherwise() {}
}

function door() {
  const { fsm, errors } = rig('closed');
  defineStateObject(fsm, 'closed', { on: { lock: (key) => ({ to: 'locked', data: key }) } });
  defineStateObject(fsm, 'locked', () => new Locked());
  return { fsm, errors };
}

describe('the scenarios of asap-fsm', () => {
  it('calls the exit and the enter hook once each', () => {
    const { fsm, exit, enter } = pair();
    expect(fsm.execute('e')).toMatchObject({ status: 'taken', state: 'second' });
    expect([exit.mock.calls.length, enter.mock.calls.length, fsm.isIn('second')]).toEqual([1, 1, true]);
  });

  it.each([
    ['terminates', () => 'terminate', 'terminated', undefined],
    ['reports an error', () => ({ error: 'error' }), 'terminated', 'error'],
    ['throws', fail('error'), 'failed', 'error'],
  ])('does not switch when the exit hook %s', (_, exit, status, message) => {
    const { fsm, enter } = pair({ exit });
    const outcome = fsm.execute('e');
    expect([outcome.status, outcome.error?.message, fsm.state]).toEqual([status, message, 'first']);
    expect(enter).not.toHaveBeenCalled();
  });

  it('has switched when the enter hook terminates', () => {
    expect(pair({ enter: () => 'terminate' }).fsm.execute('e')).toMatchObject({
      status: 'terminated',
      state: 'second',
    });
  });

  it('presents the event to the new state when the enter hook reissues it', () => {
    const e = vi.fn();
    const { fsm } = pair({ enter: () => 'reissue', second: { e } });
    expect([fsm.execute('e', 7).state, e.mock.calls.map(([params]) => params)]).toEqual(['second', [7]]);
  });

  it('goes back to the source state when the enter hook throws', () => {
    expect(pair({ enter: fail('error') }).fsm.execute('e')).toMatchObject({ status: 'failed', state: 'first' });
  });

  it('gives the enter hook the data of the answer', () => {
    const { fsm, enter, exit } = pair({ data: 1 });
    fsm.control('e', 'params');
    expect([exit.mock.calls[0][0], enter.mock.calls[0][0]]).toEqual(['params', 1]);
  });

  it('opens a door only with the key that locked it', () => {
    const { fsm, errors } = door();
    const states = [['lock', 1234], ['unlock', 2], ['knock'], ['unlock', 1234]].map(
      ([event, key]) => fsm.execute(event, key).state,
    );
    expect([states, errors]).toEqual([['locked', 'locked', 'locked', 'closed'], []]);
  });

  it('runs both hooks for an answer that leads to its own state', () => {
    const { fsm, note, seen } = rig('a');
    defineStateObject(fsm, 'a', { on: { 0: () => ({ to: 'a' }) }, enter: note('enter'), exit: note('exit') });
    fsm.control(0);
    expect(seen()).toEqual(['enter', 'exit', 'enter']);
  });
});

describe('the pitfalls of asap-fsm', () => {
  it('stays terminated until it is reset', () => {
    const e = vi.fn();
    const { fsm } = pair({ enter: () => ({ error: 'broken' }), second: { e } });
    fsm.control('e');
    expect(fsm.execute('e')).toMatchObject({ status: 'terminated', result: false, error: { message: 'broken' } });
    expect([e.mock.calls, fsm.can('e')]).toEqual([[], false]);
    fsm.reset();
    expect([fsm.terminated, fsm.state]).toEqual([false, 'first']);
  });

  it('bounds reissuing', () => {
    const e = vi.fn(() => 'reissue');
    const { fsm } = pair({ enter: () => 'reissue', second: { e } }, { maxSteps: 50 });
    expect(fsm.execute('e').error.message).toMatch(/loop: "second" on "e"/);
    expect(e).toHaveBeenCalledTimes(49);
  });

  it.each([undefined, 1])('never skips the enter hook, with the data %s', (data) => {
    const { fsm, enter } = pair({ data });
    fsm.control('e', 'params');
    expect(enter.mock.calls.map(([given]) => given)).toEqual([data ?? 'params']);
  });

  it('is safe against an event sent from a hook', () => {
    const order = [];
    const exit = (_, fsm) => void order.push(fsm.execute('e').status);
    const { fsm } = pair({ exit, enter: () => void order.push('enter'), second: { e: () => void order.push('e') } });
    fsm.control('e');
    expect(order).toEqual(['queued', 'enter', 'e']);
  });
});

describe('a state object', () => {
  it('has fields of its own in each machine, which are saved with it', () => {
    const { fsm } = door();
    const [other, restored] = [fsm.spawn(), door().fsm];
    fsm.control('lock', 1);
    other.control('lock', 2);
    load(restored, JSON.parse(JSON.stringify(save(fsm))));
    const states = [other.execute('unlock', 1), restored.execute('unlock', 2), restored.execute('unlock', 1)];
    expect(states.map(({ state }) => state)).toEqual(['locked', 'locked', 'closed']);
  });

  it.each([
    ['throws', fail('boom')],
    ['stores what cannot be saved', (object) => object.list.push(() => {})],
  ])('gets its fields back when a step %s', (_, spoil) => {
    const { fsm } = rig('a');
    const on = {
      add(spoilt) {
        this.list.push(1);
        if (spoilt) spoil(this);
      },
    };
    const object = { list: [], on };
    defineStateObject(fsm, 'a', object);
    expect([false, true, false].map((spoilt) => fsm.execute('add', spoilt).status)).toEqual([
      'taken',
      'failed',
      'taken',
    ]);
    expect(object.list).toEqual([1, 1]);
  });

  it('may answer late, but not after its time limit', async () => {
    const { fsm, clock } = rig('a', [], { b: {} }, { handlerTimeout: 100 });
    defineStateObject(fsm, 'a', { on: { ask: (promise) => promise } });
    const slow = gate();
    const outcome = fsm.dispatch('ask', slow.promise);
    clock.advance(100);
    slow.open({ to: 'b' });
    await settled();
    expect([(await outcome).status, fsm.state]).toEqual(['failed', 'a']);
    expect((await fsm.dispatch('ask', Promise.resolve({ to: 'b' }))).state).toBe('b');
  });

  it('cannot reissue a timeout to the next state', () => {
    const { fsm, clock } = rig('a', [], {
      a: { timeout: { after: 1, to: 'b' } },
      b: { timeout: { after: 9, to: 'a' } },
    });
    defineStateObject(fsm, 'b', { enter: () => 'reissue' });
    fsm.start();
    clock.advance(1);
    expect(fsm.state).toBe('b');
  });
});
