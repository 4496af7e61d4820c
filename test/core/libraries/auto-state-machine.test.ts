import { Clock, debugTo } from 'ufsm/core';
import { describe, expect, it, vi } from 'vitest';
import { rig, started } from '../rig.js';

/** Rings nothing by itself, like a sketch that learns the time only when its loop comes round. */
class PolledClock extends Clock {
  time = 0;
  now = () => this.time;
  date = this.now;
}

function blinker(clock) {
  const state = (name, to) => ({ timeout: { after: 500, to }, run: () => made.trail.push(`run ${name}`) });
  const made = started('off', [], { off: state('off', 'on'), on: state('on', 'off') }, { clock });
  return made;
}

describe('the scenarios of AutoStateMachine', () => {
  it('blinks, taking one overdue timeout before it runs the state', () => {
    const { fsm, clock, seen } = blinker(new PolledClock());
    const at = (time) => {
      clock.time = time;
      fsm.update();
      return seen();
    };
    expect([499, 500, 5000, 5499, 5500].map(at)).toEqual([
      ['run off'],
      ['exit off', 'enter on', 'run on'],
      ['exit on', 'enter off', 'run off'],
      ['run off'],
      ['exit off', 'enter on', 'run on'],
    ]);
  });

  it('cycles a traffic light whose button works only in green', () => {
    const phases = {
      red: [3000, 'redYellow'],
      redYellow: [1000, 'green'],
      green: [5000, 'yellow'],
      yellow: [2000, 'red'],
    };
    const states = Object.entries(phases).map(([name, [after, to]]) => [name, { timeout: { after, to } }]);
    const { fsm, clock } = started('red', [['green', 'button', 'yellow']], Object.fromEntries(states));
    for (const [name, [after, to]] of Object.entries(phases)) {
      clock.advance(after - 1);
      expect(fsm.state).toBe(name);
      if (name !== 'green') expect(fsm.control('button')).toBe(false);
      clock.advance(1);
      expect(fsm.state).toBe(to);
    }
    clock.advance(4000);
    expect([fsm.control('button'), fsm.state]).toEqual([true, 'yellow']);
  });

  it('allows an override only in range, and ends it after five minutes', () => {
    const rows = [['idle', 'override', 'manual', { guard: (celsius) => celsius > 15 && celsius < 30 }]];
    const { fsm, clock } = started('idle', rows, { manual: { timeout: { after: 300_000, to: 'idle' } } });
    expect([fsm.control('override', 22), fsm.state]).toEqual([true, 'manual']);
    clock.advance(300_000);
    expect([fsm.control('override', 30), fsm.state]).toEqual([false, 'idle']);
  });

  it('limits states, and knows which exist', () => {
    const { fsm } = rig('a', [['a', 'go', 'b']], {}, { maxStates: 2 });
    expect(() => fsm.defineState('c')).toThrow('"c" exceeds 2 states');
    expect(['a', 'b', 'c'].map((name) => fsm.stateExists(name))).toEqual([true, true, false]);
  });

  it('resets with hooks, even in the initial state, and restarts its timeout', () => {
    const { fsm, clock, seen } = blinker();
    clock.advance(400);
    fsm.reset(undefined, { hooks: true });
    clock.advance(499);
    expect(seen()).toEqual(['exit off', 'enter off']);
  });

  it('writes debug lines to any sink', () => {
    const { fsm, trail } = started('a', [['a', 'go', 'b', { name: 'leave' }]], {}, { strict: false });
    fsm.observe(debugTo((line) => trail.push(line)));
    fsm.control('go');
    fsm.control('go');
    fsm.log('hot', 'warn');
    fsm.terminate('too hot');
    expect(trail).toEqual(['a: go → b (leave)', 'b: go no_transition', 'b: warn: hot', 'terminated: too hot']);
  });
});

describe('the pitfalls of AutoStateMachine', () => {
  it('lets guards, hooks and handlers read the data of the event', () => {
    const read = vi.fn(() => true);
    const states = { a: { exit: read, canExit: read }, b: { enter: read, canEnter: read } };
    started('a', [['a', 'go', 'b', { guard: read, handler: read }]], states).fsm.control('go', 42);
    expect(read.mock.calls.map(([params]) => params)).toEqual([42, 42, 42, 42, 42, 42]);
  });

  it('has a real hierarchy, so that one row samples in every child', () => {
    const states = { on: { initial: 'heating' }, heating: { parent: 'on' }, cooling: { parent: 'on' } };
    const rows = [
      ['on', 'sample', 'idle', { guard: (celsius) => celsius === 21 }],
      ['idle', 'sample', 'cooling'],
    ];
    const { fsm } = started('on', rows, states);
    expect([10, 21, 30, 21].map((celsius) => fsm.execute('sample', celsius).state)).toEqual([
      'heating',
      'idle',
      'cooling',
      'idle',
    ]);
  });

  it('does not drift when every timeout is noticed late', () => {
    const { fsm, clock, trail } = blinker(new PolledClock());
    for (clock.time = 0; clock.time <= 500_050; clock.time += 70) fsm.update();
    expect(trail.filter((line) => line.startsWith('enter'))).toHaveLength(1000);
  });

  it('takes an overdue timeout before an event', () => {
    const { fsm, clock } = blinker(new PolledClock());
    fsm.defineTransition('off', 'preempted', 'go');
    clock.time = 501;
    expect(fsm.execute('go')).toMatchObject({ status: 'no_transition', state: 'on' });
  });

  it('refuses to start with a timeout to an unknown state', () => {
    const { fsm } = rig('a', [], { a: { timeout: { after: 1, to: 'heatng' } }, heating: {} });
    expect(() => fsm.start()).toThrow('unknown state "heatng"; did you mean "heating"?');
  });

  it('does not recurse when an exit hook asks for a move', () => {
    const { fsm, seen } = started('a', [['a', 'go', 'b']], {
      a: { exit: (_, fsm) => fsm.changeTo('c') },
      b: {},
      c: {},
    });
    fsm.control('go');
    expect(seen()).toEqual(['enter b', 'exit b', 'enter c']);
  });
});
