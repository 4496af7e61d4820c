import { ALWAYS, ANY, doneEvent, HandlerTimeoutError, INTERNAL_ERROR } from 'ufsm/core';
import { describe, expect, it, vi } from 'vitest';
import { fail, gate, rig, settled, started } from './rig.js';

const NESTED = {
  p: { initial: 'p1' },
  p1: { parent: 'p' },
  p2: { parent: 'p' },
  q: { initial: 'q1' },
  q1: { parent: 'q' },
};

describe('a step', () => {
  it('exits inner to outer, runs the handler in the source state, and enters outer to inner', () => {
    const handler = (_, fsm) => void trail.push(`handler in ${fsm.state}`);
    const { fsm, trail } = started('p', [['p', 'go', 'q', { handler }]], NESTED);
    expect(fsm.control('go')).toBe(true);
    expect(trail).toEqual(['exit p1', 'exit p', 'handler in p1', 'enter q', 'enter q1']);
    expect(['q', 'q1', 'p'].map((state) => fsm.isIn(state))).toEqual([true, true, false]);
  });

  it.each([
    ['p1', 'p1', ['exit p1', 'enter p1']],
    ['p1', null, []],
    ['p1', 'p2', ['exit p1', 'enter p2']],
    ['p', 'p2', ['exit p1', 'enter p2']],
    ['p1', 'p', ['exit p1', 'exit p', 'enter p', 'enter p1']],
    [ANY, 'p2', ['exit p1', 'exit p', 'enter p', 'enter p2']],
  ])('from %s to %s runs the hooks %j', (from, to, hooks) => {
    const { fsm, trail } = started('p', [[from, 'go', to]], NESTED);
    expect([fsm.execute('go').status, trail]).toEqual(['taken', hooks]);
  });

  it('asks the innermost state, then its ancestors, then any-state rows, each in definition order', () => {
    const row = (from, name) => [from, 'go', null, { guard: (pass) => trail.push(name) && pass === name }];
    const { fsm, seen, trail } = started('p', [row(ANY, 'any'), row('p', 'p'), row('p1', 'a'), row('p1', 'b')], NESTED);
    expect([fsm.execute('go').status, seen()]).toEqual(['blocked', ['a', 'b', 'p', 'any']]);
    expect([fsm.execute('go', 'b').status, seen()]).toEqual(['taken', ['a', 'b']]);
  });

  it('enters the initial state once, at the first start and not before', () => {
    const { fsm, trail } = rig('p', [['p', 'stay', null]], NESTED);
    expect([fsm.state, fsm.isInitial, trail]).toEqual(['p1', true, []]);
    fsm.control('stay');
    fsm.start();
    expect([trail, fsm.previous]).toEqual([['enter p', 'enter p1'], undefined]);
  });

  it('runs generated events in order, before outside ones that wait', () => {
    const { fsm, trail, note } = rig('a');
    for (const event of ['one', 'two', 'outside']) fsm.defineTransition('a', null, event, note(event));
    fsm.defineTransition('a', null, 'go', () => [fsm.generateEvent('one'), fsm.control('two')]);
    fsm.generateEvent('go');
    fsm.generateEvent('outside');
    fsm.start();
    expect(trail).toEqual(['one', 'two', 'outside']);
  });

  it('lets a handler drive another machine, which runs at once', () => {
    const other = rig('x', [['x', 'go', 'y', { handler: () => false }]]).fsm;
    const { fsm, trail } = started('p', [['p', 'go', 'q', { handler: () => void other.control('go') }]], NESTED);
    expect([fsm.control('go'), other.state, trail.at(-1)]).toEqual([true, 'y', 'enter q1']);
  });

  it('is not taken by `can`, which runs only guards', () => {
    const { fsm, trail } = started('p', [['p', 'go', 'q', { guard: (ok) => ok, handler: fail('no') }]], NESTED);
    expect([fsm.can('go', true), fsm.can('go', false), fsm.can('other'), trail]).toEqual([true, false, false, []]);
  });

  it("gives an any-event row what the state's own rows refuse, but none of the engine's events", () => {
    const rows = [
      ['a', ANY, 'b', { guard: (params) => params !== 'refuse' }],
      ['a', 'known', null, { guard: (params) => params === 'own' }],
      ['a', 'throw', null, { handler: fail('boom') }],
    ];
    const { fsm } = rig('a', rows);
    expect([fsm.execute('known', 'own'), fsm.execute('throw'), fsm.execute('known')].map(({ state }) => state)).toEqual(
      ['a', 'a', 'b'],
    );
  });

  it.each(['$reset', '$change', '$start', '$timeout'])(
    'cannot be forced by an outside event named %s',
    async (event) => {
      const { fsm } = started('a', [], { a: { timeout: { after: 5, to: 'b' } }, b: {} });
      for (const send of ['control', 'execute', 'generateEvent']) {
        expect(() => fsm[send](event, { to: 'b' })).toThrow("marks the engine's own events");
      }
      await expect(fsm.dispatch(event, { to: 'b' })).rejects.toThrow("marks the engine's own events");
      expect(fsm.state).toBe('a');
    },
  );
});

describe('a step that throws', () => {
  it.each(['guard', 'canExit', 'canEnter', 'exit', 'handler', 'enter', 'after'])(
    'in %s keeps the source state and its timeout, and drops what it generated',
    (part) => {
      const boom = (_, fsm) => {
        fsm.generateEvent('generated');
        fsm.startTimer('t', 10, 'generated');
        throw new Error('boom');
      };
      const only = (...parts) => (parts.includes(part) ? { [part]: boom } : {});
      const handler = vi.fn();
      const { fsm, clock } = started(
        'a',
        [
          ['a', 'go', 'b', only('guard', 'handler')],
          [ANY, 'generated', 'wrong'],
          ['a', INTERNAL_ERROR, null, { handler }],
        ],
        {
          a: { timeout: { after: 100, to: 'late' }, ...only('canExit', 'exit') },
          b: { timeout: { after: 1, to: 'wrong', ...only('after') }, ...only('canEnter', 'enter') },
          late: { canEnter: undefined },
        },
      );
      expect(fsm.execute('go')).toMatchObject({ status: 'failed', state: 'a' });
      clock.advance(99);
      expect([fsm.state, handler.mock.calls.map(([error]) => error.message)]).toEqual(['a', ['boom']]);
      expect(clock.nextDue).toBe(100);
    },
  );

  it('keeps the events that earlier steps generated', () => {
    const handler = (_, fsm) => [fsm.generateEvent('bad'), fsm.generateEvent('good')];
    const rows = [
      ['a', 'go', null, { handler }],
      ['a', 'bad', null, { handler: fail('boom') }],
      ['a', 'good', 'b'],
    ];
    expect(rig('a', rows).fsm.execute('go')).toMatchObject({ status: 'taken', state: 'b', error: { message: 'boom' } });
  });

  it('only reports a throw in the handling of an error, and turns any thrown value into an Error', () => {
    const rows = [
      ['a', 'go', null, { handler: fail('first') }],
      ['a', INTERNAL_ERROR, 'b', { handler: () => [].values().throw() }],
    ];
    const { fsm, errors } = rig('a', rows);
    expect([fsm.control('go'), fsm.state, errors.length]).toEqual([false, 'a', 1]);
    const odd = rig('a', [['a', 'go', null, { handler: () => (function* () {})().throw(7) }]]);
    expect(odd.fsm.execute('go').error).toMatchObject({ cause: 7 });
  });

  it('at the start still leaves a running machine with its timeout', () => {
    const { fsm, clock, errors } = started('a', [], {
      a: { enter: fail('boom'), timeout: { after: 5, to: 'b' } },
      b: {},
    });
    clock.advance(5);
    expect([fsm.state, errors.length]).toEqual(['b', 1]);
  });

  it('is not raised for an event with no row unless the machine is strict', () => {
    expect(rig('a', [['a', INTERNAL_ERROR, 'b']], {}, { strict: false }).fsm.execute('odd').state).toBe('a');
  });

  it('ends even if the error row feeds the loop again', () => {
    const again = { handler: (_, fsm) => fsm.generateEvent('go') };
    const rows = [
      ['a', 'go', null, again],
      ['a', INTERNAL_ERROR, null, again],
      ['a', 'next', 'b'],
    ];
    const { fsm, errors } = rig('a', rows, {}, { maxSteps: 20 });
    expect([fsm.execute('go').status, errors.length, fsm.execute('next').state]).toEqual(['failed', 1, 'b']);
  });
});

describe('an async handler', () => {
  const waiting = (options) =>
    started(
      'a',
      [
        ['a', 'go', 'b', { handler: (promise) => promise }],
        [ANY, 'next', 'c'],
      ],
      { a: {}, b: {}, c: {} },
      options,
    );

  it('holds later events back until its step has ended', async () => {
    const [{ fsm, trail }, work] = [waiting(), gate()];
    const outcomes = [fsm.dispatch('go', work.promise), fsm.dispatch('next')];
    expect([fsm.state, fsm.queued, trail]).toEqual(['a', 1, ['exit a']]);
    work.open(false);
    expect(await Promise.all(outcomes)).toEqual([
      { status: 'taken', state: 'b', result: false },
      { status: 'taken', state: 'c', result: true },
    ]);
  });

  it('fails its step when it rejects', async () => {
    const outcome = await waiting().fsm.dispatch('go', Promise.reject(new Error('boom')));
    expect(outcome).toMatchObject({ status: 'failed', state: 'a', error: { message: 'boom' } });
  });

  it('fails at the time limit, and its late end changes nothing', async () => {
    const [{ fsm, clock }, work] = [waiting({ handlerTimeout: 100 }), gate()];
    const outcomes = [fsm.dispatch('go', work.promise), fsm.dispatch('next')];
    clock.advance(100);
    const [late, next] = await Promise.all(outcomes);
    work.open();
    await settled();
    expect([late.error instanceof HandlerTimeoutError, next.state, fsm.state]).toEqual([true, 'c', 'c']);
  });

  it('delays no other machine of its table', () => {
    const { fsm } = waiting();
    expect([fsm.execute('go', gate().promise).status, fsm.spawn().execute('go').state]).toEqual(['queued', 'b']);
  });

  it('is abandoned when the machine is terminated, and all who wait are told', async () => {
    const { fsm, clock } = waiting();
    const outcomes = [fsm.dispatch('go', gate().promise), fsm.dispatch('next')];
    fsm.terminate();
    expect((await Promise.all(outcomes)).map(({ status }) => status)).toEqual(['terminated', 'terminated']);
    expect([fsm.state, clock.nextDue]).toEqual(['a', undefined]);
  });

  it('cannot be a guard', () => {
    const { fsm } = rig('a', [['a', 'go', 'b', { guard: async () => false }]]);
    expect(fsm.execute('go').error.message).toBe('a guard cannot be async');
  });
});

describe('a full queue', () => {
  it.each([
    ['reject', ['a1', 'b2', 'b3'], ['b4', 'c5']],
    ['drop-oldest', ['b3', 'b4', 'c5'], ['a1', 'b2']],
    ['latest', ['a1', 'b4', 'c5'], ['b2', 'b3']],
  ])('with %s keeps %j and reports %j', (overflow, kept, dropped) => {
    const handler = (text) => void trail.push(text);
    const { fsm, trail } = rig('s', [['s', ANY, null, { handler }]], {}, { capacity: 3, overflow });
    const refused = [];
    fsm.observe({ step: ({ status, params }) => status === 'refused' && refused.push(params) });
    for (const text of ['a1', 'b2', 'b3', 'b4', 'c5']) fsm.generateEvent(text[0], text);
    fsm.start();
    expect([trail, refused, fsm.dropped]).toEqual([kept, dropped, 2]);
  });

  it('answers the sender with refused, and never drops a timeout', async () => {
    const rows = [['a', 'work', null, { handler: (promise) => promise }]];
    const { fsm, clock } = started('a', rows, { a: { timeout: { after: 5, to: 'b' } }, b: {} }, { capacity: 1 });
    const work = gate();
    expect([work.promise, 1, 2].map((params) => fsm.execute('work', params).status)).toEqual([
      'queued',
      'queued',
      'refused',
    ]);
    clock.advance(5);
    work.open();
    await settled();
    expect(fsm.state).toBe('b');
  });
});

describe('rows with no event', () => {
  it('are taken once their guard holds, before generated events', () => {
    const add = (_, fsm) => [fsm.context.n++, fsm.generateEvent('after')];
    const rows = [
      ['a', 'add', null, { handler: add }],
      ['a', ALWAYS, 'b', { guard: (_, { context }) => context.n === 2 }],
      ['a', 'after', null],
      ['b', 'after', 'c'],
    ];
    const { fsm } = rig('a', rows, {}, { context: { n: 0 } });
    expect([fsm.execute('add').state, fsm.execute('add').state]).toEqual(['a', 'c']);
  });

  it('see the parameters of the step before, and none after the start', () => {
    const guard = vi.fn(() => false);
    const rows = [
      ['a', ALWAYS, 'b', { guard }],
      ['a', 'stay', null],
    ];
    rig('a', rows).fsm.control('stay', 1);
    expect(guard.mock.calls.map(([params]) => params)).toEqual([undefined, 1]);
  });

  it('are looked at after a handler whose move was cancelled', () => {
    const handler = (_, fsm) => [fsm.context.n++, fsm.changeTo('shut')];
    const rows = [
      ['a', 'try', null, { handler }],
      ['a', ALWAYS, 'b', { guard: (_, { context }) => context.n > 0 }],
    ];
    expect(rig('a', rows, { shut: { canEnter: () => false } }, { context: { n: 0 } }).fsm.execute('try').state).toBe(
      'b',
    );
  });

  it('are stopped when their guards keep them going round', () => {
    const { errors } = started('a', [['a', ALWAYS, 'a', { guard: () => true }]]);
    expect(errors[0].message).toMatch(/loop: "a" on no event/);
  });
});

describe('postponing', () => {
  it('holds events in order until the state has changed, and then puts them before outside ones', () => {
    const handler = (job) => void jobs.push(job);
    const jobs = [];
    const rows = [
      ['busy', 'again', 'busy'],
      ['busy', 'done', 'idle'],
      ['idle', 'job', 'busy', { handler }],
    ];
    const { fsm } = started('busy', rows, { busy: { postpone: ['job'] } });
    expect([fsm.execute('job', 1).status, fsm.execute('job', 2).status, fsm.can('job')]).toEqual([
      'queued',
      'queued',
      false,
    ]);
    fsm.control('again');
    expect([jobs, fsm.queued]).toEqual([[], 2]);
    fsm.generateEvent('done');
    fsm.control('job', 3);
    fsm.control('done');
    fsm.control('done');
    expect([jobs, fsm.queued]).toEqual([[1, 2, 3], 0]);
  });

  it('is bounded like the queue', () => {
    const { fsm } = started('a', [], { a: { postpone: ['job'] } }, { capacity: 1 });
    expect([fsm.execute('job').status, fsm.execute('job').status, fsm.dropped]).toEqual(['queued', 'refused', 1]);
  });
});

describe('a final state', () => {
  it("raises its parent's done event, and at the top ends the machine", () => {
    const rows = [
      ['p1', 'go', 'p2'],
      ['p', doneEvent('p'), 'end'],
    ];
    const { fsm } = started('p', rows, { ...NESTED, p2: { parent: 'p', final: true }, end: { final: true } });
    expect([fsm.execute('go'), fsm.terminated]).toEqual([{ status: 'terminated', state: 'end', result: true }, true]);
  });
});
