// A nested heater: guarded rows that read the event's data, actions that change the machine's, and enter and exit hooks.
import { deepEqual } from 'node:assert/strict';
import { time } from './timing.mjs';

const EVENTS = [
  { type: 'power' },
  { type: 'reading', celsius: 18 },
  { type: 'reading', celsius: 20 },
  { type: 'reading', celsius: 22 },
  { type: 'reading', celsius: 17 },
  { type: 'power' },
];
const tally = { hooks: 0 };
function hook() {
  tally.hooks++;
}

const SIDES = {
  async ufsm() {
    const { uEventHandler, uFsm } = await import('../../dist/core/index.js');
    const fsm = new uFsm(new uEventHandler(), 5, 'off', { context: { target: 20, sum: 0 } });
    const handler = ({ celsius }, { context }) => {
      context.sum += celsius;
    };
    fsm.defineState('on', { initial: 'idle', enter: hook, exit: hook });
    fsm.defineState('idle', { parent: 'on' });
    fsm.defineState('heating', { parent: 'on', enter: hook, exit: hook });
    fsm.defineTransitions([
      { from: 'off', event: 'power', to: 'on' },
      { from: 'on', event: 'power', to: 'off' },
      { from: 'idle', event: 'reading', to: 'heating', handler, guard: (e, { context }) => e.celsius < context.target },
      { from: 'heating', event: 'reading', to: 'idle', handler, guard: (e, { context }) => e.celsius > context.target },
      { from: 'on', event: 'reading', handler },
    ]);
    return [(event) => fsm.control(event.type, event), () => [fsm.state, fsm.context.sum]];
  },
  async XState() {
    const { assign, createActor, createMachine } = await import('xstate');
    const actions = assign({ sum: ({ context, event }) => context.sum + event.celsius });
    const cold = ({ context, event }) => event.celsius < context.target;
    const warm = ({ context, event }) => event.celsius > context.target;
    const states = {
      idle: { on: { reading: { target: 'heating', guard: cold, actions } } },
      heating: { entry: hook, exit: hook, on: { reading: { target: 'idle', guard: warm, actions } } },
    };
    const on = { initial: 'idle', entry: hook, exit: hook, on: { power: 'off', reading: { actions } }, states };
    const context = { target: 20, sum: 0 };
    const actor = createActor(
      createMachine({ initial: 'off', context, states: { off: { on: { power: 'on' } }, on } }),
    ).start();
    return [(event) => actor.send(event), () => [actor.getSnapshot().value, actor.getSnapshot().context.sum]];
  },
};

const [send, result] = await SIDES[process.argv[2]]();
time(
  (count) => {
    for (let at = 0; at < count; at++) send(EVENTS[at % 6]);
  },
  (total) => deepEqual([...result(), tally.hooks], ['off', (total / 6) * 77, total]),
);
