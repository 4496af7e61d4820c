// Counts identical QoS 1 events through each broker while things go wrong, and prints the table of docs/reference/mqtt.md.
// Needs apt-get and dpkg. INTEROP_BROKER=<part of a name> runs only some rows.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { home } from '../../test/adapters/mqtt/daemon/rig.js';
import { startProxy } from '../../test/adapters/mqtt/host.js';
import { freePort, ufsm } from '../../test/support/command.js';
import { connectClient } from '../../test/support/mqtt.js';
import { BROKERS, wanted } from './brokers.js';

const EVENTS = 5000;
const IN_FLIGHT = 20;
const FAULTS = 10;
/** Longer than any of the brokers, as set up here, waits before it repeats a message. */
const SETTLE_MS = 6000;
const TIMEOUT_MS = 30 * 60_000;

const COUNTER = `
name: counter
initial: counting
data: { plain: 0, identified: 0 }
events: [plain, identified]
states: { counting: }
transitions:
  - { event: plain, do: { set: { plain: data.plain + 1 } } }
  - { event: identified, do: { set: { identified: data.identified + 1 } } }
`;

/** What goes wrong, and how often, while the events of a run are on their way. */
const TRIALS = [
  { title: 'Burst', times: 0 },
  { title: 'Broker restart', times: 1, fault: 'restart' },
  { title: `${FAULTS} dropped connections`, times: FAULTS, fault: 'drop' },
  { title: `${FAULTS} kills`, times: FAULTS, fault: 'kill' },
];

async function outsideSite(broker) {
  const proxy = await startProxy(broker.port);
  const files = home({ 'counter.yaml': COUNTER }, proxy);
  let daemon = await files.run();
  const connections = () => proxy.answered;
  const reconnects = async (fault) => {
    const before = connections();
    await fault();
    await expect.poll(connections).toBeGreaterThan(before);
  };
  return {
    url: broker.url,
    senderUrl: broker.url,
    restart: () => reconnects(broker.restart),
    drop: () => reconnects(() => loseAcknowledgements(proxy)),
    async kill() {
      await daemon.stop('SIGKILL');
      daemon = await files.run();
    },
  };
}

/** Here the broker is the daemon, so it is the sender that loses its connection and repeats itself. */
async function embeddedSite() {
  const port = await freePort();
  const proxy = await startProxy(port);
  const files = home({ 'counter.yaml': COUNTER });
  const run = () => files.run(['--mqtt-port', `${port}`]);
  let daemon = await run();
  const restart = (signal) => async () => {
    await daemon.stop(signal);
    daemon = await run();
  };
  return {
    url: daemon.mqtt,
    senderUrl: proxy.url,
    restart: restart('SIGTERM'),
    drop: proxy.cut,
    kill: restart('SIGKILL'),
  };
}

async function loseAcknowledgements(proxy) {
  proxy.deaf = true;
  await sleep(30);
  proxy.cut();
  proxy.deaf = false;
}

/**
 * Sends the events, with the faults spread among them. An outside broker is restarted only once it has acknowledged all
 * so far: otherwise the sender would publish some again, and those are new messages to every broker.
 */
async function sendEvents(site, sender, event, { title, times, fault }) {
  const rounds = Math.max(times, 1);
  const drained = fault === 'restart' && site.url === site.senderUrl;
  let sent = 0;
  for (let round = 1; round <= rounds; round++) {
    const end = (EVENTS * round) / rounds;
    const mark = end - Math.ceil((EVENTS / rounds) * (0.2 + 0.6 * Math.random()));
    let faulted = null;
    const send = async () => {
      while (sent < end) {
        const id = event === 'identified' ? `${title} ${sent}` : undefined;
        if (sent++ === mark && !drained) faulted = site[fault]?.();
        await sender.publish('ufsm/counter/event', { event, id });
      }
    };
    await Promise.all(Array.from({ length: times === 0 ? 1000 : IN_FLIGHT }, send));
    await (drained ? site[fault]() : faulted);
  }
}

async function counts(site) {
  const { stdout } = await ufsm(['status', '--json', '--broker', site.url]);
  return stdout === '' ? undefined : JSON.parse(stdout).machines[0]?.data;
}

/** Gives a cell for each trial: the counts without ids and with them. */
async function measure(site, renumbers) {
  const sender = await connectClient(site.senderUrl, [], { clientId: 'sender', clean: false, reconnectPeriod: 100 });
  sender.client.on('error', () => {});
  const cells = [];
  let before = { plain: 0, identified: 0 };
  for (const trial of TRIALS) {
    for (const event of ['plain', 'identified']) await sendEvents(site, sender, event, trial);
    const arrived = async () => {
      const now = await counts(site);
      return Math.min(now?.plain - before.plain, now?.identified - before.identified);
    };
    await expect.poll(arrived, { timeout: 90_000, interval: 500, message: trial.title }).toBeGreaterThanOrEqual(EVENTS);
    await sleep(SETTLE_MS);
    const after = await counts(site);
    const [plain, identified] = [after.plain - before.plain, after.identified - before.identified];
    expect.soft(identified, `${trial.title}, with ids`).toBe(EVENTS);
    if (!renumbers.includes(trial.fault)) expect.soft(plain, `${trial.title}, without ids`).toBe(EVENTS);
    cells.push([plain, identified].map((count) => count.toLocaleString('en')).join(' / '));
    before = after;
  }
  expect(await ufsm(['send', 'counter', 'plain', '--broker', site.url])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`plain=${before.plain + 1} `),
  });
  return cells;
}

const rows = [];
afterAll(() => {
  const lines = [['Broker', ...TRIALS.map(({ title }) => title)], Array(TRIALS.length + 1).fill('---'), ...rows];
  process.stdout.write(`\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n\n`);
});

for (const { name, renumbers, release, start } of BROKERS.filter((broker) => wanted(broker.name))) {
  test(`on ${name}, no event is lost, and each applies once where it can be told from a repeat`, {
    timeout: TIMEOUT_MS,
  }, async () => {
    const broker = await start();
    expect(broker.version).toMatch(release);
    rows.push([`${name.split(' ')[0]} ${broker.version}`, ...(await measure(await outsideSite(broker), renumbers))]);
  });
}

if (wanted('Embedded')) {
  test('on the embedded broker, each event applies once', { timeout: TIMEOUT_MS }, async () => {
    rows.push(['Embedded', ...(await measure(await embeddedSite(), []))]);
  });
}
