import fc from 'fast-check';
import { ALWAYS, ANY, doneEvent } from 'ufsm/core';
import { describe, expect, it } from 'vitest';
import { createActor, createMachine, enqueueActions } from 'xstate';
import { rig } from './rig.js';

const EVENTS = ['a', 'b', 'c'];
/** How many rows one outside event may lead to. Guards then refuse, which ends every loop in both engines alike. */
const FUEL = 6;

const pick = fc.nat(1000);
const definitions = fc.record({
  states: fc.array(fc.record({ parent: pick, initial: pick, history: fc.nat(3), final: fc.nat(3) }), {
    minLength: 2,
    maxLength: 10,
  }),
  rows: fc.array(fc.record({ from: pick, event: fc.nat(9), to: pick, guard: fc.nat(5), raise: fc.nat(11) }), {
    minLength: 6,
    maxLength: 30,
    size: 'max',
  }),
  events: fc.array(fc.tuple(fc.constantFrom(...EVENTS), fc.nat(7)), { minLength: 10, maxLength: 40, size: 'max' }),
});

/** Turns raw numbers into a tree of states and rows that both engines accept. */
function shape(raw) {
  const root = { name: 'root', children: [], path: [] };
  const states = [];
  for (const [index, { parent: choice }] of raw.states.entries()) {
    const parent = states[choice % (index + 2)] ?? root;
    const state = { name: `s${index}`, parent, children: [] };
    state.path = [...parent.path, state];
    parent.children.push(state);
    states.push(state);
  }
  root.initial = root.children[0];
  for (const [index, state] of states.entries()) {
    const { initial, history, final } = raw.states[index];
    state.initial = state.children[initial % state.children.length];
    state.history = state.initial && ['shallow', 'deep'][history];
    state.final = !state.initial && state.parent !== root && final === 0;
  }
  const unguarded = new Set();
  const rows = raw.rows.flatMap((row, index) => {
    const from = states[row.from % (states.length + 1)] ?? root;
    const done = from.children.some(({ final }) => final);
    const event = row.event === 9 ? 'always' : row.event > 6 && done ? 'done' : EVENTS[row.event % 3];
    const raise = EVENTS[row.raise];
    const guard = event === 'always' || event === 'done' || raise ? row.guard : row.guard < 3 ? row.guard : undefined;
    if (from.final || unguarded.has(from.name + event)) return [];
    if (guard === undefined) unguarded.add(from.name + event);
    const to = states[row.to % (states.length + (event === 'always' ? 0 : 1))];
    return [{ name: `row${index}`, from, event, to, guard, raise }];
  });
  return { root, states, rows };
}

/** What guards read and actions write, apart from either engine. */
function world() {
  const here = { trail: [], now: { bits: 0, fuel: FUEL } };
  here.stepped = here.now;
  here.note = (text) => () => void here.trail.push(text);
  // XState also looks at eventless rows after an event that takes no row. So their guards see only what steps change.
  const passes = (guard, { bits, fuel }) => fuel > 0 && (guard > 2 || (bits >> guard) % 2 === 1);
  here.guard = ({ guard, event }) =>
    guard === undefined ? undefined : () => passes(guard, event === 'always' ? here.stepped : here.now);
  here.spend = () => {
    here.now.fuel--;
    here.stepped = here.now;
  };
  return here;
}

function withUfsm({ root, states, rows }, here) {
  const { fsm, errors } = rig(root.initial.name, [], {}, { strict: false });
  for (const { name, parent, initial, history, final } of states) {
    const hooks = { enter: here.note(`enter ${name}`), exit: here.note(`exit ${name}`) };
    fsm.defineState(name, {
      parent: parent === root ? undefined : parent.name,
      initial: initial?.name,
      history,
      final,
      ...hooks,
    });
  }
  for (const row of rows) {
    const event = { always: ALWAYS, done: doneEvent(row.from.name) }[row.event] ?? row.event;
    const handler = () => [here.spend(), here.trail.push(row.name), row.raise && fsm.generateEvent(row.raise)];
    fsm.defineTransition(row.from === root ? ANY : row.from.name, row.to?.name ?? null, event, handler, {
      guard: here.guard(row),
    });
  }
  fsm.start();
  return (event) => {
    fsm.control(event);
    return errors[0] ?? fsm.state;
  };
}

function withXState({ root, rows }, here) {
  const transition = (row) => ({
    target: row.to && `#${row.to.name}`,
    reenter: row.to !== undefined && row.from.path.includes(row.to),
    guard: here.guard(row),
    actions: enqueueActions(({ enqueue }) => {
      here.spend();
      // XState stops taking eventless rows when one leaves its snapshot as it was.
      enqueue.assign({});
      enqueue(here.note(row.name));
      if (row.raise) enqueue.raise({ type: row.raise });
    }),
  });
  const node = (state) => {
    const on = (event) => rows.filter((row) => row.from === state && row.event === event).map(transition);
    const children = state.children.map((child) => [child.name, node(child)]);
    // In ufsm history is a property of the parent. In XState it is a child, here the initial one.
    if (state.history) children.push(['last', { type: 'history', history: state.history, target: state.initial.name }]);
    return {
      id: state.name,
      type: state.final ? 'final' : undefined,
      initial: state.history ? 'last' : state.initial?.name,
      states: Object.fromEntries(children),
      on: Object.fromEntries(EVENTS.map((event) => [event, on(event)])),
      always: on('always'),
      onDone: on('done'),
      ...(state === root ? {} : { entry: here.note(`enter ${state.name}`), exit: here.note(`exit ${state.name}`) }),
    };
  };
  const actor = createActor(createMachine(node(root))).start();
  const leaf = (value) => (typeof value === 'string' ? value : leaf(Object.values(value)[0]));
  return (type) => {
    actor.send({ type });
    return leaf(actor.getSnapshot().value);
  };
}

function run(engine, machine, events) {
  const here = world();
  const send = engine(machine, here);
  for (const [event, bits] of events) {
    here.now = { bits, fuel: FUEL };
    here.trail.push(`send ${event}`);
    here.trail.push(`in ${send(event)}`);
  }
  return here.trail;
}

describe('random nested machines', () => {
  it('reach the same states as in XState, by the same exits, actions and entries', () => {
    const property = fc.property(definitions, (raw) => {
      const machine = shape(raw);
      expect(run(withUfsm, machine, raw.events)).toEqual(run(withXState, machine, raw.events));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
