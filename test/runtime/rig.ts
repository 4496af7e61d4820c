import { MemoryStore } from '../../src/adapters/store/memory.js';
import { VirtualClock } from '../../src/core/clock.js';
import { compileDevice } from '../../src/device/compile/device.js';
import { Runtime } from '../../src/runtime/runtime.js';

/** An async handler that waits until the test calls its `finish`. */
export function slowHandler(then = () => {}) {
  const waiting = [];
  const handler = async (event, step) => {
    await new Promise((resolve) => waiting.push(resolve));
    then(event, step);
  };
  return Object.assign(handler, { finish: () => waiting.splice(0).map((resolve) => resolve()) });
}

/** A device that starts in `idle`, with a number `n` for data. */
export const device = (more) => ({
  name: 'm',
  initial: 'idle',
  data: { n: 0 },
  events: { go: null, next: null },
  states: { idle: null, busy: null },
  ...more,
});

/** A runtime in virtual time whose test plays the broker and the disk, and sees the order of all that they are given. */
export async function startRuntime(specs, options = {}) {
  const {
    limits,
    window = 1000,
    store = new MemoryStore(),
    date = Date.UTC(2026, 0, 5),
    onPublish,
    onAcknowledge,
    /** Gives the broker's reason to refuse a message, if it has one. */
    answer,
    slowDisk = false,
    vet,
    startSource,
    startOutput,
    openRegister,
    stopTimeout = 0,
    recovered,
    boot,
    offline = false,
  } = options;
  const clock = new VirtualClock(date);
  const [published, undelivered, trace, logs, levels] = [[], [], [], [], []];
  let listener = null;
  const rig = {
    clock,
    store,
    trace,
    logs,
    levels,
    diskFull: false,
    unreadable: false,
    received: 0,
    /** With `slowDisk`, a commit lasts a turn of the event loop, or for as long as this promise does. */
    sync: undefined,
    syncing: false,
    on: (topic) => published.filter((message) => message.topic === topic).map(({ payload }) => payload),
    json: (topic) => rig.on(topic).map((payload) => JSON.parse(payload)),
    receive(topic, payload, { qos = 1, retained = false, backlog = false } = {}) {
      listener.message({
        topic,
        payload: Buffer.from(typeof payload === 'string' ? payload : JSON.stringify(payload)),
        qos,
        retained,
        backlog,
      });
      if (qos === 0) return;
      rig.received++;
      listener.acknowledgementDue();
    },
    /** Lets promises and commits run, and the broker answer, until nothing more happens. */
    async settle(ms = 0) {
      clock.advance(ms);
      do {
        for (const delivered of undelivered.splice(0)) delivered();
        await new Promise(setImmediate);
        clock.advance(0);
      } while (undelivered.length > 0 || (rig.syncing && rig.sync === undefined));
    },
    disconnect() {
      undelivered.length = 0;
      listener.disconnected();
    },
    connect: (backlog) => listener.connected(backlog),
    caughtUp: () => listener.caughtUp(),
    /** A new rig on what is stored now, `down` milliseconds later. Unless the runtime was stopped, that is a crash. */
    restart({ down = 0, devices = specs, ...more } = {}) {
      rig.diskFull = true;
      return startRuntime(devices, { ...options, ...more, store, date: clock.date() + down });
    },
  };
  const note = (level) => (fields, message) => logs.push(`${level}: ${message ?? fields}${fields.stack ?? ''}`);
  const write = (changes, history) => {
    if (rig.diskFull) throw new Error('the disk is full');
    // As on disk, history must be JSON.
    store.commit(changes, JSON.parse(JSON.stringify(history)));
    rig.lastChanges = changes;
    trace.push('commit');
  };
  const writeSlowly = async (changes, history) => {
    if (rig.syncing) throw new Error('two commits overlap');
    rig.syncing = true;
    try {
      await (rig.sync ?? new Promise(setImmediate));
      if (rig.dead) await new Promise(() => {});
      write(changes, history);
    } finally {
      rig.syncing = false;
    }
  };
  const noteLevels = async (_, level) => {
    levels.push(level);
    return { set: (on) => levels.push(on), async stop() {} };
  };
  rig.runtime = new Runtime({
    clock,
    limits,
    vet,
    boot,
    stopTimeout,
    openRegister,
    soon: (commit) => clock.after(0, commit),
    log: { debug() {}, info() {}, warn: note('warn'), error: note('error') },
    startSource,
    startOutput: startOutput ?? noteLevels,
    store: {
      recovered,
      read(shelf, group) {
        if (rig.unreadable) throw new Error('the disk cannot be read');
        return store.read(shelf, group);
      },
      history: (query) => store.history(query),
      commit: slowDisk ? writeSlowly : write,
    },
    transport: {
      window,
      mayRefuse: answer !== undefined,
      get received() {
        return rig.received;
      },
      async start(given) {
        listener = given;
        if (offline) return;
        listener.connected();
        listener.caughtUp();
      },
      subscribe(filters) {
        rig.filters = filters;
      },
      publish(message, delivered) {
        onPublish?.(message);
        published.push(message);
        undelivered.push(() => delivered(answer?.(message)));
        trace.push(message.topic);
      },
      checkpoint() {},
      acknowledge(received) {
        rig.acknowledged = received;
        onAcknowledge?.(received);
        trace.push('acknowledge');
      },
      async stop() {},
    },
  });
  await rig.runtime.start([specs].flat().map((spec) => compileDevice(spec)));
  await rig.settle();
  trace.length = 0;
  return rig;
}
