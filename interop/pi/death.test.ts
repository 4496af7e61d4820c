import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { type Pi, startPi } from './rig/pi.js';

const PUMP = 17;
const SELDOM = { interval: 10_000, timeout: 900_000 };
const LAMP = { 'lamp.yaml': 'name: lamp\ninitial: dark\nstates:\n  dark: {}\n' };
const EMBEDDED = { UFSM_BROKER: '', UFSM_MQTT_PORT: '1884' };

let pi: Pi;
beforeAll(async () => {
  pi = await startPi();
});
afterAll(() => pi?.close());
afterEach(async ({ task }) => {
  if (task.result?.state === 'fail') console.log(await pi.service.log());
});

/** Both loads are on from the start. With `minOff`, a daemon that comes back leaves them off only if it knows that they went off. */
const sump = (limits: string): string => `name: sump
initial: pumping
outputs:
  pump: { gpio: GPIO${PUMP}, ${limits} }
  relay: { publish: relay/set, confirm: { mqtt: relay/state }, ${limits} }
states:
  pumping: { outputs: { pump: on, relay: on } }
`;

/** A relay with a clean session, which connects again by itself and writes down each level. */
const RELAY = `while sleep 1; do
  mosquitto_sub -p $1 -q 1 -t relay/set | while read -r level; do
    echo $level >> /run/relay
    mosquitto_pub -p $1 -t relay/state -m $level
  done
done`;

async function relayLevels(): Promise<string[]> {
  const levels = (await pi.read('/run/relay')).trim().split('\n');
  return levels.filter((level, index) => level !== levels[index - 1]);
}

async function bothAre(level: 'ON' | 'OFF'): Promise<void> {
  await expect.poll(() => pi.header.level(PUMP)).toBe(level === 'ON' ? 1 : 0);
  await expect.poll(async () => (await relayLevels()).at(-1)).toBe(level);
}

async function pumping(limits: string, settings: Record<string, string> = {}): Promise<void> {
  // An emulated second is a long time, but does little.
  await pi.service.install({ 'sump.yaml': sump(limits) }, { UFSM_SAFE_WITHIN: '5m', ...settings });
  await pi.put('/etc/systemd/system/ufsm.service.d/slow.conf', '[Service]\nTimeoutStopSec=10min\n');
  await pi.put('/run/relay.sh', RELAY);
  await pi.run(`systemctl daemon-reload; systemctl stop relay; : > /run/relay
    systemd-run --collect --unit relay bash /run/relay.sh ${settings.UFSM_MQTT_PORT ?? 1883}`);
  // It returns when the daemon has said that it is ready.
  await pi.run('systemctl start ufsm');
  await bothAre('ON');
  await pi.header.clearTimeline();
}

/** Asking systemd again and again would take most of the guest's time. */
const serving = (): Promise<string> =>
  pi.run("timeout 800 bash -c 'until : < /dev/tcp/127.0.0.1/8780; do sleep 2; done 2> /dev/null'");

async function comesBackAndWaitsForMinOff(dead: number): Promise<void> {
  await serving();
  expect(await pi.service.pid()).not.toBe(dead);
  const held = { wanted: false, held: 'minOff' };
  expect(await pi.service.get('/api/machines/sump')).toMatchObject({ outputs: [held, held] });
  expect(await pi.header.edges(PUMP)).toEqual([0]);
  expect(await relayLevels()).toEqual(['ON', 'OFF']);
}

/** Prints how long the pump ran after its line was released. */
async function expectOffAfterRelease(what: string): Promise<void> {
  const timeline = await pi.header.timeline(PUMP);
  const [released, off] = ['release', 'edge'].map((kind) => timeline.find((change) => change.what === kind));
  expect(released).toMatchObject({ level: 1 });
  expect(off).toMatchObject({ level: 0 });
  console.log(`${what}: the pump ran on for ${Math.round((off?.at ?? 0) - (released?.at ?? 0))} ms`);
}

describe('on a line that keeps its level, the pump and an MQTT relay go off', () => {
  it.each([
    ['the kernel', {}],
    ['gpiod', { UFSM_GPIO: 'gpiod' }],
    ['the kernel, with the embedded broker', EMBEDDED],
  ])('after a SIGKILL, through %s', async (way, settings) => {
    await pumping('minOff: 1h', settings);
    const dead = await pi.service.kill();
    await bothAre('OFF');
    await expectOffAfterRelease(way);
    await comesBackAndWaitsForMinOff(dead);
  });

  it('after a hang, though a daemon that runs is left alone', async () => {
    await pumping('minOff: 1h');
    const [first, since] = [await pi.service.pid(), Number(await pi.service.property('ActiveEnterTimestampMonotonic'))];
    await expect
      .poll(async () => Number(await pi.service.property('WatchdogTimestampMonotonic')) - since, SELDOM)
      .toBeGreaterThan(65_000_000);
    expect(await pi.service.kill('SIGSTOP')).toBe(first);
    await bothAre('OFF');
    expect(await pi.service.log()).toContain('Watchdog timeout');
    await comesBackAndWaitsForMinOff(first);
  });

  it('after a crash with a broken file, which ends every start too, until it is removed', async () => {
    await pumping('maxOn: 1h');
    await pi.put('devices/broken.ts', `process.kill(process.pid, 'SIGSEGV');\nexport default {};\n`);
    await bothAre('OFF');
    await expect.poll(async () => Number(await pi.service.property('NRestarts')), SELDOM).toBeGreaterThan(2);
    expect(await pi.header.edges(PUMP)).toEqual([0]);
    expect(await relayLevels()).toEqual(['ON', 'OFF']);
    await pi.run('rm devices/broken.ts');
    await bothAre('ON');
  });
});

it('keeps an output with onStop: keep on through a restart, but not through a kill', async () => {
  await pumping('onStop: keep, minOff: 1h');
  await pi.run('systemctl restart ufsm');
  expect(await pi.header.edges(PUMP)).toEqual([]);
  expect(await relayLevels()).toEqual(['ON']);
  await pi.service.kill();
  await bothAre('OFF');
});

it('lets the daemon open serial ports and the device of vcgencmd, and set PWM, but open no other device', async () => {
  await pi.service.install(LAMP);
  // No driver is behind these numbers, so an open that is allowed gets as far as saying that.
  const nodes = { ttyUSB0: '188 0', ttyACM0: '166 0', ttyAMA0: '204 64', vcio_gencmd: '120 0', other: '120 1' };
  for (const [name, numbers] of Object.entries(nodes)) await pi.run(`mknod -m 666 /dev/${name} c ${numbers}`);
  await pi.put(
    'try.sh',
    `for name in ${Object.keys(nodes).join(' ')}; do true <> /dev/$name; done 2> tried
    echo 0 > /sys/class/pwm/pwmchip0/export`,
  );
  await pi.put('/etc/systemd/system/ufsm.service.d/try.conf', '[Service]\nExecStartPre=/bin/bash try.sh\n');
  await pi.run('set -e; systemctl daemon-reload; systemctl start ufsm; rm /etc/systemd/system/ufsm.service.d/try.conf');
  const tried = (await pi.read('tried')).trim().split('\n');
  expect(tried.map((line) => line.endsWith('Operation not permitted'))).toEqual([false, false, false, false, true]);
  await pi.run('test -d /sys/class/pwm/pwmchip0/pwm0');
});

it('waits for a time server, and starts without one a minute after the boot', async () => {
  await pi.service.install(LAMP);
  // An emulated boot may take longer than that minute by itself, so the unit is told the uptime.
  await pi.put(
    '/etc/systemd/system/ufsm.service.d/uptime.conf',
    '[Service]\nBindReadOnlyPaths=/run/uptime:/proc/uptime\n',
  );
  await pi.run(`set -e; echo 30.00 > /run/uptime; systemctl daemon-reload; systemctl start systemd-timesyncd
    timedatectl; systemctl start --no-block ufsm`);
  const waits = 'for _ in $(seq 600); do pgrep -u pi -x sleep && exit; sleep 0.3; done; exit 1';
  await pi.run(waits);
  expect(await pi.service.property('SubState')).toBe('start-pre');
  await pi.run('echo 60.00 > /run/uptime');
  await serving();
});
