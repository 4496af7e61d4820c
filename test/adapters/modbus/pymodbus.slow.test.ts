import { expect, test } from 'vitest';
import { runDaemon, ufsm } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { daemonWith, driving } from '../../support/hardware/daemon.js';
import { describeWith } from '../../support/programs.js';
import { PYMODBUS, pymodbus } from './pymodbus.js';

const READINGS = {
  unsigned: ['input: 0', 50_001],
  other: ['input: 0, unit: 2', 50_002],
  signed: ['input: 1, type: int16, scale: 0.1', -12.3],
  long: ['input: 2, type: uint32', 4_000_000_000],
  negative: ['input: 4, type: int32', -70_000],
  float: ['input: 6, type: float32', 230.4],
  swapped: ['input: 8, type: uint32, wordOrder: little', 0x1234_5678],
  setpoint: ['holding: 3, offset: -40', 2],
  closed: ['coil: 15', true],
  open: ['coil: 14', false],
  contact: ['discrete: 1', true],
};

const reading = (keys, readings) => `name: m
initial: idle
states: [idle]
data: { ${Object.entries(readings).map(([name, [, value]]) => `${name}: { type: ${typeof value}, default: null }`)} }
inputs:
${Object.entries(readings)
  .map(([name, [own]]) => `  - { ${keys}, ${own}, every: 200ms, set: { ${name}: value } }`)
  .join('\n')}`;

const QUICK = 'every: 50ms, confirm: { within: 50ms }, fault: broken';

describeWith([PYMODBUS, 'socat'], 'against pymodbus', () => {
  test.each(['tcp', 'gateway', 'serial'])(
    'every table and type is read by %s, beside an address that is refused',
    async (way) => {
      const device = await pymodbus(way);
      await device.setHolding(3, [42]);
      const daemon = await daemonWith(reading(device.keys, { ...READINGS, absent: ['holding: 40001', 0] }));
      const values = Object.fromEntries(Object.entries(READINGS).map(([name, [, value]]) => [name, value]));
      await expect.poll(daemon.data).toEqual({ ...values, absent: null });
      await expect
        .poll(daemon.faults)
        .toEqual([expect.stringMatching(/holding 40001: .* exception 2: it has no such address/)]);
    },
  );

  test.each(['tcp', 'serial'])(
    'coils and registers are written by %s, kept through a reboot, and left safe',
    async (way) => {
      const device = await pymodbus(way);
      const at = `${device.keys}, responseTimeout: 300ms`;
      const daemon = await daemonWith(
        driving(
          `{ pump: { ${at}, coil: 1, ${QUICK} }, brake: { ${at}, unit: 2, coil: 0, activeLow: true },
           speed: { ${at}, holding: 0, type: int16, scale: 0.1, safe: -1.5 }, horn: { ${at}, holding: 1, on: 256, off: 512 },
           flow: { ${at}, holding: 2, type: float32, wordOrder: little, safe: 0 } }`,
          '{ pump: on, brake: on, speed: 21.54, horn: on, flow: 230.4 }',
        ),
      );
      const hardware = async () => [await device.coils(), await device.coils(2), await device.holding(0, 4)];
      const safe = ['000', '100', [0xffff - 14, 512, 0, 0]];
      await expect.poll(hardware).toEqual(safe);
      await daemon.send('go');
      await expect.poll(hardware).toEqual(['010', '000', [215, 256, 0x6666, 0x4366]]);
      await expect.poll(daemon.confirmed).toBe(true);
      expect(daemon.view().outputs.map(({ reported }) => reported)).toEqual([true, true, 21.5, true, 230.4]);

      await device.setCoil(1, false);
      await expect.poll(device.coils).toBe('010');
      expect(daemon.data().faults).toBe(0);

      await device.powerOff();
      await expect
        .poll(daemon.faults)
        .toContainEqual(expect.stringMatching(/^output pump: .* coil 1 cannot be given its level/));
      await expect.poll(() => daemon.data().faults).toBe(1);
      await device.powerOn();
      await expect.poll(device.coils).toBe('010');
      await expect.poll(daemon.faults).toEqual([]);
      await daemon.stop();
      expect(await hardware()).toEqual(safe);
    },
  );

  test('a serial adapter that is unplugged is taken up again, and a unit that is missing holds up no other', async () => {
    const device = await pymodbus('serial');
    const missing = `${device.keys}, unit: 9, responseTimeout: 50ms, ${QUICK}`;
    const daemon = await daemonWith(
      driving(
        `{ pump: { ${device.keys}, coil: 0, ${QUICK} }, a: { ${missing}, coil: 0 }, b: { ${missing}, coil: 1 } }`,
        '{ pump: on }',
      ),
    );
    await expect
      .poll(daemon.faults)
      .toEqual(['a', 'b'].map((name) => expect.stringMatching(`^output ${name}: .* unit 9 `)));
    await daemon.send('go');
    await expect.poll(device.coils).toBe('100');
    await device.powerOff();
    await device.line.unplug();
    await expect.poll(daemon.faults).toContainEqual(expect.stringMatching(/^output pump: .*cannot open .*plug it in/));
    await device.line.plug();
    await device.powerOn();
    await expect.poll(device.coils).toBe('100');
  });

  test('a coil goes off when its address changes, and after a kill from the store alone', async () => {
    const device = await pymodbus('tcp');
    const running = (coil) =>
      folder({
        'm.yaml': driving(`{ pump: { ${device.keys}, coil: ${coil} } }`, '{ pump: on }').replace(
          'initial: idle',
          'initial: running',
        ),
      });
    const data = ['--data', folder(), '--mqtt-host', '127.0.0.1'];
    for (const [devices, coils] of [
      [running(0), '100'],
      [running(2), '001'],
      [folder({ 'other.yaml': 'name: other\ninitial: a\nstates: [a]' }), '000'],
    ]) {
      const daemon = await runDaemon([devices, ...data]);
      await expect.poll(device.coils).toBe(coils);
      await daemon.stop('SIGKILL');
    }
    const killed = await runDaemon([running(1), ...data]);
    await expect.poll(device.coils).toBe('010');
    await killed.stop('SIGKILL');
    expect([(await ufsm(['safe', ...data.slice(0, 2)])).code, await device.coils()]).toEqual([0, '000']);
  });
});
