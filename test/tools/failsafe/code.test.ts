import { describe, expect, it } from 'vitest';
import { steersOf } from '../../../src/tools/failsafe/code.js';
import { ROOT, startProgram } from '../../support/command.js';

const raised = (...events: string[]) => events.map((event) => ({ kind: 'raise', event }));

describe('a handler', () => {
  it.each([
    ['an alias', '(e, s) => { const t = s; t.raise("a") }'],
    ['an alias of the plan', '(e, s) => { const p = s.plan; p.fail() }'],
    ['a name with an escape', '(e, s) => help(\\u0073)'],
    ['a shorthand property', '(e, s) => help({ s })'],
    ['a computed key', '(e, s) => ({ [help(s)]: 1 })'],
    ['a computed member', '(e, s) => s[data]("a")'],
    ['a computed member of its parameter', '(e, { [data]: call }) => call("a")'],
    ['a borrowed method', '(e, s) => s.raise.call(other, "a")'],
    ['a replaced method', '(e, s) => { s.log = help; s.log() }'],
    ['a method that the proof does not follow', '(e, s) => s.plan.add("a", "b")'],
    ['a template that computes', `(e, s) => s.raise(\`a\${e.n}\`)`],
    ['a tagged template', '(e, s) => s.raise`a`'],
    ['a spread before a name', '(e, s) => s.startTimer("t", ...e.rest, "a")'],
    ['a for loop', '(e, s) => { for (const x of e.list) s.raise("a") }'],
    ['a do loop', '(e, s) => { do s.raise("a"); while (e.more()) }'],
    ['a declared function', '(e, s) => { function again() { s.raise("a") } again(); again() }'],
    ['a method of an object', '(e, s) => { twice({ go() { s.raise("a") } }) }'],
    ['a getter of an object', '(e, s) => { twice({ get go() { s.raise("a") } }) }'],
    ['a field of a class', '(e, s) => { twice(class { x = s.raise("a") }) }'],
    ['a generator', 'function* (e, s) { s.raise("a") }'],
    ['a shadowing variable', '(e, s) => { { const s = other; s.raise("a") } }'],
    ['a default of the step', '(e, s = other) => s.raise("a")'],
    ['a default of another parameter', '(e, s, t = s) => t.raise("a")'],
    ['a closure in a default', '({ get = () => s }, s) => get().raise("a")'],
    ['a default in a pattern', '(e, s) => { const { x = s.raise("b") } = s.raise("a") ?? {} }'],
    ['the test of a case', '(e, s) => { switch (e.n) { default: s.raise("b"); case s.raise("a"): } }'],
    ['the rest of its parameters', '(e, ...rest) => rest[0].raise("a")'],
    ['arguments in a default', 'function (e, { data = arguments[1] }) {}'],
    ['its own arguments', 'function self() { self.arguments[1].raise("a") }'],
    ['eval', '(e, s) => eval(e.text)'],
    ['with', 'function (e, s) { with (e) s.raise("a") }'],
    ['the text of a getter', 'get off() { return 1 }'],
    ['the text of a class', 'class { off(e, s) {} }'],
    ['the text of a bound function', String(((_: unknown, step: unknown) => step).bind(null))],
    ['the text of a native function', String(Math.max)],
    ['the text of two functions', '() => {}); ((e, s) => s.raise("a")'],
  ])('may do anything, given %s', (_, source) => {
    expect(steersOf(source)).toBeUndefined();
  });

  it.each([
    ['strings and comments', '(e, s) => { /* s.raise("a") */ s.log("for s.terminate()") // eval(s)\n}', []],
    ['members of the same name', '(e, s) => { e.s.raise("a"); s.data.list.push({ s: 1 }) }', []],
    ['a comment among its parameters', '(e /* ) => */, s) => s.raise("a")', raised('a')],
    ['a default for its event', '({ n = 1 } = {}, s) => s.raise("a")', raised('a')],
    ['a private method', 'async #off(e, s) { await super.off(this.#n); s.raise(`a`) }', raised('a')],
    ['a computed method', '["o" + "ff"](e, s) { s?.raise("\\x61") }', raised('a')],
    ['a loop beside a call', '(e, s) => { for (const t of e.list) s.publish(t); s.raise("a") }', raised('a')],
    ['a call in an argument', '(e, s) => s.raise("b", s.raise("a"))', raised('a', 'b')],
    ['branches', '(e, s) => { try { if (e.n) s.raise("a") } finally { s.raise("b") } }', raised('a', 'b')],
    ['cases', '(e, s) => { switch (e.n) { case 1: s.raise("a"); default: s.raise("b") } }', raised('a', 'b')],
    [
      'every kind of call',
      '(e, s) => { s.send("m", "a"); s.startTimer("t", "5s", "a"); s.cancelTimer("t"); s.changeTo("b"); s.terminate() }',
      [
        { kind: 'send', machine: 'm', event: 'a', keyed: false },
        { kind: 'timer', name: 't', event: 'a', after: 5000 },
        { kind: 'cancel', name: 't' },
        { kind: 'changeTo', state: 'b' },
        { kind: 'terminate' },
      ],
    ],
  ])('is followed through %s', (_, source, steers) => {
    expect(steersOf(source)).toEqual(steers);
  });
});

it('the parser is loaded only for a device that has code', async () => {
  const script = `
    import { createRequire } from 'node:module';
    import { loadDevice } from '${ROOT}dist/device/load/devices.js';
    import { steersOf } from '${ROOT}dist/tools/failsafe/code.js';
    import { proveFailsafe } from '${ROOT}dist/tools/failsafe/proof.js';
    const loaded = () => Object.keys(createRequire('${ROOT}').cache).some((file) => file.includes('/acorn'));
    const { ok } = await proveFailsafe(await loadDevice('${ROOT}devices/thermostat.yaml'));
    const before = loaded();
    steersOf('() => {}');
    console.log(ok, before, loaded());`;
  const run = startProgram(process.execPath, ['--input-type=module', '-e', script]);
  await run.exited;
  expect(run.output).toBe('true false true\n');
});
