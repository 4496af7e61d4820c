// Three states in a cycle, string events, and one action a step.
import { deepEqual } from 'node:assert/strict';
import { time } from './timing.mjs';

const EVENTS = ['go', 'slow', 'stop'];
const ROWS = [
  ['red', 'go', 'green'],
  ['green', 'slow', 'yellow'],
  ['yellow', 'stop', 'red'],
];
const statesWith = (make) => Object.fromEntries(ROWS.map(([from, event, to]) => [from, make(event, to)]));

const tally = { actions: 0 };
function action() {
  tally.actions++;
}

const SIDES = {
  async ufsm() {
    const { uEventHandler, uFsm } = await import('../../dist/core/index.js');
    class Handler extends uEventHandler {
      fillHandlersArray() {
        this.functions[0] = action;
      }
    }
    const fsm = new uFsm(new Handler(), 3, 'red');
    for (const [from, event, to] of ROWS) fsm.defineTransition(from, to, event, 0);
    return [(event) => fsm.control(event), () => fsm.state];
  },
  async jssm() {
    const machine = (await import('jssm')).from(
      ROWS.map(([from, event, to]) => `${from} '${event}' -> ${to};`).join(' '),
    );
    // Any hook takes jssm off its fast path, so the caller runs the action.
    return [(event) => machine.action(event) && action(), () => machine.state()];
  },
  async machina() {
    const states = statesWith((event, to) => ({ [event]: () => action() ?? to }));
    const fsm = (await import('machina')).createFsm({ id: 'light', initialState: 'red', states });
    return [(event) => fsm.handle(event), () => fsm.currentState()];
  },
  async robot3() {
    const robot = await import('robot3');
    const states = statesWith((event, to) => robot.state(robot.transition(event, to, robot.action(action))));
    const service = robot.interpret(robot.createMachine(states), () => {});
    return [(event) => service.send(event), () => service.machine.current];
  },
  async XState() {
    const { createActor, createMachine } = await import('xstate');
    const states = statesWith((event, target) => ({ on: { [event]: { target, actions: action } } }));
    const actor = createActor(createMachine({ initial: 'red', states })).start();
    const events = Object.fromEntries(EVENTS.map((type) => [type, { type }]));
    return [(event) => actor.send(events[event]), () => actor.getSnapshot().value];
  },
};

const [send, state] = await SIDES[process.argv[2]]();
send('go');
deepEqual(state(), 'green');
time(
  (count) => {
    for (let at = 1; at <= count; at++) send(EVENTS[at % 3]);
  },
  (total) => deepEqual([state(), tally.actions], ['green', total + 1]),
);
