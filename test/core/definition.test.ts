import { spawnSync } from 'node:child_process';
import { ALWAYS, ANY, uEventHandler, uFsm } from 'ufsm/core';
import { describe, expect, it } from 'vitest';
import { rig, started } from './rig.js';

describe('a wrong definition', () => {
  it.each([
    [{ a: { initial: 'kid' } }, 'the initial state "kid" is not a child of "a"'],
    [{ a: {}, b: { parent: 'a' } }, '"a" has children but no initial one'],
    [{ a: { parent: 'nowhere' } }, 'unknown state "nowhere"'],
    [{ a: { parent: 'b' }, b: { parent: 'a' } }, '"b" cannot be nested in itself'],
    [{ a: { history: 'deep' } }, '"a" has history but no children'],
    [{ a: { final: true, initial: 'b' }, b: { parent: 'a' } }, '"a" is final, so it cannot have children'],
    [{ a: { timeout: { after: 0 } } }, 'the timeout of "a" must be a positive number of milliseconds, not 0'],
    [{ a: { enter: 4 } }, 'no handler at index 4'],
  ])('with the states %j is refused', (states, message) => {
    expect(() => started('a', [], states)).toThrow(message);
  });

  it.each([
    [[['a', '', 'b']], 'an event must be a non-empty string or an unsigned 32-bit number'],
    [[['a', 'go', -1]], 'a state must be a non-empty string or an unsigned 32-bit number, not -1'],
    [[['a', 2 ** 32, 'b']], 'not 4294967296'],
    [[['a', '$reset', 'b']], "$ marks the engine's own events"],
    [[['end', 'go', 'a']], 'a row from "end" can never fire'],
    [Array(2).fill([ANY, 'go', 'a']), 'the row from any state on "go" can never fire'],
    [['ab', 'bc', 'cb'].map(([from, to]) => [from, ALWAYS, to]), 'form a loop: "b" → "c" → "b"'],
    [[['a', ALWAYS, null]], 'form a loop: "a" → "a"'],
  ])('with the rows %j is refused', (rows, message) => {
    expect(() => started('a', rows, { end: { final: true } })).toThrow(message);
  });

  it.each([{ capacity: 0 }, { maxSteps: 1.5 }, { handlerTimeout: -1 }, { overflow: 'newest' }])(
    'with the option %j is refused by its name',
    (options) => {
      expect(() => rig('a', [], {}, options)).toThrow(new RegExp(`^${Object.keys(options)} must be`));
    },
  );

  it('names the likely state, given the list of them', () => {
    const states = ['idle', 'heating'];
    expect(() => rig('idle', [['idle', 'go', 'heatng']], {}, { states })).toThrow('did you mean "heating"?');
  });
});

describe('names', () => {
  it('may be those of Object.prototype, and a number is not its text', () => {
    const fsm = new uFsm(new uEventHandler(), 3, '__proto__');
    fsm.defineTransition('__proto__', 1, 'constructor');
    fsm.defineTransition(1, '1', 1);
    expect(['toString', 'constructor', '1', 1].map((event) => fsm.execute(event).state)).toEqual([
      '__proto__',
      1,
      1,
      '1',
    ]);
  });
});

describe('an ordinary step', () => {
  it('allocates nothing once it is compiled', () => {
    const script = `
      import { getHeapStatistics } from 'node:v8';
      import { uEventHandler, uFsm } from './dist/core/index.js';
      const fsm = new uFsm(new uEventHandler(), 2, 'off');
      fsm.defineState('on', { enter() {}, exit() {} });
      fsm.defineTransition('off', 'on', 'press', () => true, { guard: () => true });
      fsm.defineTransition('on', 'off', 'press', () => true);
      const press = () => { for (let count = 0; count < 1e5; count++) fsm.control('press'); };
      for (let round = 0; round < 10; round++) press();
      gc();
      const before = getHeapStatistics().used_heap_size;
      press();
      console.log((getHeapStatistics().used_heap_size - before) / 1e5);`;
    // Young space is made large enough for no collection to hide what 100,000 steps allocate.
    const flags = ['--expose-gc', '--no-concurrent-recompilation', '--min-semi-space-size=64', '--input-type=module'];
    const { stdout } = spawnSync(process.execPath, [...flags, '-e', script], { encoding: 'utf8' });
    expect(Number.parseFloat(stdout)).toBeLessThan(4);
  });
});
