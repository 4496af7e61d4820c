import { describe, expect, test } from 'vitest';
import { parseYamlDevice } from '../../../src/device/load/yaml/device.js';
import { FencedError } from '../../../src/runtime/ports/store.js';
import { driving } from '../../support/hardware/daemon.js';
import { simulateYaml } from '../../support/simulated.js';
import { House, SECOND } from '../house.js';
import { device } from '../rig.js';

const coil = (keys = '', address = 0) =>
  driving(`{ relay: { modbus: plc, coil: ${address}, fault: broken, ${keys} } }`, '{ relay: on }');

async function running(text) {
  const run = await simulateYaml(text);
  await run.send('go');
  return Object.assign(run, { faults: () => run.runtime.allFaults().map(({ message }) => message) });
}

describe('an output that is written and read back', () => {
  test('needs no broker, and is put right within five seconds of a reboot', async () => {
    const run = await running(coil());
    await run.broker('down');
    await run.relay('boots off');
    await run.wait('5s');
    expect([run.relays(), run.count('broken'), run.sent()]).toEqual([{ relay: true }, 0, []]);
    expect(run.view().outputs).toMatchObject([{ wanted: true, reported: true, confirmed: true }]);
  });

  test('raises its fault once when it stops answering, and gets the newest level as soon as it is back', async () => {
    const run = await running(coil());
    await run.relay('offline');
    await run.wait('12s');
    expect(run.faults()).toEqual([
      'output relay: modbus plc:502 unit 1 coil 0 cannot be given its level: it does not answer',
    ]);
    await run.wait('1h');
    expect(run.count('broken')).toBe(1);
    await run.send('halt');
    await run.wait('10m');
    await run.relay('online');
    await run.wait('5s');
    expect([run.relays(), run.faults()]).toEqual([{ relay: false }, []]);
  });

  test('with manual is left as someone switched it, though an answer is lost', async () => {
    const run = await running(coil('manual: touched'));
    await run.relay('switched off');
    await run.wait('5s');
    await run.relay('loses a report');
    await run.wait('1m');
    expect([run.relays(), run.view().outputs[0].held]).toEqual([{ relay: false }, 'manual']);
  });

  test('with pulse is not pressed again when the answer is lost, or when it lets go by itself', async () => {
    const run = await simulateYaml(coil('pulse: true'));
    await run.relay('loses a report');
    await run.send('go');
    expect(run.relays()).toEqual({ relay: true });
    await run.relay('switched off');
    await run.wait('5m');
    expect(run.relays()).toEqual({ relay: false });
  });

  test('with a length of pulse lets go after it', async () => {
    const run = await running(coil('pulse: 500ms'));
    await run.wait('499ms');
    expect(run.relays()).toEqual({ relay: true });
    await run.wait('1ms');
    expect(run.relays()).toEqual({ relay: false });
  });

  test('counts maxOn across a crash', async () => {
    const run = await running(coil('maxOn: 10m'));
    await run.wait('6m');
    await run.daemon('crash');
    await run.daemon('start');
    await run.wait('239s');
    expect(run.relays()).toEqual({ relay: true });
    await run.wait('1s');
    expect([run.relays(), run.count('broken')]).toEqual([{ relay: false }, 1]);
  });

  test.each([
    ['', false],
    ['onStop: keep', true],
  ])('with "%s" is %s after a stop', async (keys, relay) => {
    const run = await running(coil(keys));
    await run.daemon('stop');
    expect(run.relays()).toEqual({ relay });
  });

  test('is made safe at its old address, even if that is away until after a restart', async () => {
    const run = await running(coil());
    const [old] = run.virtual.relays.all.values();
    await run.relay('offline');
    await run.virtual.edit([parseYamlDevice(coil('', 1), 'm.yaml')]);
    await run.daemon('crash');
    await run.daemon('start');
    await run.wait('1h');
    expect(run.faults()).toEqual([expect.stringContaining('coil 0 is no longer driven and must go safe')]);
    old.setOnline(true);
    await run.wait('5s');
    expect([old.level, run.relays(), run.faults()]).toEqual([false, { relay: true }, []]);
  });

  test('goes safe when its level is worked out to be more than the register holds', async () => {
    const run = await running(driving('{ speed: { modbus: plc, holding: 0, safe: 5 } }', '{ speed: data.level }'));
    expect(run.relays()).toEqual({ speed: 40 });
    await run.send('set_level', { value: 65_536 });
    expect(run.relays()).toEqual({ speed: 5 });
  });
});

describe('the exchanges with a register', () => {
  const outputs = { fan: { pwm: 0, frequency: 50, on: 100 }, pump: { modbus: 'plc', coil: 0 } };
  const spec = device({
    outputs,
    states: { idle: null, busy: { outputs: { fan: 'on', pump: 'on' } } },
    transitions: [
      { event: 'go', to: 'busy' },
      { event: 'next', to: 'idle' },
    ],
  });

  /** A house whose registers answer while `answers` says so, and otherwise when the test calls `done`. */
  async function house(answers = () => true) {
    const seen = [];
    const openRegister = ({ kind }) => {
      let level = false;
      return {
        exchange(exchange, done) {
          seen.push({ kind, ...exchange, done });
          level = exchange.level ?? level;
          const answer = answers(kind, exchange);
          const reported = level ? (kind === 'pwm' ? '100' : '1') : '0';
          if (answer) queueMicrotask(() => done(answer === true ? { reported } : { failure: answer }));
        },
        async close() {},
      };
    };
    const written = (kind) => seen.flatMap((one) => (one.kind === kind ? (one.level ?? []) : []));
    return Object.assign(await House.start(spec, { openRegister, stopTimeout: 10_000 }), { seen, written });
  }

  test('an on that still waits for the wire is called off by going safe', async () => {
    const home = await house((kind, { level }) => kind === 'pwm' || level !== true);
    await home.send('go');
    const waiting = home.seen.findLast(({ kind }) => kind === 'modbus');
    await home.send('next');
    expect(waiting.signal.aborted).toBe(true);
    waiting.done({ failure: 'aborted' });
    await home.wait();
    expect(home.seen.at(-1)).toMatchObject({ kind: 'modbus', level: false, safe: true });
    expect(home.faults).toEqual([]);
  });

  test('a stop tries a safe level again, and says so if it never arrives', async () => {
    let dead = false;
    const home = await house((kind) => (dead && kind === 'modbus' ? 'no route' : true));
    await home.send('go');
    dead = true;
    await home.rig.runtime.stop();
    expect(home.written('modbus').slice(0, 5)).toEqual([false, true, false, false, false]);
    expect(home.rig.logs.join()).toContain('coil 0 cannot be made safe: no route; check it by hand');
    expect(home.rig.logs.join()).not.toContain('pwm');
  });

  test('when another daemon takes over, only what this computer alone can reach goes safe', async () => {
    const home = await house();
    await home.send('go');
    home.store.commit = () => {
      throw new FencedError('another node has it');
    };
    await home.send('go');
    const count = home.seen.length;
    await home.wait(60 * SECOND);
    expect([home.written('pwm'), home.written('modbus')]).toEqual([
      [false, true, false],
      [false, true],
    ]);
    expect(home.seen).toHaveLength(count);
  });
});

test('a line that a release before the registry stored is made safe, however many tries that takes', async () => {
  const tried = [];
  const startOutput = async (line, on, report) => {
    tried.push([line.gpio, line.activeLow, on]);
    if (tried.length < 3) report('it is busy');
    return { set() {}, async stop() {} };
  };
  const order = { name: 'relay', target: 'GPIO17', safe: false, line: { gpio: 'GPIO17', activeLow: true } };
  const value = JSON.stringify({ from: { machine: 'old' }, order, since: Date.UTC(2026, 0, 5) });
  const home = await House.start(device(), { startOutput }, ({ store }) =>
    store.commit([{ shelf: 'notes', group: 'retired-outputs', name: 'GPIO17', value }], []),
  );
  expect(home.faults).toEqual([expect.stringContaining('must go safe, but it is busy')]);
  await home.wait(60 * SECOND);
  expect([tried, home.faults]).toEqual([Array(3).fill(['GPIO17', true, false]), []]);
});
