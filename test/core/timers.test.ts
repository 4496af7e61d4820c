import { ALWAYS, ANY, load, save, uEventHandler, uFsm, VirtualClock } from 'ufsm/core';
import { describe, expect, it, vi } from 'vitest';
import { gate, rig, settled, started } from './rig.js';

describe('a timeout', () => {
  it('restarts on re-entry, runs on through rows that stay, and belongs to its own level', () => {
    const rows = [
      ['a', 'again', 'a'],
      ['a', 'stay', null],
    ];
    const { fsm, clock } = started('p', rows, {
      p: { initial: 'a', timeout: { after: 200, to: 'out' } },
      a: { parent: 'p', timeout: { after: 100, to: 'b' } },
      b: { parent: 'p' },
      out: {},
    });
    const after = (ms, event) => {
      clock.advance(ms);
      return event ? fsm.execute(event).state : fsm.state;
    };
    expect([after(50, 'again'), after(99, 'stay'), after(1), after(49), after(1)]).toEqual(['a', 'a', 'b', 'b', 'out']);
    expect(clock.nextDue).toBeUndefined();
  });

  it('never fires once its state was left, even if it came due meanwhile', async () => {
    const rows = [['a', 'go', 'a', { handler: (promise) => promise }]];
    const { fsm, clock } = started('a', rows, { a: { timeout: { after: 10, to: 'b' } }, b: {} });
    const work = gate();
    fsm.control('go', work.promise);
    clock.advance(50);
    work.open();
    await settled();
    expect([fsm.state, clock.nextDue]).toEqual(['a', 60]);
  });

  it('is tried again after a failure, with a back-off of up to a minute', () => {
    const tries = [];
    const handler = () => {
      if (tries.push(clock.now() / 1000) < 10) throw new Error('not yet');
    };
    const { fsm, clock } = started('a', [], { a: { timeout: { after: 1000, to: 'b', handler } }, b: {} });
    clock.advance(1e6);
    expect([tries, fsm.state]).toEqual([[1, 2, 4, 8, 16, 32, 64, 124, 184, 244], 'b']);
  });

  it('is not lost to a guard that cancels its move', () => {
    const { fsm, clock } = started('a', [], {
      a: { timeout: { after: 10, to: 'b' }, canExit: () => clock.now() > 500 },
      b: {},
    });
    clock.advance(1010);
    expect(fsm.state).toBe('b');
  });

  it('may be computed on entry, and lets time pass even at zero', () => {
    const { fsm, clock, trail } = started('a', [['a', 'go', 'b']], {
      b: { timeout: { after: (ms) => ms ?? 0, to: 'b' } },
    });
    fsm.control('go', 20);
    clock.advance(25);
    expect(trail.filter((line) => line === 'exit b')).toHaveLength(6);
  });

  it('runs on the real clock by default', async () => {
    const fsm = new uFsm(new uEventHandler(), 1, 'a');
    fsm.defineState('b');
    fsm.defineState('a', { timeout: { after: 5, to: 'b' } });
    fsm.start();
    await expect.poll(() => fsm.state).toBe('b');
  });

  it('may be longer than setTimeout can wait', () => {
    vi.useFakeTimers();
    const fsm = new uFsm(new uEventHandler(), 1, 'a');
    fsm.defineState('a', { timeout: { after: 2 ** 32, handler: () => fsm.terminate() } });
    fsm.start();
    vi.advanceTimersByTime(2 ** 32 - 1);
    const early = fsm.terminated;
    vi.advanceTimersByTime(1);
    const left = vi.getTimerCount();
    vi.useRealTimers();
    expect([early, fsm.terminated, left]).toEqual([false, true, 0]);
  });
});

describe('a named timer', () => {
  const ringing = () => {
    const handler = (params) => void made.trail.push(`${params} at ${made.clock.now()}`);
    const made = started('a', [
      ['a', 'go', 'b'],
      [ANY, 'ring', null, { handler }],
    ]);
    return made;
  };

  it('outlives the state, restarts under its name, can be cancelled, and ignores the wall clock', () => {
    const { fsm, clock, trail } = ringing();
    for (const name of ['one', 'two', 'three', 'four']) fsm.startTimer(name, 10, 'ring', name);
    fsm.control('go');
    clock.advance(5);
    clock.setDate(1e12);
    fsm.startTimer('one', 10, 'ring', 'again');
    fsm.cancelTimer('three');
    clock.advance(100);
    expect(trail).toEqual(['two at 10', 'four at 10', 'again at 15']);
  });

  it.each(['reset', 'terminate'])('is stopped by %s', (method) => {
    const { fsm, clock } = ringing();
    fsm.startTimer('t', 10, 'ring');
    fsm[method]();
    expect(clock.nextDue).toBeUndefined();
  });

  it.each([-1, Number.NaN, Infinity])('cannot run for %s ms', (ms) => {
    expect(() => ringing().fsm.startTimer('t', ms, 'ring')).toThrow(`a timer cannot run for ${ms} ms`);
  });
});

describe('a saved machine', () => {
  const ROWS = [
    ['a', 'go', 'b'],
    ['p', 'leave', 'out'],
    ['out', 'back', 'p'],
    ['b', 'job', 'a'],
  ];
  const STATES = {
    p: { initial: 'a', history: 'deep' },
    a: { parent: 'p', timeout: { after: 60, to: 'b' } },
    b: { parent: 'p' },
    out: { postpone: ['job'] },
  };
  const copy = (fsm, date, rows = ROWS, states = STATES) => {
    const made = rig('p', rows, states, { clock: new VirtualClock(date) });
    load(made.fsm, JSON.parse(JSON.stringify(save(fsm))));
    return made;
  };

  it.each([
    ['keeps its deadline', 30, 30],
    ['waits no longer than the full length when the clock went back', -1e6, 60],
  ])('%s, and runs no hook', (_, date, left) => {
    const { clock, trail } = copy(started('p', ROWS, STATES).fsm, date);
    expect([clock.nextDue, trail]).toEqual([left, []]);
  });

  it('fires overdue timers once, in order', () => {
    const { fsm } = started('p', ROWS, STATES);
    fsm.startTimer('t', 70, 'leave');
    expect(copy(fsm, 1e6).trail).toEqual(['exit a', 'enter b', 'exit b', 'exit p', 'enter out']);
  });

  it('keeps history, postponed events, the last move and termination', () => {
    const { fsm } = started('p', ROWS, STATES);
    for (const event of ['go', 'leave', 'job']) fsm.control(event);
    const restored = copy(fsm, 0);
    expect(restored.fsm.previous).toEqual({ from: 'b', to: 'out', event: 'leave' });
    restored.fsm.control('back');
    expect(restored.trail).toEqual(['exit out', 'enter p', 'enter b', 'exit b', 'enter a']);
    fsm.terminate('broken');
    expect(copy(fsm, 0).fsm.execute('back')).toMatchObject({ status: 'terminated', error: { message: 'broken' } });
  });

  it('does not repeat a timeout that has fired and stayed', () => {
    const states = { p: { timeout: { after: 5 } } };
    const { fsm, clock } = started('p', [], states);
    clock.advance(5);
    expect(copy(fsm, 5, [], states).clock.nextDue).toBeUndefined();
  });

  it.each([
    ['a generated event', 'next'],
    ['an eventless row', ALWAYS],
  ])('runs again the async handler of %s that was under way', (_, event) => {
    const rows = (handler) => [
      ['p', 'go', 'a', { handler: (_, fsm) => event === ALWAYS || fsm.generateEvent(event) }],
      ['a', event, 'b', { handler }],
    ];
    const { fsm } = started(
      'p',
      rows(() => gate().promise),
    );
    fsm.control('go');
    expect(copy(fsm, 0, rows(), {}).fsm.state).toBe('b');
  });

  it('is refused by a definition that lacks its state', () => {
    expect(() => copy(started('gone').fsm, 0)).toThrow('unknown state "gone"');
  });
});
