import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, freePort, later, runDaemon, startProgram, ufsm } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { connectClient } from '../../support/mqtt.js';
import { describeWith } from '../../support/programs.js';
import { dataFolder, limitFileSize } from './support.js';

const washer = (timeout = '1h') => `
name: washer
initial: idle
data: { loads: 0, watts: 0 }
events: { start: , power: { watts: { type: number } } }
states:
  idle:
  washing:
    enter: [{ publish: notify, payload: started }, { set: { loads: data.loads + 1 } }]
    timeout: { after: ${timeout}, to: idle, do: [{ publish: relay, payload: "OFF" }] }
transitions:
  - { from: idle, event: start, to: washing }
  - { event: power, do: [{ set: { watts: event.watts } }] }
`;
const [EVENT, STATE] = ['ufsm/washer/event', 'ufsm/washer/state'];
const power = (watts) => ({ event: 'power', data: { watts } });
const get = async (daemon, path) => (await fetch(`${daemon.http}${path}`)).json();

/** Starts a daemon on the same devices and data at each call. */
function site(files = { 'washer.yaml': washer() }, flags = []) {
  const data = dataFolder();
  const args = [folder(files), '--data', data, ...flags];
  async function start(options) {
    const daemon = await runDaemon(args, options);
    return Object.assign(daemon, { client: flags.length > 0 ? undefined : await connectClient(daemon.mqtt, ['#']) });
  }
  return { data, args, start };
}

test('after SIGKILL the state and data are as they were, and no notification is repeated', async () => {
  const { start } = site();
  const first = await start();
  await first.client.publish(EVENT, 'start');
  await first.client.heard('notify');
  // The first step's commit can begin before the delivery is noted. The second one's has it.
  for (const watts of [4, 5]) {
    await first.client.publish(EVENT, power(watts));
    await first.client.heard(STATE, { data: { watts } });
  }
  await first.stop('SIGKILL');
  const { client } = await start();
  await client.heard(STATE);
  await client.caughtUp();
  expect(client.payloads(STATE)).toEqual([first.client.last(STATE)]);
  expect(client.payloads('notify')).toEqual([]);
});

test('after a crash that takes back lazy data, seq jumps forward', async () => {
  const { start } = site();
  const first = await start();
  for (let watts = 1; watts <= 50; watts++) await first.client.publish(EVENT, power(watts), { qos: 0 });
  await first.client.heard(STATE, { seq: 50 });
  await first.stop('SIGKILL');
  const { client } = await start();
  await client.heard(STATE);
  expect(client.last(STATE).seq).toBeGreaterThan(50);
});

test('an async handler that SIGKILL interrupts runs again, and so do the acknowledged events behind it', async () => {
  const { start } = site({
    'printer.js': `import { defineDevice } from 'ufsm';
      async function print({ page }, step) {
        console.log('printing ' + page);
        if (process.env.JAM) await new Promise(() => {});
        step.data.printed += page;
      }
      export default defineDevice({ name: 'printer', initial: 'ready', states: { ready: {} }, data: { printed: '' },
        events: { print: { page: { type: 'string' } } }, transitions: [{ event: 'print', do: [print] }] });`,
  });
  const first = await start({ env: { JAM: '1' } });
  for (const page of 'abc') await first.client.publish('ufsm/printer/event', { event: 'print', data: { page } });
  await first.printed(/printing a/);
  await first.stop('SIGKILL');
  await (await start()).client.heard('ufsm/printer/state', { seq: 3, data: { printed: 'abc' } });
});

test('SIGTERM stores lazy data, and a store that is then cut short is restored with a loud warning', async () => {
  const { start, data } = site();
  const first = await start();
  await first.client.publish(EVENT, 'start');
  await first.client.publish(EVENT, power(7), { qos: 0 });
  await first.client.heard(STATE, { data: { watts: 7 } });
  expect(await first.stop()).toBe(0);
  expect(readdirSync(data).filter((name) => name.startsWith('ufsm'))).toEqual(['ufsm.db']);
  truncateSync(join(data, 'ufsm.db'), 3000);
  const second = await start();
  await second.client.heard(STATE, first.client.last(STATE));
  expect(second.output).toMatch(/"level":(50|"error").*Using the backup/);
  const aside = readdirSync(data).find((name) => name.startsWith('damaged'));
  expect(readFileSync(join(data, aside, 'ufsm.db'))).toHaveLength(3000);
});

test('a second daemon on the same folder is refused, and the first runs on', async () => {
  const { start, args } = site();
  const { client } = await start();
  const second = await ufsm(['run', ...args, '--mqtt-port', `${await freePort()}`, '--http-port', 'none']);
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('another ufsm is using the data folder') });
  await client.publish(EVENT, 'start');
  await client.heard(STATE, { state: 'washing' });
});

describeWith('mosquitto', 'with a broker of its own', () => {
  test('SIGTERM lets the step finish, sends its command and says offline', async () => {
    const broker = await startMosquitto();
    const mqtt = await connectClient(broker.url, ['#']);
    const slow = `import { defineDevice } from 'ufsm';
      async function work(_, step) {
        console.log('working');
        await new Promise((resolve) => process.once('SIGTERM', () => setImmediate(resolve)));
        step.publish('result', 'done');
      }
      export default defineDevice({ name: 'slow', initial: 'a', states: { a: {}, b: {} }, events: { go: {} },
        transitions: [{ event: 'go', to: 'b', do: [work] }] });`;
    const daemon = await site({ 'slow.js': slow }, ['--broker', broker.url, '--id', 'pi']).start();
    await mqtt.heard('ufsm/_daemon/pi/status', 'online');
    await mqtt.publish('ufsm/slow/event', 'go');
    await daemon.printed(/working/);
    expect(await daemon.stop()).toBe(0);
    await mqtt.heard('ufsm/_daemon/pi/status', 'offline');
    expect(mqtt.messages.slice(-3).map(({ payload }) => payload.state ?? payload)).toEqual(['done', 'b', 'offline']);
  });

  test('a command that found no broker is kept over SIGTERM and sent later', async () => {
    const broker = await startMosquitto({ persistence: true });
    await connectClient(broker.url, ['notify'], { clientId: 'phone', clean: false });
    await broker.stop();
    const { start } = site(undefined, ['--broker', broker.url]);
    const first = await start();
    await fetch(`${first.http}/api/machines/washer/events`, { method: 'POST', body: 'start' });
    expect(await first.stop()).toBe(0);
    await broker.start();
    const phone = await connectClient(broker.url, [], { clientId: 'phone', clean: false });
    await start();
    await phone.heard('notify', 'started');
  });
});

describeWith(['mosquitto', 'prlimit'], 'on a full disk', () => {
  async function running(timeout) {
    const broker = await startMosquitto();
    const mqtt = await connectClient(broker.url, ['#']);
    const place = site({ 'washer.yaml': washer(timeout) }, ['--broker', broker.url, '--id', 'pi']);
    const daemon = await place.start();
    await mqtt.heard('ufsm/_daemon/pi/status', 'online');
    await mqtt.heard(STATE);
    return { ...place, mqtt, daemon };
  }

  test('commands and timeouts go on, states wait, and all is stored when there is room', async () => {
    const { mqtt, daemon, start } = await running('50ms');
    limitFileSize(daemon, 0);
    await mqtt.publish(EVENT, 'start');
    await mqtt.heard('relay', 'OFF');
    await daemon.printed(/Nothing can be stored.*disk is full/);
    await mqtt.caughtUp();
    expect(mqtt.last(STATE).seq).toBe(0);
    expect(await get(daemon, '/healthz')).toMatchObject({ ok: false, store: false });
    limitFileSize(daemon, 'unlimited');
    await mqtt.heard(STATE, { state: 'idle', seq: 2 });
    expect(await get(daemon, '/healthz')).toMatchObject({ ok: true });
    await daemon.stop('SIGKILL');
    expect(await get(await start(), '/api/machines/washer')).toMatchObject({ seq: 2, data: { loads: 1 } });
  });

  test('an event is not acknowledged, so the broker brings it back after a crash', async () => {
    const { mqtt, daemon, start } = await running();
    limitFileSize(daemon, 0);
    await mqtt.publish(EVENT, 'start');
    await mqtt.heard('notify');
    await daemon.stop('SIGKILL');
    await start();
    await mqtt.heard(STATE, { state: 'washing', data: { loads: 1 } });
  });

  test('a daemon starts, and an overdue timeout sends its command', async () => {
    const { mqtt, daemon, args } = await running('1h');
    mqtt.client.on('message', (topic) => topic === 'notify' && daemon.child.kill('SIGKILL'));
    await mqtt.publish(EVENT, 'start');
    await daemon.exited;
    await mqtt.caughtUp();
    const sent = mqtt.payloads('relay').length;
    const command = [process.execPath, CLI, 'run', ...args, '--http-port', 'none'];
    const again = startProgram('prlimit', ['--fsize=0:', ...command], later(2));
    await expect.poll(() => mqtt.payloads('relay')).toHaveLength(sent + 1);
    expect(again.output).toMatch(/disk is full/);
    limitFileSize(again, 'unlimited');
    await mqtt.heard(STATE, { state: 'idle', seq: 2 });
  });

  test('SIGTERM says that the last changes are lost, and fails', async () => {
    const { mqtt, daemon } = await running();
    limitFileSize(daemon, 0);
    await mqtt.publish(EVENT, 'start');
    await mqtt.heard('notify');
    expect(await daemon.stop()).toBe(1);
  });
});
