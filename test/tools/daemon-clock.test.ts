import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/clock.js';
import { DaemonClock } from '../../src/tools/simulate/daemon-clock.js';

test('an alarm is reached although rounding leaves the time just short of it', () => {
  for (let boot = 1; boot < 200; boot++) {
    const world = new VirtualClock();
    world.advance((boot * 100_000) / 3);
    const clock = new DaemonClock(world, 0);
    clock.after(1000 / 3, () => {});
    for (let tries = 0; tries < 3 && clock.wait > 0; tries++) world.advance(clock.wait);
    expect(clock.wait).toBeLessThanOrEqual(0);
    expect(clock.now()).toBeCloseTo(1000 / 3, 6);
  }
});
