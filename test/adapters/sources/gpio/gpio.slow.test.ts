import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startOutput } from '../../../../src/adapters/outputs/start.js';
import { startGpioOutput } from '../../../../src/adapters/sources/gpio/output.js';
import { folder } from '../../../support/folder.js';
import { describeWith } from '../../../support/programs.js';
import { started } from '../hardware-rig.js';
import { board, PI_4, PI_5 } from './board.js';

async function relay(on, keys = {}) {
  const reports = [];
  const output = { name: 'relay', gpio: 'GPIO17', activeLow: false, safe: false, ...keys };
  const driver = await startOutput(output, on, (fault) => {
    // That it works at first is no news.
    if (fault !== undefined || reports.length > 0) reports.push(fault);
  });
  let stopping: Promise<void>;
  const stop = () => (stopping ??= driver.stop());
  onTestFinished(stop);
  return { set: driver.set, stop, reports };
}

describeWith('setpriv', 'GPIO', () => {
  describe.each([
    [1, PI_5],
    [2, PI_4],
  ])('with gpiod %i', (version, chips) => {
    test('an input is found by name, and gives its first level and then its edges', async () => {
      const line = board(version, chips).line(17);
      line.set(1);
      const host = await started({ gpio: 'GPIO17', bias: 'none', activeLow: true, press: 'down', release: 'up' });
      await expect.poll(() => host.told).toEqual([false]);
      line.set(0, 7050);
      await expect.poll(() => host.told).toEqual([false, true, 'down']);
      line.set(1, 7100);
      await expect.poll(() => host.told).toEqual([false, true, 'down', false, 'up']);
      expect(line.bias()).toMatch(/^disable/);
      await host.stop();
      expect([line.holder(), host.faults]).toEqual([undefined, []]);
    });

    test("a press is measured on the kernel's stamps", async () => {
      const line = board(version, chips).line(17);
      const host = await started({ gpio: 17, chip: chips[2 - version].label }, { debounce: 3_600_050 });
      await expect.poll(() => host.told).toEqual([false]);
      line.set(1, 1090);
      line.set(0, 3_601_150);
      await expect.poll(() => host.told).toEqual([false, true]);
    });

    test('an output is held, changed, started again if it dies, and left at its safe level', async () => {
      const line = board(version, chips).line(17);
      const output = await relay(false, { activeLow: true });
      await expect.poll(line.driven).toBe('1');
      output.set(true);
      await expect.poll(line.driven).toBe('10');
      output.set(true);
      process.kill(await vi.waitUntil(line.holder, 30_000), 'SIGKILL');
      await expect.poll(() => output.reports).toEqual(['gpioset was killed by SIGKILL', undefined]);
      expect(line.driven()).toBe('100');
      await output.stop();
      expect([line.driven(), line.holder()]).toEqual(['1001', undefined]);
    });
  });

  test.each([1, 2])('with gpiod %i, a burst that overflows the queue leaves the right level', async (version) => {
    const line = board(version).line(17);
    const host = await started({ gpio: 'GPIO17' });
    await expect.poll(() => host.told).toEqual([false]);
    line.burst(Array.from({ length: 41 }, (_, index) => [(index + 1) % 2, 1000 + index]));
    await expect.poll(() => host.told).toEqual([false, true]);
    line.set(0);
    await expect.poll(() => host.told).toEqual([false, true, false]);
    expect(host.faults).toEqual([]);
  });

  test.each([
    [1, undefined, 4],
    [2, undefined, 4],
    [1, 20, 2],
  ])(
    'with gpiod %i and a debounce of %s, a counter counts %i of bouncing pulses',
    async (version, debounce, pulses) => {
      const line = board(version).line(17);
      const host = await started({ counter: 'GPIO17', activeLow: true, every: '20ms' }, { debounce });
      await expect.poll(() => host.told[0]?.pulses).toBe(0);
      // Two pulses, of which the first bounces as it begins and as it ends.
      line.burst([100, 101, 102, 200, 201, 202, 300, 400].map((stamp, index) => [index % 2, stamp]));
      await expect.poll(() => host.told.at(-1).pulses).toBeGreaterThan(0);
      await expect.poll(() => host.told.at(-1)).toMatchObject({ pulses, delta: 0 });
    },
  );

  test.each([1, 2])('with gpiod %i, a load goes off when no process can start', async (version) => {
    const line = board(version).line(17);
    const reports = [];
    const keys = { gpio: 'GPIO17', activeLow: false, safe: false };
    const output = startGpioOutput(keys, true, (fault) => reports.push(fault));
    onTestFinished(() => output.stop());
    await expect.poll(() => reports).toEqual([undefined]);
    vi.stubEnv('PATH', folder());
    output.set(false);
    await expect.poll(line.driven).toBe('10');
  });

  test('a gpioset 1 that shows no handle on its line, as behind a wrapper, is confirmed by gpioinfo', async () => {
    const line = board(1, PI_4, { wrapped: true }).line(17);
    const output = await relay(true);
    await expect.poll(line.driven).toBe('1');
    await output.stop();
    expect([line.driven(), output.reports]).toEqual(['10', []]);
  });

  test('an input whose gpiomon dies is a fault, and then catches up with the line', async () => {
    const line = board(2).line(17);
    const host = await started({ gpio: 'GPIO17', press: 'down' });
    await expect.poll(() => host.told).toEqual([false]);
    process.kill(line.holder(), 'SIGKILL');
    line.set(1);
    await expect.poll(() => host.told).toEqual([false, true, 'down']);
    expect(host.faults).toEqual(['gpiomon was killed by SIGKILL']);
  });

  test('an output ends at the last of many levels', async () => {
    const line = board(1).line(17);
    const output = await relay(false);
    await expect.poll(line.driven).toBe('0');
    for (let turn = 0; turn <= 100; turn++) output.set(turn % 2 === 0);
    await expect.poll(line.driven).toBe('01');
    expect(output.reports).toEqual([]);
  });

  test('a missing permission and then a busy line are each explained, until the line can be had', async () => {
    const pi = board(2);
    pi.deny();
    pi.line(17).occupy('onewire@11');
    const output = await relay(true);
    await expect.poll(() => output.reports[0]).toContain('Permission denied; run: sudo usermod -aG gpio $USER');
    pi.allow();
    await expect.poll(() => output.reports.at(-1)).toContain('the line GPIO17 is busy: "onewire@11" holds it');
    pi.line(17).vacate();
    await expect.poll(() => output.reports.at(-1)).toBe(undefined);
    expect(pi.line(17).driven()).toBe('1');
  });

  test('a second user of a line is refused, and gets it once the first has stopped', async () => {
    const line = board(2).line(17);
    const first = await relay(true);
    await expect.poll(line.driven).toBe('1');
    const second = await started({ gpio: 'gpio17' });
    await expect.poll(() => second.faults[0]).toContain('another input or output has it');
    await first.stop();
    await expect.poll(() => second.told).toEqual([false]);
  });

  test('without gpiod, the fault says how to install it', async () => {
    vi.stubEnv('PATH', folder());
    onTestFinished(() => void vi.unstubAllEnvs());
    const host = await started({ gpio: 'GPIO17' });
    await expect.poll(() => host.faults).toEqual(['gpiodetect is not installed; run: sudo apt install gpiod']);
  });

  test('without a chip, the fault says what a container needs', async () => {
    board(1, []);
    const host = await started({ gpio: 'GPIO17' });
    await expect
      .poll(() => host.faults[0])
      .toContain('this computer has no GPIO chip (a container needs /dev/gpiochip0');
  });
});
