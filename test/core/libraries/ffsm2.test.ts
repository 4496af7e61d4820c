import { ANY, load, PLAN_FAILED, PLAN_SUCCEEDED, planOf, query, save } from 'ufsm/core';
import { describe, expect, it, vi } from 'vitest';
import { fail, rig, started } from '../rig.js';

const succeeds = { run: (_, fsm) => planOf(fsm).succeed() };
const stepsOf = (fsm) => planOf(fsm).steps.map(({ from, to }) => `${from}${to}`);
const afterUpdates = (fsm, count) => Array.from({ length: count }, () => fsm.execute('update').state);

function plan(fsm, ...pairs) {
  for (const [from, to] of pairs) planOf(fsm).add(from, to);
}

describe('the scenarios of FFSM2', () => {
  it('runs the traffic light of its tutorial', () => {
    const enter = (_, fsm) => plan(fsm, ['red', 'yellow'], ['yellow', 'green'], ['green', 'yellow'], ['yellow', 'red']);
    const inner = { parent: 'root', ...succeeds };
    const { fsm } = started(
      'root',
      [
        ['green', 'event', null, { handler: succeeds.run }],
        ['root', PLAN_SUCCEEDED, 'done'],
      ],
      {
        root: { initial: 'off', enter },
        off: { parent: 'root', canEnter: () => ({ to: 'red' }) },
        red: inner,
        yellow: inner,
        green: { parent: 'root' },
      },
    );
    const states = [fsm.state, ...afterUpdates(fsm, 2), fsm.execute('event').state, ...afterUpdates(fsm, 2)];
    expect(states).toEqual(['red', 'yellow', 'green', 'yellow', 'red', 'done']);
  });

  it('re-enters, cancels and redirects, and remembers the last move', () => {
    let verdict = false;
    const { fsm, seen } = started('A', [], {
      A: {},
      B: { run: (_, fsm) => fsm.changeTo('C') },
      C: { canEnter: () => verdict },
      D: {},
    });
    fsm.changeTo('A');
    expect(seen()).toEqual(['exit A', 'enter A']);
    fsm.changeTo('B');
    seen();
    fsm.update();
    expect([fsm.state, seen()]).toEqual(['B', []]);
    verdict = { to: 'D' };
    fsm.update();
    expect([seen(), fsm.previous]).toEqual([['exit B', 'enter D'], { from: 'B', to: 'D', event: 'update' }]);
  });

  it('asks the guards again after a redirect at the start', () => {
    const asked = (name, verdict) => () => trail.push(`guard ${name}`) && verdict;
    const { fsm, trail } = rig('root', [], {
      root: { initial: 'A', canEnter: asked('root') },
      A: { parent: 'root', canEnter: asked('A', { to: 'B' }) },
      B: { parent: 'root', canEnter: asked('B') },
    });
    expect(trail).toEqual([]);
    fsm.start();
    expect(trail).toEqual(['guard root', 'guard A', 'guard root', 'guard B', 'enter root', 'enter B']);
  });

  it('plans anew after a failure', () => {
    let replanned = false;
    const canExit = (_, fsm) => {
      if (replanned) return true;
      replanned = true;
      plan(fsm, 'BC', 'CC', 'CD');
      return false;
    };
    const giveUp = (_, fsm) => {
      planOf(fsm).clear();
      fsm.changeTo('D');
    };
    const done = vi.fn();
    const rows = [
      [ANY, PLAN_FAILED, null, { handler: giveUp }],
      [ANY, PLAN_SUCCEEDED, null, { handler: done }],
    ];
    const { fsm, seen } = started('A', rows, { A: succeeds, B: { ...succeeds, canExit }, C: succeeds, D: succeeds });
    plan(fsm, 'AB', 'BD');
    expect(afterUpdates(fsm, 1)).toEqual(['B']);
    planOf(fsm).fail();
    expect([fsm.state, stepsOf(fsm)]).toEqual(['B', ['BC', 'CC', 'CD']]);
    seen();
    expect(afterUpdates(fsm, 3)).toEqual(['C', 'C', 'D']);
    expect(seen()).toEqual(['exit B', 'enter C', 'exit C', 'enter C', 'exit C', 'enter D']);
    expect(done).not.toHaveBeenCalled();
    fsm.update();
    expect(done).toHaveBeenCalledOnce();
  });
});

describe('the capabilities of FFSM2', () => {
  it('shares a context, and answers a query with no way to move', () => {
    const states = {
      root: { initial: 'A', query: (_, view) => view },
      A: { parent: 'root', run: (_, { context }) => context.n++, query: (ask, { context }) => context[ask] },
    };
    const { fsm } = started('root', [], states, { context: { n: 0 } });
    fsm.update();
    expect([query(fsm, 'n'), query(fsm, 'other')]).toEqual([1, { state: 'A', context: { n: 1 } }]);
  });

  it('obeys the last request of a step, and gives its data to the enter hook', () => {
    const enter = vi.fn();
    const run = (_, fsm) => {
      fsm.changeTo('B');
      fsm.changeTo('C', 5);
    };
    const { fsm, seen } = started('A', [], { A: { run }, B: {}, C: { enter } });
    fsm.update();
    fsm.changeTo('C');
    expect([seen(), enter.mock.calls.map(([data]) => data)]).toEqual([
      ['exit A', 'exit C'],
      [5, undefined],
    ]);
  });

  it('skips the entry guard when the exit guard cancels, and starts even if the initial state refuses', () => {
    const canEnter = vi.fn();
    const states = { A: { canEnter: () => false, canExit: () => false }, B: { canEnter } };
    const { fsm } = started('A', [['A', 'go', 'B', { handler: fail('must not run') }]], states);
    expect([fsm.execute('go'), canEnter.mock.calls]).toEqual([{ status: 'blocked', state: 'A', result: false }, []]);
  });

  it('has a plan that can be edited, fills up, and waits at a step that starts elsewhere', () => {
    const { fsm } = started('A', [], { A: succeeds, B: {} });
    planOf(fsm).capacity = 2;
    expect(['BA', 'AB', 'AA'].map(([from, to]) => planOf(fsm).add(from, to))).toEqual([true, true, false]);
    expect(afterUpdates(fsm, 1)).toEqual(['A']);
    planOf(fsm).remove(0);
    expect(afterUpdates(fsm, 1)).toEqual(['B']);
  });

  it('lets failure beat success, keeps the steps, and says nothing without a plan', () => {
    const run = (_, fsm) => ['succeed', 'fail', 'succeed'].map((verdict) => planOf(fsm)[verdict]());
    const handler = vi.fn();
    const { fsm } = started('A', [['A', PLAN_FAILED, null, { handler }]], { A: { run }, B: {} });
    fsm.update();
    plan(fsm, 'AB');
    fsm.update();
    expect([fsm.state, stepsOf(fsm), handler.mock.calls.length]).toEqual(['A', ['AB'], 1]);
  });

  it('leaves the plan as it was when a step fails', () => {
    const { fsm } = started('A', [], { A: succeeds, B: { enter: fail('boom') } });
    plan(fsm, 'AB');
    fsm.update();
    expect([fsm.state, stepsOf(fsm)]).toEqual(['A', ['AB']]);
  });
});

describe('the pitfalls of FFSM2', () => {
  it('does not enter a state that refuses a redirect', () => {
    const states = { A: {}, X: { canEnter: () => ({ to: 'Y' }) }, Y: { canEnter: () => false } };
    expect(started('A', [['A', 'go', 'X']], states).fsm.execute('go')).toMatchObject({ status: 'blocked', state: 'A' });
  });

  it('fails at the limit of rounds, and leaves no request behind', () => {
    const states = { A: { run() {} }, X: { canEnter: () => ({ to: 'Y' }) }, Y: { canEnter: () => ({ to: 'X' }) } };
    const { fsm } = started('A', [['A', 'go', 'X']], states);
    expect(fsm.execute('go').error.message).toBe('guards redirected too often: "X" → "Y" → "X" → "Y" → "X"');
    expect(afterUpdates(fsm, 2)).toEqual(['A', 'A']);
  });

  it('takes one of two steps from the same state for each success', () => {
    const { fsm } = started('A', [], { A: succeeds, B: {}, C: {} });
    plan(fsm, 'AB', 'AC');
    expect([afterUpdates(fsm, 1), stepsOf(fsm)]).toEqual([['B'], ['AC']]);
  });

  it('keeps a vetoed step, and reports no success', () => {
    let open = false;
    const { fsm } = started('A', [[ANY, PLAN_SUCCEEDED, 'done']], { A: succeeds, B: { canEnter: () => open } });
    plan(fsm, 'AB');
    expect(afterUpdates(fsm, 3)).toEqual(['A', 'A', 'A']);
    open = true;
    expect(afterUpdates(fsm, 1)).toEqual(['B']);
  });

  it("does not override a state's own request", () => {
    const run = (_, fsm) => {
      fsm.changeTo('C');
      planOf(fsm).succeed();
    };
    const { fsm } = started('A', [], { A: { run }, B: {}, C: {} });
    plan(fsm, 'AB');
    expect([afterUpdates(fsm, 1), stepsOf(fsm)]).toEqual([['C'], ['AB']]);
  });

  it('reports success once', () => {
    const handler = vi.fn();
    const { fsm } = started('A', [[ANY, PLAN_SUCCEEDED, null, { handler }]], { A: succeeds, B: succeeds });
    plan(fsm, 'AB');
    afterUpdates(fsm, 5);
    expect(handler).toHaveBeenCalledOnce();
  });

  it('keeps the plan through save and load', () => {
    const [before, after] = [0, 1].map(() => rig('A', [], { A: succeeds, B: succeeds, C: {} }).fsm);
    plan(before, 'AB', 'BC');
    before.update();
    load(after, JSON.parse(JSON.stringify(save(before))));
    expect([after.state, ...afterUpdates(after, 1)]).toEqual(['B', 'C']);
  });
});
