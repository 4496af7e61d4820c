import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Catalog } from '../../../../../src/adapters/hardware/catalog.js';
import { ONLOOKER_LIMITS, Onlooker } from '../../../../../src/adapters/hardware/onlooker.js';
import { Privacy } from '../../../../../src/adapters/hardware/privacy.js';
import { connect } from '../../../../../src/adapters/mqtt/connection/connect.js';
import { keepsIds } from '../../../../../src/adapters/mqtt/inbound/numbering.js';
import { Topics } from '../../../../../src/runtime/topics.js';
import { FEED_LIMITS, HardwareFeed } from '../../../../../src/web/api/edit/hardware/feed.js';
import { singleGateway } from '../../../../../src/web/api/gateway/single.js';
import { listed } from '../../../../adapters/hardware/zigbee-rules.js';
import { startMock } from '../../../../adapters/home-assistant/api/mock.js';
import { board } from '../../../../adapters/sources/gpio/board.js';
import { PROBE, probeReport } from '../../../../adapters/sources/hardware-rig.js';
import { folder } from '../../../../support/folder.js';
import { startMosquitto } from '../../../../support/mosquitto.js';
import { connectClient } from '../../../../support/mqtt.js';
import { describeWith } from '../../../../support/programs.js';
import { LAMP, startEditor } from '../editor.js';
import { openPicker, wiretap } from './picker.js';

const RETAIN = { retain: true };
const DEVICES = 'zigbee2mqtt/bridge/devices';

/** With no sensors of this computer's own. */
const startBare = (files, options) => startEditor(files, { sysfs: folder(), ...options });

/** A daemon on an outside broker, which is that of another daemon. */
async function behindWiretap(files, tapping) {
  const { daemon: outside } = await startBare();
  const tap = await wiretap(outside.brokerUrl, tapping);
  const { daemon } = await startBare(files, { broker: tap.url, prefix: 'mine' });
  return { tap, daemon, house: await connectClient(outside.brokerUrl) };
}

test('the embedded broker gives a long list of devices, and their values as they come', async () => {
  const password = { username: 'house', password: 'broker-password' };
  const { daemon } = await startBare({}, { mqtt: password });
  const house = await connectClient(daemon.brokerUrl, [], password);
  const list = Array.from({ length: 400 }, (_, at) => listed(`room ${at}`, 'RTCGQ11LM'));
  expect(JSON.stringify(list).length).toBeGreaterThan(256 * 1024);
  await house.publish(DEVICES, list, RETAIN);
  await house.publish('garden/note', 'it is broker-password', RETAIN);
  const picker = await openPicker(daemon.httpUrl);
  await picker.completed();
  expect(picker.names().filter((name) => name.startsWith('room '))).toHaveLength(400);
  expect(picker.value('garden/note', 'payload')).toBe('***');
  await house.publish('zigbee2mqtt/room 7', { occupancy: true });
  await expect.poll(() => picker.value('room 7', 'Occupancy')).toBe('true');
  expect([picker.item('room 7').heard > 0, picker.item('garden/note').heard]).toEqual([true, undefined]);
});

test('it listens on a clean connection at QoS 0, only while a picker is open, and the daemon notices nothing', async () => {
  const { tap, daemon } = await behindWiretap({ 'devices/lamp.yaml': LAMP });
  const subscribed = () => tap.daemons().flatMap(({ packets }) => packets.filter(({ cmd }) => /subscribe/.test(cmd)));
  await expect.poll(() => daemon.runtime.health().broker).toBe(true);
  expect(tap.pickers()).toEqual([]);
  const [first, second] = [await openPicker(daemon.httpUrl), await openPicker(daemon.httpUrl)];
  await Promise.all([first.completed(), second.completed()]);
  const [listener, ...more] = tap.pickers();
  expect(more).toEqual([]);
  expect(listener.packets[0]).toMatchObject({ clean: true, properties: { sessionExpiryInterval: 0 } });
  expect(listener.packets[0].will).toBeUndefined();
  expect(new Set(listener.packets.flatMap(({ subscriptions = [] }) => subscriptions.map(({ qos }) => qos)))).toEqual(
    new Set([0]),
  );

  first.close();
  const third = await openPicker(daemon.httpUrl);
  await third.completed();
  third.close();
  expect(listener.open).toBe(true);
  second.close();
  await expect.poll(() => listener.open).toBe(false);
  expect(new Set(listener.packets.map(({ cmd }) => cmd))).toEqual(
    new Set(['connect', 'subscribe', 'pingreq', 'disconnect']),
  );
  expect(tap.daemons().map(({ open }) => open)).toEqual([true]);
  expect(JSON.stringify(subscribed())).not.toMatch(/"#"|zigbee/);
});

test('a command that waits for its hardware is not taken as delivered by a picker', async () => {
  const bell = `name: bell\ninitial: idle\nstates: [idle]\nevents: [ring]\ntransitions: [{ event: ring, do: { publish: bell/set, payload: ding } }]\n`;
  const { daemon, send, runtime } = await startBare({ 'devices/bell.yaml': bell });
  await send('bell', 'ring');
  const picker = await openPicker(daemon.httpUrl);
  await picker.completed();
  await send('bell', 'ring');
  await expect.poll(() => picker.value('bell/set', 'payload')).toBe('ding');
  expect(runtime.health().unsentCommands).toBe(2);
  const hardware = await connectClient(daemon.brokerUrl, ['bell/set']);
  await expect.poll(() => hardware.payloads('bell/set')).toEqual(['ding', 'ding']);
});

test("no secret is shown: not the folder's, the daemon's, the bridge's, or one in a command", async () => {
  const files = {
    'devices/secrets.yaml': 'unused: an-idle-secret\nword: open-sesame-now\n',
    'devices/gate.yaml': `name: gate\ninitial: idle\nstates: [idle]\nevents: [go]\ntransitions: [{ event: go, do: { publish: gate/set, payload: !secret word } }]\n`,
    'devices/safe.ts': `import { defineDevice } from 'ufsm';
export default defineDevice({ name: 'safe', initial: 'idle', states: ['idle'], events: { dial: { digits: { type: 'string', secret: true } } },
  transitions: [{ event: 'dial', do: (event, step) => step.publish('safe/dial', event.digits) }] });`,
  };
  const { daemon, send } = await startBare(files, { httpToken: 'token-of-the-page' });
  expect((await openPicker(daemon.httpUrl)).status).toBe(401);
  const picker = await openPicker(daemon.httpUrl, { authorization: 'Bearer token-of-the-page' });
  await picker.completed();
  const house = await connectClient(daemon.brokerUrl, ['gate/set', 'safe/dial']);
  await send('gate', 'go');
  await send('safe', 'dial', { digits: 'dialled-digits' });
  await Promise.all([house.heard('gate/set', 'open-sesame-now'), house.heard('safe/dial', 'dialled-digits')]);
  await house.publish('ufsm/safe/event', { event: 'dial', data: { digits: 'dialled-digits' } });
  await house.publish('zigbee2mqtt/bridge/info', { config: { advanced: { ext_pan_id: 'bridge-word' } } });
  await house.publish('notes', { a: 'an-idle-secret', b: 'token-of-the-page', c: 'open-sesame-now', d: 'harmless' });
  await expect.poll(() => picker.value('notes', 'd')).toBe('harmless');
  expect(picker.text).not.toMatch(/an-idle-secret|token-of-the-page|open-sesame-now|dialled-digits|bridge-word/);
});

test('where the broker refuses all topics, those of the hardware are followed', async () => {
  const { daemon, house } = await behindWiretap({}, { refuses: (filter) => filter === '#' });
  await house.publish(DEVICES, [listed('hall', 'RTCGQ11LM')], RETAIN);
  const picker = await openPicker(daemon.httpUrl);
  await picker.completed();
  expect(picker.notes.join()).toContain('does not let ufsm hear all topics');
  await house.publish('zigbee2mqtt/hall', { illuminance: 12 });
  await expect.poll(() => picker.value('hall', 'Illuminance')).toBe('12');
});

test('a connection that the broker ends is not made again, and the picker is told', async () => {
  const { daemon, tap } = await behindWiretap();
  const picker = await openPicker(daemon.httpUrl);
  await picker.completed();
  tap.pickers()[0].hangUp();
  await expect.poll(() => picker.notes.join()).toContain('closed the connection');
  expect(tap.pickers()).toHaveLength(1);
});

test.each([
  ['first gives up the other topics, and then all', { rate: 5 }, /very busy, so only hardware.*very busy, so values/],
  ['ends at its limit of bytes', { bytes: 5000 }, /as much as ufsm takes/],
])('under a flood it %s', async (_, limits, said) => {
  const { daemon } = await startBare();
  const [tap, house] = [await wiretap(daemon.brokerUrl), await connectClient(daemon.brokerUrl)];
  await house.publish(DEVICES, [listed('hall', 'RTCGQ11LM')], RETAIN);
  const catalog = new Catalog(new Privacy('ufsm', []), 'homeassistant', () => {});
  const onlooker = new Onlooker(catalog, { ...ONLOOKER_LIMITS, ...limits });
  onTestFinished(() => onlooker.stop());
  await onlooker.start({ url: tap.url });
  const flooded = async () => {
    await Promise.all(Array.from({ length: 30 }, () => house.publish('zigbee2mqtt/hall', { occupancy: true })));
    return tap.pickers()[0].open;
  };
  await expect.poll(flooded).toBe(false);
  expect([...catalog.notes].join(' ')).toMatch(said);
});

test('a picker is ended when its time is up, and a fifth is refused', async () => {
  const { daemon, devices } = await startBare();
  const open = await Promise.all([1, 2, 3, 4, 5].map(() => openPicker(daemon.httpUrl)));
  expect(open.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 503]);

  const tap = await wiretap(daemon.brokerUrl);
  const limits = { ...FEED_LIMITS, lastsMs: 300 };
  const options = { sysfs: folder(), hardware: { broker: { url: tap.url } } };
  const feed = new HardwareFeed(
    { options, folder: { path: devices }, gateway: singleGateway({ runtime: daemon.runtime }), log: daemon.log },
    limits,
  );
  const server = createServer((_, response) => feed.add(response));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const picker = await openPicker(`http://127.0.0.1:${server.address().port}`);
  await expect.poll(() => [picker.ended, tap.pickers().some(({ open }) => open)]).toEqual([true, false]);
});

test("Home Assistant's entities and notifiers are listed with live values, until the picker closes", async () => {
  const home = await startMock();
  onTestFinished(() => home.close());
  const { daemon } = await startBare({}, { homeassistantUrl: home.url, homeassistantToken: home.token });
  const picker = await openPicker(daemon.httpUrl);
  await picker.completed();
  expect(picker.names()).toEqual(expect.arrayContaining(['switch.heater', 'mobile app phone']));
  await home.call('input_boolean.turn_on', { entity_id: 'input_boolean.motion' });
  await expect.poll(() => picker.value('binary_sensor.hall', 'On')).toBe('on');
  await home.call('input_text.set_value', { entity_id: 'input_text.note', value: home.token });
  await expect.poll(() => picker.value('input_text.note', 'State')).toBe('***');
  expect(home.connections).toEqual({ open: 1, all: 1 });
  picker.close();
  await expect.poll(() => home.connections.open).toBe(0);
});

test('a token that Home Assistant has refused is not tried again', async () => {
  const home = await startMock();
  onTestFinished(() => home.close());
  const { daemon } = await startBare({}, { homeassistantUrl: home.url, homeassistantToken: 'wrong' });
  for (const _ of [1, 2]) {
    const picker = await openPicker(daemon.httpUrl);
    await picker.completed();
    expect(picker.notes.join()).toContain('refuses the token');
    picker.close();
    await expect.poll(() => home.connections.open).toBe(0);
  }
  expect(home.connections.all).toBe(1);
});

test("this computer's sensors and lines are listed, and each fits a blueprint", async () => {
  board(2);
  const { daemon, check } = await startEditor({}, { sysfs: folder({ [PROBE]: probeReport(21_500) }) });
  const picker = await openPicker(daemon.httpUrl);
  await picker.completed();
  const [probe] = picker.item('28-0000075a1b2c').offers;
  expect(probe).toMatchObject({ meaning: 'temperature', now: '21.5', keys: { ds18b20: '28-0000075a1b2c' } });
  const [window, heater] = [picker.item('GPIO3').offers[0].keys, picker.item('GPIO5').offers.at(-1).keys];
  const device = { name: 'shed', use: 'ufsm/thermostat', with: { temperature: probe.keys, window, heater } };
  expect(await check('shed.yaml', JSON.stringify(device))).toMatchObject({ problems: [], refusals: [] });
});

test("the folder's own blueprints are listed before those that ship, and other files are not", async () => {
  const own =
    'description: Mine.\nparams: { lamp: output }\nuse: ufsm/timer\nwith: { button: a, lamp: "{{ params.lamp }}" }\n';
  const { ask } = await startBare({
    'devices/mine.yaml': own,
    'devices/lamp.yaml': LAMP,
    'devices/cut.yaml': 'params: {',
    'devices/secrets.yaml': 'params: { a: secret }',
  });
  const { blueprints, located } = (await ask('GET', '/ui/edit/blueprints')).json;
  expect(blueprints[0]).toMatchObject({
    name: 'mine.yaml',
    description: 'Mine.',
    params: [{ name: 'lamp', type: 'output' }],
  });
  expect([located, blueprints[1].name]).toEqual([false, 'ufsm/alarm-panel']);
});

describeWith('mosquitto', 'with Mosquitto and a password', () => {
  test('the hardware is listed, and retained messages and the session stay as they were', async () => {
    const login = { username: 'house', password: 'broker-password' };
    const broker = await startMosquitto({ users: { house: login.password } });
    const house = await connectClient(broker.url, ['lamp/set'], login);
    await house.publish(DEVICES, [listed('hall', 'RTCGQ11LM')], RETAIN);
    const root = folder({ 'devices/lamp.yaml': LAMP });
    const { daemon } = await startBare({}, { root, broker: broker.url, mqtt: login, data: join(root, 'data') });
    await house.heard('lamp/set', 'OFF');
    const picker = await openPicker(daemon.httpUrl);
    await picker.completed();
    await house.publish('ufsm/lamp/event', 'press');
    await expect.poll(() => picker.value('lamp/set', 'payload')).toBe('ON');
    expect(picker.names()).toContain('hall');
    picker.close();
    await expect.poll(() => broker.log).toMatch(/ufsm-picker-\w+.* disconnected/);
    expect(broker.log.match(/Client ufsm-(?!probe-)\S+ (disconnected|already connected)/g)).toHaveLength(1);
    expect(house.payloads('lamp/set')).toEqual(['OFF', 'ON']);
    await (await connectClient(broker.url, [DEVICES], login)).heard(DEVICES);
  });

  test.each(['5', '3.1.1'])(
    'MQTT %s: where clients are named by their login, a picker costs the daemon nothing',
    async (version) => {
      const mqtt = { username: 'house', password: 'broker-password', version };
      const users = { house: mqtt.password, wall: 'switch' };
      const broker = await startMosquitto({ users, config: ['use_username_as_clientid true'] });
      const wall = await connectClient(broker.url, [], { username: 'wall', password: users.wall });
      const root = folder({ 'devices/lamp.yaml': LAMP });
      // The first run finds no session, and the second one with an event waiting.
      for (const state of ['dark', 'lit']) {
        const { daemon, runtime } = await startBare({}, { root, broker: broker.url, mqtt, data: join(root, 'data') });
        await expect.poll(() => runtime.health().broker).toBe(true);
        await expect.poll(() => runtime.stateOf({ machine: 'lamp' })).toBe(state);
        const picker = await openPicker(daemon.httpUrl);
        await picker.completed();
        expect(picker.notes.join()).toContain('only one client for each login');
        expect(runtime.health().broker).toBe(true);
        await daemon.stop();
        await wall.publish('ufsm/lamp/event', 'press');
      }
      expect(broker.log).not.toContain('already connected');
    },
  );

  test("finding out how such a broker numbers messages leaves the daemon's session", async () => {
    const login = { username: 'house', password: 'broker-password' };
    const broker = await startMosquitto({
      users: { house: login.password },
      config: ['use_username_as_clientid true'],
    });
    const settings = { url: broker.url, ...login, id: 'pi', topics: new Topics('ufsm') };
    const session = { clientId: 'ufsm-pi', persistent: true, timeout: 30_000, maxPayload: 0, refused() {} };
    const first = await connect(settings, session);
    expect(await keepsIds(settings)).toBeUndefined();
    await first.closed;
    const again = await connect(settings, session);
    again.destroy();
    expect(again.sessionPresent).toBe(true);
  });
});
