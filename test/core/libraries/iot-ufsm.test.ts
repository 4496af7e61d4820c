import { INTERNAL_ERROR, uEventHandler, uFsm, uFsmEvent } from 'ufsm/core';
import { describe, expect, it, vi } from 'vitest';
import { fail, rig } from '../rig.js';

const [YES, NO, GENERATE] = [0, 1, 2];

class Handlers extends uEventHandler {
  ranIn = [];

  fillHandlersArray() {
    this.functions[YES] = this.yes;
    this.functions[NO] = this.no;
    this.functions[GENERATE] = this.generate;
  }

  yes(_params, fsm) {
    this.ranIn.push(fsm.state);
    return true;
  }

  no(_params, fsm) {
    this.ranIn.push(fsm.state);
    return false;
  }

  generate(params, fsm) {
    fsm.generateEvent(2);
    fsm.generateEvent(3);
    return this.yes(params, fsm);
  }
}

function machine(capacity, ...rows) {
  const handlers = new Handlers();
  const fsm = new uFsm(handlers, capacity, 1);
  for (const row of rows) fsm.defineTransition(...row);
  return { fsm, handlers };
}

describe('the scenarios of IoT-uFSM', () => {
  it.each([
    { to: 1, event: 0, handler: NO, result: false },
    { to: 3, event: 3, handler: YES, result: true },
    { to: 3, event: 4, handler: YES, result: true },
  ])('gives $result for event $event and ends in state $to', ({ to, event, handler, result }) => {
    const { fsm, handlers } = machine(26, [1, to, event, handler]);
    expect([fsm.control(event), fsm.state, handlers.ranIn]).toEqual([result, to, [1]]);
  });

  it('moves even when the handler gives false', () => {
    const { fsm } = machine(10, [1, 2, 1, YES], [2, 1, 2, YES], [1, 65535, 3, NO]);
    expect([1, 2, 3].map((event) => [fsm.control(event), fsm.state])).toEqual([
      [true, 2],
      [true, 1],
      [false, 65535],
    ]);
  });

  it('matches generated events against later states and gives the last result', () => {
    const { fsm, handlers } = machine(10, [1, 2, 1, GENERATE], [2, 3, 2, YES], [3, 4, 3, NO]);
    expect([fsm.control(1), handlers.ranIn, fsm.state]).toEqual([false, [1, 2, 3], 4]);
  });

  it('keeps an event generated outside for the next control, and runs it first', () => {
    const { fsm } = machine(10, [1, 2, 1, YES], [2, 3, 2, YES]);
    fsm.generateEvent(1);
    expect(fsm.state).toBe(1);
    fsm.control(2);
    expect(fsm.state).toBe(3);
  });

  it('passes parameters through untouched', () => {
    const [handler, params] = [vi.fn(), { by: 'wall' }];
    const { fsm } = rig('a', [['a', 'go', null, { handler }]]);
    const event = new uFsmEvent('go', params);
    fsm.control(event.event, event.params);
    expect(handler.mock.calls[0][0]).toBe(params);
  });
});

describe('the pitfalls of IoT-uFSM', () => {
  it('fills the handler array itself, once, after the subclass has its fields', () => {
    let fills = 0;
    class Late extends uEventHandler {
      answer = () => false;
      fillHandlersArray() {
        fills++;
        this.functions[0] = this.answer;
      }
    }
    const handler = new Late();
    const fsm = new uFsm(handler, 1, 1);
    new uFsm(handler, 1, 1).start();
    fsm.defineTransition(1, 2, 1, 0);
    expect([fsm.control(1), fills]).toEqual([false, 1]);
  });

  it('throws for a full table and changes nothing', () => {
    const { fsm } = machine(1, [1, 2, 1, YES]);
    expect(() => fsm.defineTransition(2, 3, 1, YES)).toThrow(/table is full.*1 rows/);
    expect(fsm.stateExists(3)).toBe(false);
  });

  it('refuses a duplicate row, which costs no room', () => {
    const { fsm } = machine(2, [1, 2, 1, YES]);
    expect(() => fsm.defineTransition(1, 3, 1, YES)).toThrow(/from 1 on 1 can never fire/);
    fsm.defineTransition(2, 1, 1, YES);
    expect([fsm.stateExists(3), fsm.control(1), fsm.state]).toEqual([false, true, 2]);
  });

  it.each([-1, 3, 0.5, Number.NaN])('refuses the handler index %s', (index) => {
    expect(() => machine(5, [1, 2, 1, index])).toThrow(`Handlers has no handler at index ${index}`);
  });

  it('refuses a capacity of nothing and a missing handler', () => {
    expect(() => machine(0)).toThrow(/at least 1, not 0/);
    expect(() => new uFsm(null, 1, 1)).toThrow(/instance of uEventHandler/);
  });

  it('neither aborts nor loops on an unknown event when no row takes the error', () => {
    const { fsm, errors } = rig(1, [[1, 1, 2]]);
    expect([fsm.control(9), fsm.control(1), fsm.state]).toEqual([false, true, 2]);
    expect(errors.map(({ message }) => message)).toEqual(['no row for 9 in 1']);
  });

  it('raises the error in the state that it happened in, with its cause', () => {
    const handler = vi.fn();
    const { fsm } = rig(1, [
      [1, INTERNAL_ERROR, 5, { handler }],
      [1, 1, 2],
    ]);
    fsm.generateEvent(9);
    fsm.control(1);
    expect([fsm.state, handler.mock.calls[0][0].message]).toEqual([5, 'no row for 9 in 1']);
  });

  it('only queues a control from inside a handler', () => {
    const handler = vi.fn((_, fsm) => fsm.control(2));
    const { fsm } = rig(1, [
      [1, 1, 2, { handler }],
      [2, 2, 3],
    ]);
    fsm.control(1);
    expect([handler.mock.calls.length, fsm.state]).toEqual([1, 3]);
  });

  it('does not replay an event whose handler threw', () => {
    const handler = vi.fn(fail('boom'));
    const { fsm } = rig(1, [
      [1, 1, 2, { handler }],
      [1, 2, 3],
    ]);
    expect([fsm.control(1), fsm.state, fsm.control(2), fsm.state]).toEqual([false, 1, true, 3]);
    expect(handler).toHaveBeenCalledOnce();
  });

  it('bounds the queue', () => {
    const { fsm } = machine(1, [1, 1, 1, YES]);
    for (let sent = 0; sent < 2000; sent++) fsm.generateEvent(1);
    expect([fsm.queued, fsm.dropped]).toEqual([1024, 976]);
  });

  it('stops an endless chain of generated events and names the loop', () => {
    const again = { handler: (_, fsm) => fsm.generateEvent(1) };
    const { fsm } = rig(1, [
      [1, 1, 2, again],
      [2, 1, 1, again],
    ]);
    const { status, error } = fsm.execute(1);
    expect([status, error.message]).toEqual([
      'failed',
      'stopped after 10000 steps in a loop: 1 on 1 → 2 on 1 → 1 on 1',
    ]);
  });

  it('tells apart pairs that its hash would confuse, over the whole range of numbers', () => {
    const { fsm } = machine(3, [1, 257, 1, YES], [257, 2 ** 32 - 1, 0, YES], [2 ** 32 - 1, 0, 2 ** 24, YES]);
    expect([0, 1, 0, 0, 2 ** 24].map((event) => fsm.execute(event).state)).toEqual([
      1,
      257,
      2 ** 32 - 1,
      2 ** 32 - 1,
      0,
    ]);
  });

  it('prints nothing of its own accord', () => {
    const spies = ['log', 'debug', 'warn', 'error'].map((level) => vi.spyOn(console, level));
    const { fsm } = machine(1, [1, 2, 1, YES]);
    fsm.control(1);
    fsm.control(9);
    expect(spies.flatMap((spy) => spy.mock.calls)).toEqual([]);
    vi.restoreAllMocks();
  });
});
