import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Gpiod, type Pi, startPi } from './rig/pi.js';

const shipped = (name: string): string => readFileSync(`devices/pi/${name}.yaml`, 'utf8');
/** The shipped pump's lines. Its float closes to ground when the sump is full. */
const [RELAY, FLOAT] = [17, 27];

let pi: Pi;
beforeAll(async () => {
  pi = await startPi();
});
afterAll(() => pi?.close());

interface View {
  readonly state: string;
  readonly data: Record<string, number>;
}
const view = (name: string): Promise<View> => pi.service.get(`/api/machines/${name}`);
const state = async (name: string): Promise<string> => (await view(name)).state;
const faults = async (): Promise<string> => JSON.stringify(await pi.service.get('/api/faults'));

async function fillSump(): Promise<void> {
  await pi.header.drive(FLOAT, 0);
  await expect.poll(() => pi.header.line(RELAY)).toEqual({ level: 1, output: true, claimed: true });
}

describe.each<[string, Gpiod, string]>([
  ['the character device', 'none', 'kernel'],
  ['gpiod 2', '2', 'gpiod'],
  ['gpiod 1.6', '1.6', 'gpiod'],
])('the shipped pump through %s', (_, gpiod, UFSM_GPIO) => {
  beforeAll(async () => {
    await pi.service.install({ 'pump.yaml': shipped('pump') }, { UFSM_GPIO, UFSM_SAFE_WITHIN: '5m' });
    await pi.useGpiod(gpiod);
    await pi.header.drive(FLOAT, 'open');
    await pi.service.start();
  });

  /** The daemon is frozen first, so that it cannot see what happens `meanwhile`. */
  async function killAndRestart(meanwhile?: () => Promise<void>): Promise<void> {
    await pi.service.kill('SIGSTOP');
    await meanwhile?.();
    await pi.header.clearTimeline();
    const killed = await pi.service.kill();
    await expect.poll(() => pi.service.pid()).not.toBe(killed);
    await pi.service.ready();
  }

  it('follows its float', async () => {
    await expect.poll(() => pi.header.line(FLOAT)).toMatchObject({ level: 1, claimed: true });
    await pi.header.clearTimeline();
    await fillSump();
    await pi.header.drive(FLOAT, 'open');
    await expect.poll(() => pi.header.edges(RELAY)).toEqual([1, 0]);
    expect(await state('pump')).toBe('idle');
  });

  it('goes off when its daemon is killed, and on again as the sump is still full', async () => {
    await fillSump();
    await killAndRestart();
    await expect.poll(() => pi.header.edges(RELAY)).toEqual([0, 1]);
    expect(await faults()).toContain('"total":0');
  });

  it('does not start on a sump that emptied while its daemon was dead', async () => {
    await fillSump();
    await killAndRestart(() => pi.header.drive(FLOAT, 'open'));
    await expect.poll(() => state('pump')).toBe('idle');
    await expect.poll(() => pi.header.line(RELAY)).toEqual({ level: 0, output: true, claimed: true });
    expect(await pi.header.edges(RELAY)).toEqual([0]);
  });

  it('goes off at a stop, which leaves no line claimed', async () => {
    await fillSump();
    await pi.service.stop();
    expect(await pi.header.line(RELAY)).toMatchObject({ level: 0, claimed: false });
    expect(await pi.header.line(FLOAT)).toMatchObject({ claimed: false });
  });
});

const COUNTER = `
name: counter
initial: counting
data: { count: 0 }
events: [add]
states: { counting: }
transitions: [{ event: add, do: [{ set: { count: data.count + 1 } }] }]
`;

describe('a Pi with a keypad, a pump and a counter', () => {
  beforeAll(async () => {
    // The emulated PC has a keyboard of its own.
    const keypad = shipped('keypad').replace('keys: only', 'keys: QEMU QEMU USB Keyboard');
    await pi.service.install({ 'keypad.yaml': keypad, 'pump.yaml': shipped('pump'), 'counter.yaml': COUNTER });
    await pi.service.start();
  });

  async function plugIn(): Promise<void> {
    await expect.poll(faults).toContain('USB Keyboard');
    expect(await pi.monitor('device_add usb-kbd,id=pad')).toBe('');
    await expect.poll(faults).not.toContain('USB Keyboard');
  }

  async function press(...chords: string[]): Promise<void> {
    for (const chord of chords) expect(await pi.monitor(`sendkey ${chord}`)).toBe('');
  }

  const raiseHeating = (): Promise<void> => press('kp_multiply-kp_enter', 'kp_2', 'kp_add', 'kp_enter');

  it('takes chords from a keyboard that is plugged in after the start', async () => {
    await plugIn();
    await raiseHeating();
    await expect.poll(() => view('keypad')).toMatchObject({ state: 'locked', data: { target: 20.5 } });
  });

  it('reports a keyboard that is unplugged, and takes its keys when it is back', async () => {
    await pi.monitor('device_del pad');
    await plugIn();
    await raiseHeating();
    await expect.poll(() => view('keypad')).toMatchObject({ state: 'locked', data: { target: 21 } });
  });

  it.each([1, 2])('has every answered event after power cut %i, and starts no pump on a dry sump', async (cut) => {
    await fillSump();
    const before = (await view('counter')).data.count ?? Number.NaN;
    let answered = 0;
    const add = `curl -sf 127.0.0.1:8780/api/machines/counter/events -d '{"event":"add"}'`;
    const senders = Array.from({ length: 4 }, async () => {
      while (await pi.run(add).catch(() => false)) if (++answered === 20 * cut) void pi.cutPower();
    });
    await Promise.all(senders);
    expect(answered).toBeGreaterThanOrEqual(20 * cut);

    await pi.powerOn();
    await pi.service.ready();
    const count = (await view('counter')).data.count ?? Number.NaN;
    expect(count - before).toBeGreaterThanOrEqual(answered);
    expect(count - before).toBeLessThanOrEqual(answered + senders.length);
    await expect.poll(() => pi.header.line(RELAY)).toEqual({ level: 0, output: true, claimed: true });
    expect([await state('pump'), await pi.header.edges(RELAY)]).toEqual(['idle', []]);
    expect(await pi.service.log()).not.toMatch(/damaged|corrupt/);
  });
});
