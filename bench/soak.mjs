// Runs the shipped devices under load, reloads, broker restarts and an open dashboard, and checks that memory, handles and
// the database level off. Usage: npm run soak [-- minutes = 20]. It needs `mosquitto` and `chromium`.
import { equal, ok } from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { client, folder, freePort, here, mosquitto, residentMiB, ufsm, until } from './rig.mjs';
import { median, print } from './table.mjs';

const minutes = Number(process.argv[2] ?? 20);
ok(minutes >= 1 && minutes <= 600, 'usage: npm run soak [-- minutes, from 1 to 600]');
const end = Date.now() + minutes * 60_000;
/** Keys come and go, so that machines are made and expire all the time. */
const VISITOR = `
name: visitor
keyed: { expire: 20s }
initial: away
events: [seen]
inputs: [{ mqtt: soak/seen/+, key: "topic[2]", event: seen }]
states:
  away:
  here: { timeout: { after: 5s, to: away }, exit: { publish: "soak/left/{{ key }}", expires: 10s } }
transitions: [{ event: seen, to: here }]
`;

const [broker, devices, data, port] = [
  await mosquitto(),
  folder({ 'visitor.yaml': VISITOR }),
  folder(),
  await freePort(),
];
cpSync(here('../devices'), devices, { recursive: true });
cpSync(here('counter.yaml'), join(devices, 'counter.yaml'));
const daemon = ufsm(devices, broker, data, '--http-port', `${port}`, '--homeassistant', '--history-size', '8');
await daemon.printed(/ufsm is running/);
const counted = async () => (await (await fetch(`http://127.0.0.1:${port}/api/machines/counter`)).json()).data.n;

const executablePath = process.env.PATH.split(delimiter)
  .map((path) => join(path, 'chromium'))
  .find(existsSync);
const browser = await chromium.launch({
  executablePath,
  args: ['--disable-background-networking', '--disable-component-update'],
});
await (await browser.newPage()).goto(`http://127.0.0.1:${port}/#/thermostat`);

const driver = await client(broker.url, { queueQoSZero: false, reconnectPeriod: 100 });
const tally = { presses: 0, unanswered: 0, others: 0, reloads: 0, restarts: 0 };
let paused = false;
const samples = [];

async function every(ms, act) {
  for (let round = 0; Date.now() + ms < end; round++) {
    await sleep(ms);
    await act(round);
  }
}

function load(round) {
  if (paused || !driver.connected || tally.unanswered > 1000) return;
  for (let count = 0; count < 25; count++) {
    tally.unanswered++;
    tally.presses++;
    driver.publish('ufsm/counter/event', 'press', { qos: 1 }, () => tally.unanswered--);
  }
  const others = [
    ...Array.from({ length: 5 }, (_, count) => [`soak/seen/${round}-${count}`, '']),
    ['tele/living-room/SENSOR', JSON.stringify({ DS18B20: { Temperature: 20 + 2 * Math.sin(round / 50) } })],
    ['zigbee2mqtt/hall-motion', JSON.stringify({ occupancy: round % 40 < 20 })],
    ['ufsm/smart-device/event', ['power_on', 'activate', '{broken', 'power_off'][round % 4]],
  ];
  for (const [topic, payload] of others) driver.publish(topic, payload, () => tally.others++);
}

function reload(round) {
  const [name, comment] = [
    ['counter.yaml', '#'],
    ['smart-device.ts', '//'],
    ['visitor.yaml', '#'],
  ][round % 3];
  const text = readFileSync(join(devices, name), 'utf8').replace(/.* edit \d+\n$/, '');
  writeFileSync(join(devices, name), `${text}${comment} edit ${++tally.reloads}\n`);
}

/** The sender pauses first: what it sent again to a broker that had taken it already would be counted twice. */
async function restartBroker() {
  paused = true;
  await until('the broker to take every event', () => tally.unanswered === 0);
  await broker.stop();
  await sleep(1000);
  await broker.start();
  tally.restarts++;
  paused = false;
}

function sample() {
  const size = readdirSync(data).reduce(
    (sum, name) => sum + (statSync(join(data, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  );
  const handles = readdirSync(`/proc/${daemon.pid}/fd`).length;
  samples.push({ 'resident MiB': residentMiB(daemon.pid), handles, 'data folder MiB': size / 2 ** 20 });
}

await Promise.all([every(50, load), every(7000, reload), every(55_000, restartBroker), every(2000, sample)]);
await until('the last events', async () => (await counted()) >= tally.presses);
equal(await counted(), tally.presses);
await browser.close();
await driver.endAsync(true);
equal((await daemon.stop())[0], 0);
await broker.stop();

const fifths = [0, 1, 2, 3, 4].map((fifth) => {
  const part = samples.slice((fifth * samples.length) / 5, ((fifth + 1) * samples.length) / 5);
  return Object.fromEntries(Object.keys(part[0]).map((name) => [name, median(part.map((figures) => figures[name]))]));
});
const { presses, others, reloads, restarts } = tally;
const title = `${presses} events counted exactly, ${others} other messages, ${reloads} reloads, ${restarts} broker restarts`;
print(title, Object.fromEntries(fifths.map((figures, fifth) => [`to minute ${((fifth + 1) * minutes) / 5}`, figures])));
for (const [name, last] of Object.entries(fifths[4])) ok(last <= fifths[2][name] * 1.1, `${name} has not levelled off`);
