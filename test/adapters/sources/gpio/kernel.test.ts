import { readdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startGpioInput } from '../../../../src/adapters/sources/gpio/input.js';
import { READ_BACK } from '../../../../src/adapters/sources/gpio/kernel/holders.js';
import { loadLibc } from '../../../../src/adapters/sources/gpio/kernel/libc.js';
import { NoKernelAccess } from '../../../../src/adapters/sources/gpio/kernel/uapi.js';
import { openGpio } from '../../../../src/adapters/sources/gpio/open.js';
import { startGpioOutput } from '../../../../src/adapters/sources/gpio/output.js';
import { VirtualClock } from '../../../../src/core/clock.js';
import { folder } from '../../../support/folder.js';
import { recordingHost } from '../hardware-rig.js';
import { PI_4 } from './board.js';
import { fakeKernel } from './fake-kernel.js';

function relay({ open }, on, keys = {}) {
  const reports = [];
  const output = { gpio: 'GPIO17', activeLow: false, safe: false, ...keys };
  const driver = startGpioOutput(output, on, (fault) => reports.push(fault), open);
  let stopping: Promise<void>;
  const stop = (level) => (stopping ??= driver.stop(level));
  onTestFinished(() => stop());
  return { set: driver.set, stop, reports };
}

async function button({ open }, keys = {}, clock = new VirtualClock()) {
  const host = recordingHost({ gpio: 'GPIO17', ...keys }, { clock });
  const source = startGpioInput(host, host.input.source, open);
  onTestFinished(() => source.stop());
  await expect.poll(() => host.told.length + host.faults.length).toBe(1);
  return Object.assign(host, source);
}

function fakeIntervals() {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
}

/** Without `expect.poll`, which would advance fake timers. */
async function turnsUntil(isDone) {
  while (!isDone()) await new Promise(setImmediate);
}

describe.runIf(process.platform === 'linux')('through the kernel', () => {
  test('a failed call of the C library throws with the code of its error', () => {
    expect(() => loadLibc()('ioctl', -1, 0xc250b407, Buffer.alloc(592))).toThrow(
      expect.objectContaining({ code: 'EBADF', message: 'bad file descriptor' }),
    );
  });

  test('lines are listed with their names and holders, once for a chip that has a link', async () => {
    const kernel = fakeKernel([...PI_4, { ...PI_4[0], path: 'gpiochip4' }]);
    kernel.line(4).consumer = 'onewire@4';
    const { lines } = await kernel.open();
    expect(lines).toHaveLength(30);
    expect([lines[4], lines[29]]).toEqual([
      { chip: 'gpiochip0', label: 'pinctrl-bcm2711', offset: 4, name: 'GPIO4', consumer: 'onewire@4' },
      { chip: 'gpiochip1', label: 'raspberrypi-exp-gpio', offset: 1 },
    ]);
  });

  test('an output is claimed once, changes within the call, and is left at its safe level', async () => {
    const kernel = fakeKernel();
    const line = kernel.line(17);
    const output = relay(kernel, false, { activeLow: true });
    await expect.poll(() => output.reports).toEqual([undefined]);
    for (const level of [true, true, false, true]) output.set(level);
    expect([line.driven, line.held]).toEqual(['1010', true]);
    await output.stop();
    expect([line.driven, line.claims, line.held]).toEqual(['10101', 1, false]);
  });

  test('an output whose chip goes away is a fault even at rest, and gets its level when the chip is back', async () => {
    fakeIntervals();
    const kernel = fakeKernel();
    const line = kernel.line(17);
    const output = relay(kernel, true);
    await turnsUntil(() => output.reports.length > 0);
    line.gone = true;
    vi.advanceTimersByTime(READ_BACK);
    output.set(false);
    line.gone = false;
    await expect.poll(() => output.reports).toEqual([undefined, 'the line was lost: no such device', undefined]);
    expect(line.driven).toBe('10');
  });

  test('a stop at once sets the level, after waiting for the helper of a daemon that has just died', async () => {
    const kernel = fakeKernel();
    const line = kernel.line(17);
    line.consumer = 'gpioset';
    let looks = 0;
    const open = () => {
      if (++looks === 3) line.consumer = undefined;
      return kernel.open();
    };
    const output = relay({ open }, false);
    await output.stop(false);
    expect([line.driven, output.reports.filter(Boolean), line.held]).toEqual(['0', [], false]);
  });

  test('a stop that cannot set the level says so, unless the line cannot have been ours', async () => {
    const kernel = fakeKernel();
    kernel.line(4).consumer = 'onewire@4';
    const complaints = async (gpio) => {
      const output = relay(kernel, false, { gpio });
      await output.stop(false);
      return output.reports;
    };
    expect([await complaints('GPIO99'), await complaints('GPIO4')]).toEqual([[], []]);
    kernel.denied.add('gpiochip0');
    expect(await complaints('GPIO17')).toEqual([
      expect.stringMatching(/^its safe level could not be set: .*gpiochip0: permission denied; run: sudo usermod/),
    ]);
  });

  test('an input gives its first level, is woken by an edge, and leaves nothing open', async () => {
    const kernel = fakeKernel();
    const line = kernel.line(17);
    line.level = 1;
    const host = await button(kernel, { bias: 'pull-up', activeLow: true, press: 'down' });
    expect([host.told, line.request.flags]).toEqual([[false], 4 | 16 | 32 | 256]);
    // The second edge shows that the first has held, so no timer has a part in this.
    line.burst([
      [0, 1000],
      [1, 1100],
    ]);
    await expect.poll(() => host.told).toEqual([false, true, 'down']);
    const open = readdirSync('/proc/self/fd').length;
    await host.stop();
    expect([line.held, host.faults]).toEqual([false, []]);
    expect(readdirSync('/proc/self/fd').length).toBeLessThanOrEqual(open - 2);
  });

  test.each([17, 33, 1025, 5001])('after %i bounces that nobody read, the level is that of the line', async (edges) => {
    const kernel = fakeKernel();
    const host = await button(kernel);
    kernel.line(17).burst(Array.from({ length: edges }, (_, index) => [(index + 1) % 2, index / 10]));
    await expect.poll(() => host.clock.advance(20) ?? host.told).toEqual([false, true]);
  });

  test('a glitch is no press, though its end is still unread when the debounce time is over', async () => {
    fakeIntervals();
    const kernel = fakeKernel();
    const host = await button(kernel);
    kernel.line(17).burst([[1, 1000]]);
    vi.advanceTimersByTime(READ_BACK);
    kernel.line(17).burst([[0, 1001]]);
    host.clock.advance(1000);
    expect(host.told).toEqual([false]);
  });

  test('a short press is not taken for a long one, though its end is still unread when the time is over', async () => {
    fakeIntervals();
    const kernel = fakeKernel();
    const host = await button(kernel, { short: 'tap', long: 'hold' });
    kernel.line(17).burst([[1, 1000]]);
    vi.advanceTimersByTime(READ_BACK);
    host.clock.advance(20);
    kernel.line(17).burst([[0, 1200]]);
    host.clock.advance(5000);
    expect(host.told).toEqual([false, true, false, 'tap']);
  });

  test.each([
    ['is made up for after a reload', {}, true, [true, false, 'empty']],
    ['is no event after a restart', {}, false, [false]],
    ['is no event if the edit has changed the resistor', { bias: 'pull-down' }, true, [false]],
  ])('a change that had yet to hold when its input was stopped %s', async (_, edit, reloads, told) => {
    const kernel = fakeKernel();
    kernel.line(17).level = 1;
    const old = await button(kernel, { release: 'empty' });
    kernel.line(17).burst([[0, 1000]]);
    await old.stop();
    const host = await button(kernel, { release: 'empty', ...edit }, reloads ? old.clock : undefined);
    host.clock.advance(20);
    expect([old.told, host.told]).toEqual([[true], told]);
  });

  test('a change whose interrupt was missed is found by reading back', async () => {
    fakeIntervals();
    const kernel = fakeKernel();
    const host = await button(kernel);
    kernel.line(17).level = 1;
    vi.advanceTimersByTime(READ_BACK);
    host.clock.advance(20);
    expect(host.told).toEqual([false, true]);
  });

  describe('the choice of a way', () => {
    const withoutAddon = () => {
      throw new NoKernelAccess('the optional package ffi-rs is not installed for this computer');
    };

    test('without the addon or with an old kernel, the tools are tried, and the fault names both', async () => {
      const kernel = fakeKernel(PI_4, { old: true });
      vi.stubEnv('PATH', folder());
      const install = ', and gpiodetect is not installed; run: sudo apt install gpiod';
      await expect(kernel.open()).rejects.toThrow(`this kernel is older than 5.10${install}`);
      await expect(openGpio(kernel.dev, withoutAddon)).rejects.toThrow(`for this computer${install}`);
    });

    test('with no chip and no tools, the fault is about the chip', async () => {
      const kernel = fakeKernel([]);
      vi.stubEnv('PATH', folder());
      expect((await button(kernel)).faults[0]).toContain('this computer has no GPIO chip');
    });

    test('UFSM_GPIO insists on one, and a wrong word is refused', async () => {
      const kernel = fakeKernel();
      vi.stubEnv('PATH', folder());
      vi.stubEnv('UFSM_GPIO', 'gpiod');
      await expect(kernel.open()).rejects.toThrow(/^gpiodetect is not installed/);
      vi.stubEnv('UFSM_GPIO', 'kernel');
      await expect(openGpio(kernel.dev, withoutAddon)).rejects.toThrow('leave UFSM_GPIO out');
      vi.stubEnv('UFSM_GPIO', 'sysfs');
      await expect(kernel.open()).rejects.toThrow('UFSM_GPIO is "sysfs"; set it to auto, kernel or gpiod');
    });
  });
});
