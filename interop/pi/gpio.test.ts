import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { type Pi, startPi } from './rig/pi.js';

const [PUMP, PROBED, BUTTON, METER, GATE, FLOAT] = [17, 20, 22, 23, 24, 27];
const ADDON = '/usr/local/lib/node_modules/ufsm/node_modules/ffi-rs';
const SOON = { timeout: 180_000, interval: 250 };
/** Each look costs the guest time that a starting daemon needs. */
const STARTING = { timeout: 800_000, interval: 5000 };

const DEVICES = {
  'pump.yaml': `
name: pump
initial: idle
events: [high, low]
inputs: [{ gpio: GPIO${FLOAT}, press: high, release: low, initial: true }]
outputs: { relay: { gpio: GPIO${PUMP} } }
states: { idle: , pumping: { outputs: { relay: on } } }
transitions: [{ event: high, to: pumping }, { event: low, to: idle }]`,
  'door.yaml': `
name: door
initial: idle
events: [press, hold]
outputs:
  button: { gpio: GPIO${BUTTON}, pulse: 500ms }
  gate: { gpio: GPIO${GATE}, pulse: 10m }
states: { idle: }
transitions:
  - { event: press, do: { output: button, to: on } }
  - { event: hold, do: { output: gate, to: on } }`,
  'water.yaml': `
name: water
initial: metering
data: { pulses: 0, litres: 0, rate: 0, fastest: 0 }
events: { reading: { pulses: number, litres: number, rate: number } }
inputs:
  - counter: GPIO${METER}
    every: 1s
    pulsesPerUnit: 500
    event: reading
    data: { pulses: value.pulses, litres: value.total, rate: value.frequency }
states: { metering: }
transitions:
  - event: reading
    do:
      set:
        pulses: event.pulses
        litres: event.litres
        rate: event.rate
        fastest: "event.rate > data.fastest ? event.rate : data.fastest"`,
};

/** The tools are reached in both ways: for want of the addon, and by the setting. */
const WAYS = [
  { way: 'the kernel', gpiod: 'none', addon: true, setting: 'auto' },
  { way: 'gpiod 2', gpiod: '2', addon: false, setting: 'auto' },
  { way: 'gpiod 1.6', gpiod: '1.6', addon: true, setting: 'gpiod' },
] as const;

const spread = (values: number[]): string => {
  const sorted = values.toSorted((a, b) => a - b);
  return [0, 0.5, 0.95].map((part) => sorted[Math.floor(part * sorted.length)]?.toFixed(1)).join(' / ');
};

describe.each(WAYS)('GPIO through $way', ({ way, gpiod, addon, setting }) => {
  const direct = gpiod === 'none';
  let pi: Pi;
  const figures: Record<string, string | number> = {};
  const water = (): Promise<{ pulses: number; litres: number; rate: number; fastest: number }> =>
    vi.waitFor(async () => JSON.parse(await pi.retained('ufsm/water/state')).data, SOON);
  const pulses = (count: number): Promise<void> => pi.header.toggle(METER, { from: 0, edges: 2 * count, apart: 2 });

  /** The daemon and its helpers get no time at all, as under the worst load. */
  async function whileFrozen(work: () => Promise<void>): Promise<void> {
    await pi.run('systemctl freeze ufsm');
    await work().finally(() => pi.run('systemctl thaw ufsm'));
  }

  async function float(level: 0 | 1): Promise<void> {
    await pi.header.drive(FLOAT, level);
    await expect.poll(() => pi.header.level(PUMP)).toBe(level);
  }

  /** Every input has its line, and is past its first reading of it. */
  async function listening(): Promise<void> {
    const holder = direct ? /ufsm/g : /gpiomon/g;
    await vi.waitUntil(async () => (await pi.read('/proc/interrupts')).match(holder)?.length === 2, SOON);
    await vi.waitUntil(async () => (await pi.header.line(GATE)).claimed, SOON);
  }

  /** How many pulses a train adds to the count: all that it must, or with the tools what has come once the rate is 0. */
  async function counted(train: () => Promise<void>, least: number): Promise<number> {
    const { pulses: before } = await water();
    await train();
    let last = 0;
    const isOver = async (): Promise<boolean> => {
      const [previous, { pulses, rate }] = [last, await water()];
      last = pulses;
      return pulses >= before + least && pulses === previous && rate === 0;
    };
    await vi.waitUntil(isOver, { ...SOON, interval: 5000 });
    return last - before;
  }

  beforeAll(async () => {
    pi = await startPi({ gpiod });
    if (!addon) await pi.run(`rm -r ${ADDON}`);
    for (const line of [FLOAT, METER]) await pi.header.drive(line, 0);
    await pi.service.install(DEVICES, { UFSM_GPIO: setting });
    await pi.run('systemctl start ufsm');
    await listening();
  });
  afterAll(async () => {
    console.log(way, figures);
    await pi?.close();
  });

  it(direct ? 'keeps an output claimed while it changes' : 'frees an output only between two levels', async () => {
    await pi.header.clearTimeline();
    for (const level of [1, 0, 1, 0] as const) await float(level);
    const changes = (await pi.header.timeline(PUMP)).map(({ what }) => what);
    expect(changes).toEqual(Array.from({ length: 4 }, () => (direct ? ['edge'] : ['release', 'claim', 'edge'])).flat());
  });

  it('switches a load off when no process can start', async () => {
    await float(1);
    await pi.run('systemctl set-property --runtime ufsm TasksMax=1');
    await float(0).finally(() => pi.run('systemctl set-property --runtime ufsm TasksMax=infinity'));
    await float(1);
    await float(0);
  });

  it.each([17, 41, 2049])('has the right level after %i edges that nobody could read', async (edges) => {
    for (const from of [0, 1] as const) {
      await listening();
      await whileFrozen(() => pi.header.toggle(FLOAT, { from, edges, apart: 1 }));
      await expect.poll(() => pi.header.level(PUMP)).toBe(1 - from);
    }
  });

  it('gives one pulse for each press', async () => {
    await pi.header.clearTimeline();
    for (let presses = 1; presses <= 5; presses++) {
      await pi.publish('ufsm/door/event', 'press');
      await expect.poll(() => pi.header.edges(BUTTON)).toHaveLength(2 * presses);
    }
    const edges = (await pi.header.timeline(BUTTON)).filter(({ what }) => what === 'edge');
    expect(edges.map(({ level }) => level)).toEqual([1, 0, 1, 0, 1, 0, 1, 0, 1, 0]);
    const lengths = edges.flatMap(({ level, at }, index) => (level === 0 ? at - (edges[index - 1]?.at ?? 0) : []));
    // With the tools, each end of it is late by as long as a program takes to start.
    if (direct) expect(Math.min(...lengths)).toBeGreaterThan(495);
    figures['a pulse of 500 ms: least / median / most'] = spread(lengths);
  });

  it('counts pulses at 250 Hz, and has a rate that falls to zero after them', async () => {
    const count = await counted(() => pulses(2000), direct ? 2000 : 16);
    figures['counted of 2,000 pulses at 250 Hz'] = count;
    expect(count).toBeLessThanOrEqual(2000);
    const { litres, fastest } = await water();
    expect([litres, fastest > 0]).toEqual([count / 500, true]);
  });

  it(`counts ${direct ? 'all' : 'the first or last 16'} of the pulses that overflow the queue`, async () => {
    const expected = direct ? 2000 : 16;
    expect(await counted(() => whileFrozen(() => pulses(2000)), expected)).toBe(expected);
  });

  it('after a kill ends a pulse for good, gets every line again, and counts on from its total', async () => {
    const { pulses: before } = await water();
    await pi.publish('ufsm/door/event', 'hold');
    await expect.poll(() => pi.header.level(GATE)).toBe(1);
    await pi.header.clearTimeline();
    const killed = await pi.service.kill();
    await vi.waitUntil(async () => ![0, killed].includes(await pi.service.pid()), STARTING);
    await expect.poll(() => pi.service.property('ActiveState'), STARTING).toBe('active');
    await listening();
    await float(1);
    await float(0);
    await pulses(10);
    await expect.poll(water).toMatchObject({ pulses: before + 10 });
    expect(await pi.header.edges(GATE)).toEqual([0]);
    expect(await pi.service.log()).not.toContain('is busy');
  });

  it('leaves a load off and every line free at a stop', async () => {
    await float(1);
    await pi.service.stop();
    expect(await pi.header.line(PUMP)).toEqual({ level: 0, output: true, claimed: false });
    for (const line of [BUTTON, METER, GATE, FLOAT]) expect((await pi.header.line(line)).claimed).toBe(false);
  });

  it('makes one edge for each of 40 switches', async () => {
    await pi.put('/run/probe.mjs', readFileSync(new URL('gpio-probe.mjs', import.meta.url)));
    const { asked, kibibytes } = JSON.parse(await pi.run(`UFSM_GPIO=${setting} node /run/probe.mjs 40`));
    const timeline = await pi.header.timeline(PROBED);
    const edges = timeline.filter(({ what, at }) => what === 'edge' && at >= asked[0]);
    expect(edges).toHaveLength(40);
    figures['ms to switch: least / median / 95th percentile'] = spread(edges.map(({ at }, index) => at - asked[index]));
    const free = timeline.flatMap(({ what, at }, index) =>
      what === 'claim' && index > 0 ? at - (timeline[index - 1]?.at ?? 0) : [],
    );
    figures['ms free at a switch'] = free.length === 0 ? 0 : spread(free);
    figures['KiB in helpers, for an output'] = kibibytes;
  });
});
