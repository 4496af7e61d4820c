// A walk over a table of `rows` rows, ten for each state, with targets spread over all states. Every other event misses.
import { equal, ok } from 'node:assert/strict';
import { uEventHandler, uFsm } from '../../dist/core/index.js';
import { time } from './timing.mjs';

const states = Number(process.argv[2]) / 10;
const hitsOnly = process.argv[3] === 'hits';
let seed = 1;
function random(below) {
  seed = (seed * 48271) % 2147483647;
  return seed % below;
}

const tally = { actions: 0 };
function action() {
  tally.actions++;
}
const names = Array.from({ length: 11 }, (_, event) => `event${event}`);
const fsm = new uFsm(new uEventHandler(), states * 10 + 1, 'state0');
for (let state = 0; state < states; state++) {
  for (const event of names.slice(0, 10))
    fsm.defineTransition(`state${state}`, `state${random(states)}`, event, action);
}
// The table knows this event, so a miss is a real probe, but no state on the walk has a row for it.
fsm.defineTransition('elsewhere', 'state0', names[10]);
const events = Array.from({ length: 65_536 }, (_, at) => names[hitsOnly || at % 2 === 0 ? random(10) : 10]);

const visited = new Set();
for (const event of events) visited.add(fsm.execute(event).state);
ok(visited.size > states * 0.9, 'the walk must reach most of the table');
tally.actions = 0;
time(
  (count) => {
    for (let at = 0; at < count; at++) fsm.control(events[at & 65_535]);
  },
  (total) => equal(tally.actions, hitsOnly ? total : total / 2),
);
