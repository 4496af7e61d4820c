import { VirtualClock } from '../../src/core/clock.js';
import { compileDevice } from '../../src/device/compile.js';
import { Runtime } from '../../src/runtime/runtime.js';
import { MemoryStore } from '../../src/store/memory.js';

/** A runtime in virtual time whose test plays the broker and the disk, and sees the order of all that they are given. */
export async function startRuntime(specs, { limits, window = 1000, store = new MemoryStore() } = {}) {
  const clock = new VirtualClock(Date.UTC(2026, 0, 5));
  const [published, undelivered, trace, logs] = [[], [], [], []];
  let listener = null;
  const rig = {
    clock,
    store,
    trace,
    logs,
    diskFull: false,
    on: (topic) => published.filter((message) => message.topic === topic).map(({ payload }) => payload),
    json: (topic) => rig.on(topic).map((payload) => JSON.parse(payload)),
    receive(topic, payload, { qos = 1, retained = false } = {}) {
      listener.message({
        topic,
        payload: Buffer.from(typeof payload === 'string' ? payload : JSON.stringify(payload)),
        qos,
        retained,
      });
      if (qos > 0) listener.acknowledgementDue();
    },
    /** Lets promises and commits run, and the broker answer, until nothing more happens. */
    async settle(ms = 0) {
      clock.advance(ms);
      do {
        for (const delivered of undelivered.splice(0)) delivered();
        await new Promise(setImmediate);
        clock.advance(0);
      } while (undelivered.length > 0);
    },
    disconnect() {
      undelivered.length = 0;
      listener.disconnected();
    },
    connect: () => listener.connected(),
  };
  const note = (level) => (fields, message) => logs.push(`${level}: ${message ?? fields}`);
  rig.runtime = new Runtime({
    clock,
    limits,
    grace: 0,
    soon: (commit) => clock.after(0, commit),
    log: { debug() {}, info() {}, warn: note('warn'), error: note('error') },
    store: {
      read: (shelf, group) => store.read(shelf, group),
      history: (query) => store.history(query),
      commit(changes, history) {
        if (rig.diskFull) throw new Error('the disk is full');
        store.commit(changes, history);
        trace.push('commit');
      },
    },
    transport: {
      window,
      async start(given) {
        listener = given;
        listener.connected();
      },
      subscribe() {},
      publish(message, delivered) {
        published.push(message);
        undelivered.push(delivered);
        trace.push(message.topic);
      },
      checkpoint() {},
      acknowledge: () => trace.push('acknowledge'),
      async stop() {},
    },
  });
  await rig.runtime.start([specs].flat().map((spec) => compileDevice(spec)));
  await rig.settle();
  trace.length = 0;
  return rig;
}
