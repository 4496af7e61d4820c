// The heap that each instance takes while it has data and a running timer.
import { equal } from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';

const COUNT = 50_000;
const HOUR = 3_600_000;

const SIDES = {
  /** The daemon's own runtime, with the store on disk: key, data, state message and timer are all counted. */
  async 'ufsm daemon'() {
    const { startDaemon } = await import('../../dist/index.js');
    const door = {
      name: 'door',
      keyed: true,
      initial: 'shut',
      data: { openings: 0 },
      events: { opened: null },
      states: { shut: null, open: { timeout: { after: '1h', to: 'shut' } } },
      transitions: [{ from: 'shut', event: 'opened', to: 'open', do: { set: { openings: 'data.openings + 1' } } }],
    };
    const daemon = await startDaemon({
      devices: [door],
      data: process.argv[3],
      broker: process.argv[4],
      httpPort: 'none',
    });
    const address = (index) => ({ machine: 'door', key: `door-${index}` });
    return [(index) => daemon.send(address(index), 'opened'), (index) => daemon.state(address(index)).state];
  },
  async 'ufsm engine'() {
    const { uEventHandler, uFsm } = await import('../../dist/core/index.js');
    const first = new uFsm(new uEventHandler(), 1, 'shut');
    first.defineState('open', { timeout: { after: HOUR, to: 'shut' } });
    first.defineTransition('shut', 'open', 'opened', (_, { context }) => context.openings++);
    const machines = [];
    const add = (index) => {
      machines[index] = first.spawn({ openings: 0 });
      machines[index].control('opened');
    };
    return [add, (index) => machines[index].state];
  },
  async XState() {
    const { assign, createActor, createMachine } = await import('xstate');
    const actions = assign({ openings: ({ context }) => context.openings + 1 });
    const states = { shut: { on: { opened: { target: 'open', actions } } }, open: { after: { [HOUR]: 'shut' } } };
    const machine = createMachine({ initial: 'shut', context: { openings: 0 }, states });
    const actors = [];
    const add = (index) => {
      actors[index] = createActor(machine).start();
      actors[index].send({ type: 'opened' });
    };
    return [add, (index) => actors[index].getSnapshot().value];
  },
};

const [add, stateOf] = await SIDES[process.argv[2]]();

async function heapAfterAdding(from, to) {
  for (let first = from; first < to; first += 100)
    await Promise.all(Array.from({ length: 100 }, (_, at) => add(first + at)));
  await nextTurn();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const before = await heapAfterAdding(0, 2000);
const after = await heapAfterAdding(2000, 2000 + COUNT);
for (let index = 0; index < 2000 + COUNT; index++) equal(stateOf(index), 'open');
console.log(JSON.stringify({ 'bytes an instance': (after - before) / COUNT }));
process.exit();
