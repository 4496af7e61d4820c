import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { storedHistory } from '../../src/adapters/store/stored-history.js';
import { startMock } from '../adapters/home-assistant/api/mock.js';
import { PYMODBUS, pymodbus } from '../adapters/modbus/pymodbus.js';
import { board } from '../adapters/sources/gpio/board.js';
import { freePort, later, runDaemon, startUfsm, ufsm } from '../support/command.js';
import { folder } from '../support/folder.js';
import { Tasmota } from '../support/hardware/tasmota.js';
import { startMosquitto } from '../support/mosquitto.js';
import { connectClient } from '../support/mqtt.js';
import { describeWith } from '../support/programs.js';

/** A device whose outputs are all on from its start. */
function heater(outputs, more = '') {
  const levels = Object.keys(outputs).map((name) => `${name}: on`);
  return `name: heater
initial: heating
data: { presses: 0, touched: 0 }
events: [press, touched]
outputs: ${JSON.stringify(outputs)}
states:
  heating: { outputs: { ${levels.join(', ')} } }
transitions:
  - { event: press, do: [{ set: { presses: data.presses + 1 } }] }
  - { event: touched, do: [{ set: { touched: data.touched + 1 } }] }
${more}`;
}

function site(device, flags = [], env = {}) {
  const cwd = folder({ 'devices/heater.yaml': device });
  return {
    cwd,
    start: (options) => runDaemon(['--data', '.ufsm', ...flags], { cwd, env: { ...env, ...options?.env } }),
    /** `result` is how systemd says that the daemon ended. */
    safe: (result, ...args) => startUfsm(['safe', ...args], { cwd, env: { ...env, SERVICE_RESULT: result ?? '' } }),
  };
}

const outputOf = async ({ http }) => (await (await fetch(`${http}/api/machines/heater`)).json()).outputs[0];
const dataOf = async ({ http }) => (await (await fetch(`${http}/api/machines/heater`)).json()).data;

/** Tries until the broker is there, as hardware does. */
const once = (connect) => expect.poll(() => connect().then(Boolean, () => false)).toBe(true);

describe('on GPIO', () => {
  test('a killed daemon leaves the pump on, and it goes off with no device file, before a broker that is away is given up', async () => {
    const line = board(2).line(17);
    const broker = `mqtt://127.0.0.1:${await freePort()}`;
    const home = site(heater({ valve: { publish: 'valve' }, pump: { gpio: 'GPIO17' } }), ['--broker', broker]);
    const daemon = await home.start();
    await expect.poll(line.driven).toMatch(/1$/);
    const refused = home.safe();
    expect(await refused.exited).toBe(1);
    expect(refused.stderr).toBe('ufsm: a daemon has the data folder .ufsm, and drives its outputs; stop it first\n');
    await daemon.stop('SIGKILL');
    expect(line.driven()).toMatch(/1$/);

    rmSync(join(home.cwd, 'devices'), { recursive: true });
    const safe = home.safe('signal', '--safe-within', '1h');
    await safe.printed(/heater: output pump \(.*\) is off/);
    expect(line.driven()).toMatch(/10+$/);
    expect(await safe.stop('SIGINT')).toBe(1);
    expect(safe.stderr).toMatch(/^heater: output valve \(valve\) may not be off: /);
    expect(safe.stdout).toContain('1 made safe, 0 kept, 1 not reached');
  });

  test('a line that cannot be set is named with the cause, and a damaged store is read from its backup and not repaired', async () => {
    const gpio = board(2);
    const home = site(heater({ pump: { gpio: 'GPIO17', onStop: 'keep' } }));
    const daemon = await home.start();
    await expect.poll(gpio.line(17).driven).toMatch(/1$/);
    await daemon.stop();
    const store = join(home.cwd, '.ufsm/ufsm.db');
    writeFileSync(store, 'noise'.repeat(1000));

    gpio.deny();
    const denied = home.safe(undefined, '--safe-within', '3s');
    expect(await denied.exited).toBe(1);
    expect(denied.stderr).toMatch(/the outputs are those of backup.db.*output pump .* may not be off: .*permission/is);
    gpio.allow();
    expect(await home.safe().exited).toBe(0);
    expect(gpio.line(17).driven()).toMatch(/10+$/);
    expect(readFileSync(store, 'utf8')).toBe('noise'.repeat(1000));
  });
});

describe('on GPIO, the pump goes off', () => {
  async function killed() {
    const line = board(2).line(17);
    const home = site(heater({ pump: { gpio: 'GPIO17' }, valve: { publish: 'valve' } }));
    const daemon = await home.start();
    await expect.poll(line.driven).toMatch(/1$/);
    await daemon.stop('SIGKILL');
    return { line, cwd: home.cwd };
  }

  test('though variables cannot be read, and each is named without its value', async () => {
    const { line, cwd } = await killed();
    const env = {
      UFSM_SAFE_WITHIN: '20',
      UFSM_MQTT_PORT: 'mqtt',
      UFSM_MQTT_VERSION: '4',
      UFSM_BROKER: 'http://me:hunter2@127.0.0.1',
      UFSM_SQLITE: 'sqlite',
    };
    const safe = startUfsm(['safe'], { cwd, env });
    await safe.printed(/output pump .* is off/);
    await safe.stop();
    expect(line.driven()).toMatch(/10+$/);
    expect(safe.stderr.match(/^\w+(?= is passed over)/gm).sort()).toEqual(Object.keys(env).sort());
    expect(safe.stderr).not.toContain('hunter2');
  });

  test('though nobody reads what is printed, and the rest is still tried', async () => {
    const { line, cwd } = await killed();
    const safe = startUfsm(['safe', '--safe-within', '1h'], { cwd });
    safe.child.stdout.destroy();
    await expect.poll(line.driven).toMatch(/10+$/);
    await expect.poll(() => line.holder()).toBeUndefined();
    safe.child.kill('SIGHUP');
    expect(await safe.stop()).toBe(1);
    expect(safe.stderr).toMatch(/output valve .* may not be off/);
  });
});

describeWith(['mosquitto', 'mosquitto_passwd'], 'through a broker that asks for a login', () => {
  test.each([
    ['5', true],
    ['3.1.1', true],
    ['5', false],
  ])(
    'with MQTT %s and use_username_as_clientid %s, the relay goes off and no event is lost',
    async (version, byLogin) => {
      const users = { ufsm: 'a', relay: 'b', button: 'c' };
      const broker = await startMosquitto({ users, config: [`use_username_as_clientid ${byLogin}`] });
      const url = (user) => broker.url.replace('//', `//${user}:${users[user]}@`);
      const relay = await new Tasmota(url('relay'), 'relay').connect();
      const env = { UFSM_MQTT_USERNAME: 'ufsm', UFSM_MQTT_PASSWORD: 'a', UFSM_MQTT_VERSION: version };
      const home = site(heater({ relay: { tasmota: 'relay', manual: 'touched' } }), ['--broker', broker.url], env);
      const daemon = await home.start();
      await expect.poll(() => outputOf(daemon)).toMatchObject({ wanted: true, confirmed: true });
      await daemon.stop('SIGKILL');
      const button = await connectClient(url('button'));
      for (let press = 0; press < 3; press++) await button.publish('ufsm/heater/event', 'press');
      expect(await home.safe('signal').exited).toBe(0);
      expect(relay.on).toBe(false);
      await button.publish('ufsm/heater/event', 'press');
      const status = await ufsm(['status', '--broker', broker.url], { env });
      expect(status.stderr.includes('names its clients by their login')).toBe(byLogin);

      const again = await home.start();
      await expect.poll(() => outputOf(again)).toMatchObject({ wanted: true, confirmed: true });
      expect(await dataOf(again)).toEqual({ presses: 4, touched: 0 });
    },
  );
});

describeWith('mosquitto', 'through an outside broker', () => {
  test('of more keys than are taken up at once, all go off, and those that were on go first', async () => {
    const broker = await startMosquitto({ config: ['max_queued_messages 10000'] });
    const device = `name: heater
initial: dark
keyed: true
events: [motion, seen]
outputs: { light: { publish: "light/{{ key }}", confirm: { mqtt: "lit/{{ key }}" } } }
states: { dark: null, lit: { outputs: { light: on } } }
transitions: [{ event: motion, to: lit }, { event: seen }]`;
    const home = site(device, ['--broker', broker.url, '--log-level', 'info']);
    const lights = await connectClient(broker.url, ['light/+']);
    lights.client.on('message', (topic, payload) => lights.client.publish(topic.replace('light', 'lit'), payload));
    const daemon = await home.start();
    await Promise.all(Array.from({ length: 2100 }, (_, key) => lights.publish(`ufsm/heater/${key}/event`, 'seen')));
    await expect.poll(() => new Set(lights.messages.map(({ topic }) => topic)).size).toBe(2100);
    await lights.publish('ufsm/heater/zoo/event', 'motion');
    await lights.heard('light/zoo', 'ON');
    await daemon.stop('SIGKILL');
    await lights.caughtUp();
    const before = lights.messages.length;
    const safe = home.safe('signal', '--safe-within', '1h');
    expect(await safe.exited).toBe(0);
    expect(safe.stdout).toContain('2101 made safe');
    const offs = lights.messages.slice(before).flatMap(({ topic, text }) => (text === 'OFF' ? topic : []));
    expect([offs[0], new Set(offs).size]).toEqual(['light/zoo', 2101]);
  });

  async function running(outputs, more) {
    const broker = await startMosquitto();
    const plugs = {};
    for (const name of Object.keys(outputs)) plugs[name] = await new Tasmota(broker.url, name).connect();
    const home = site(heater(outputs, more), ['--broker', broker.url]);
    const daemon = await home.start();
    await expect.poll(() => Object.values(plugs).every(({ on }) => on)).toBe(true);
    await expect.poll(() => outputOf(daemon)).toMatchObject({ confirmed: true });
    return { ...home, broker, daemon, ...plugs };
  }

  test("the relay goes off, the daemon's events wait on, and the next start keeps to minOff and sees no hand", async () => {
    const home = await running({ relay: { tasmota: 'relay', minOff: '10m', manual: 'touched', cutoff: '5m' } });
    await home.daemon.stop('SIGKILL');
    const client = await connectClient(home.broker.url, ['#']);
    await client.publish('ufsm/heater/event', 'press');
    await client.caughtUp();
    const before = client.messages.length;
    expect(await home.safe('signal').exited).toBe(0);
    expect(home.relay.on).toBe(false);
    expect(home.relay.pulseTimes).not.toEqual([0]);
    await client.caughtUp();
    expect(client.messages.slice(before).filter(({ topic }) => topic.startsWith('ufsm/'))).toEqual([]);
    expect(storedHistory(join(home.cwd, '.ufsm'), { machine: 'heater', limit: 1 }).history).toMatchObject([
      { cause: 'ufsm safe', output: { name: 'relay', wanted: false } },
    ]);

    const again = await home.start();
    await expect.poll(() => outputOf(again)).toMatchObject({ wanted: false, held: 'minOff', confirmed: true });
    expect(await dataOf(again)).toEqual({ presses: 1, touched: 0 });
    await again.stop('SIGKILL');
    await home.start(later(0.2));
    await expect.poll(() => home.relay.relays[0].changes.map(({ on }) => on)).toEqual([true, false, true]);
  });

  test('maxOn counts the time until the relay went off, and not the time after', async () => {
    const home = await running({ relay: { tasmota: 'relay', maxOn: '2h' } });
    await home.daemon.stop('SIGKILL');
    expect((await ufsm(['safe'], { cwd: home.cwd, ...later(1.5) })).code).toBe(0);
    const again = await home.start(later(10));
    await expect.poll(() => home.relay.on).toBe(true);
    await again.stop('SIGKILL');
    const last = await home.start(later(10.6));
    await expect.poll(() => outputOf(last)).toMatchObject({ wanted: false, held: 'maxOn' });
  });

  test('onStop: keep holds after a clean stop, but not after a start that fails, and a lamp is then switched off once', async () => {
    const home = await running({ lamp: { tasmota: 'lamp', onStop: 'keep' } });
    await home.daemon.stop();
    for (const result of ['success', undefined]) {
      const safe = home.safe(result);
      expect(await safe.exited).toBe(0);
      expect(safe.stdout).toMatch(/output lamp .* stays as it is.*0 made safe, 1 kept/s);
    }
    expect(home.lamp.on).toBe(true);
    await home.safe('exit-code').exited;
    expect(home.lamp.on).toBe(false);

    home.lamp.power(0, true);
    await home.safe('exit-code').exited;
    expect(home.lamp.on).toBe(true);
    await home.safe(undefined, '--all').exited;
    expect(home.lamp.on).toBe(false);

    const again = await home.start();
    await expect.poll(() => home.lamp.on).toBe(true);
    await again.stop('SIGKILL');
    await home.safe('signal').exited;
    expect(home.lamp.on).toBe(false);
  });

  test('an old retained report confirms nothing, and a waiting command is not sent', async () => {
    const broker = await startMosquitto();
    const device = heater({ relay: { publish: 'relay/set', confirm: { mqtt: 'relay/state' } } }).replace(
      'heating: {',
      'heating: { enter: [{ publish: horn, payload: blow }],',
    );
    await broker.stop('SIGKILL');
    const home = site(device, ['--broker', broker.url]);
    await (await home.start()).stop('SIGKILL');
    await broker.start();
    const client = await connectClient(broker.url, ['relay/set', 'horn']);
    await client.publish('relay/state', 'OFF', { retain: true });
    expect(await home.safe('signal', '--safe-within', '3s').exited).toBe(1);
    await client.heard('relay/set', 'OFF');
    await client.caughtUp();
    expect(client.payloads('horn')).toEqual([]);
  });
});

describe('when the embedded broker has died with the daemon', () => {
  test('plugs that connect again get their off, and events that come meanwhile count once', async () => {
    const outputs = { plug: { tasmota: 'plug', manual: 'touched' }, valve: { publish: 'valve' } };
    const home = site(heater(outputs), ['--mqtt-port', `${await freePort()}`]);
    const daemon = await home.start();
    const plug = await new Tasmota(daemon.mqtt, 'plug').connect();
    const session = { clientId: 'valve', clean: false, reconnectPeriod: 0 };
    await (await connectClient(daemon.mqtt, ['valve'], session)).heard('valve', 'ON');
    await expect.poll(() => outputOf(daemon)).toMatchObject({ confirmed: true });
    await daemon.stop('SIGKILL');

    const safe = home.safe('watchdog', '--safe-within', '1h');
    await once(() => plug.connect());
    await safe.printed(/output plug .* is off/);
    expect(plug.on).toBe(false);
    const button = await connectClient(daemon.mqtt, ['#']);
    await button.publish('ufsm/heater/event', 'press');
    await button.publish('ufsm/heater/event', 'press');
    await button.caughtUp();
    expect(button.messages.filter(({ text }) => text === 'online')).toEqual([]);
    // Neither its stored session nor a client that hears everything shows that the valve has it.
    expect(safe.stdout).not.toContain('valve');
    const valve = await connectClient(daemon.mqtt, [], session);
    expect(await safe.exited).toBe(0);
    expect(valve.payloads('valve').at(-1)).toBe('OFF');

    const again = await home.start();
    await plug.connect();
    await expect.poll(() => plug.on).toBe(true);
    await again.stop('SIGKILL');
    expect(await dataOf(await home.start())).toEqual({ presses: 2, touched: 0 });
  });

  test('a plug that stays away is given up in time, and a clean stop waits for none', async () => {
    const home = site(heater({ plug: { tasmota: 'plug' } }), ['--mqtt-port', `${await freePort()}`]);
    await (await home.start()).stop('SIGKILL');
    const safe = home.safe('signal', '--safe-within', '1s');
    expect(await safe.exited).toBe(1);
    expect(safe.stderr).toMatch(/output plug .* may not be off: it did not confirm that within 1s\n$/);
    await (await home.start()).stop();
    expect(await home.safe('success', '--safe-within', '1h').exited).toBe(0);
  });
});

describeWith(PYMODBUS, 'on Modbus and PWM', () => {
  test('a coil and a fan go off, and a device that is away is named', async () => {
    const [near, away] = await Promise.all([pymodbus('tcp'), pymodbus('tcp')]);
    const channel = { period: '0', duty_cycle: '0', enable: '0', polarity: 'normal' };
    const files = Object.entries(channel).map(([name, text]) => [`class/pwm/pwmchip0/pwm0/${name}`, text]);
    const sysfs = folder({ 'class/pwm/pwmchip0/npwm': '2', ...Object.fromEntries(files) });
    const duty = () => Number(readFileSync(join(sysfs, 'class/pwm/pwmchip0/pwm0/duty_cycle'), 'utf8'));
    const device = `name: heater
initial: heating
outputs: { lost: { ${away.keys}, coil: 0 }, element: { ${near.keys}, coil: 0 }, fan: { pwm: 0, frequency: 25000 } }
states: { heating: { outputs: { lost: on, element: on, fan: 50 } } }`;
    const home = site(device, [], { UFSM_SYSFS: sysfs });
    const daemon = await home.start();
    await expect.poll(async () => [await near.coils(), duty()]).toEqual(['100', 20_000]);
    await Promise.all([daemon.stop('SIGKILL'), away.powerOff()]);
    const safe = home.safe('signal', '--safe-within', '1h');
    await expect.poll(() => safe.stdout.match(/output (element|fan) /g)).toHaveLength(2);
    expect([await near.coils(), duty()]).toEqual(['000', 0]);
    expect(await safe.stop()).toBe(1);
    expect(safe.stderr).toMatch(/^heater: output lost .* may not be off/);
  });
});

test('an entity of Home Assistant goes off, and without the token that is said', async () => {
  const assistant = await startMock();
  onTestFinished(() => assistant.close());
  const env = { UFSM_HOMEASSISTANT_TOKEN: assistant.token };
  const home = site(
    heater({ relay: { homeassistant: 'input_boolean.heater' } }),
    ['--homeassistant-url', assistant.url],
    env,
  );
  const daemon = await home.start();
  await expect.poll(() => outputOf(daemon)).toMatchObject({ wanted: true, confirmed: true });
  await daemon.stop('SIGKILL');
  expect((await ufsm(['safe'], { cwd: home.cwd })).stderr).toMatch(/may not be off: Home Assistant needs a token/);
  expect(await home.safe('signal').exited).toBe(0);
  expect(await assistant.state('input_boolean.heater')).toBe('off');
});

test('a folder without a store is an error, and gets none', async () => {
  const said = await ufsm(['safe', '--data', 'elsewhere'], { cwd: folder() });
  expect(said).toMatchObject({ code: 1, stderr: expect.stringMatching(/there is no store in .*elsewhere; pass/) });
});
