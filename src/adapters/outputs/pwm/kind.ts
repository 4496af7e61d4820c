import { z } from 'zod';
import { registerKind } from '../kind.js';
import { onTime, type PwmOutput, percentText } from './duty.js';

const percent = z.number().min(0).max(100).optional();

export const pwm = registerKind({
  keys: {
    pwm: z.int().min(0).max(1023).describe('A channel of a PWM chip of the kernel. Its level is the duty in percent.'),
    chip: z
      .string()
      .regex(/^\w[\w.:@-]*$/, 'write the name of a chip, such as pwmchip0 or 1f00098000.pwm')
      .optional()
      .describe('A name in /sys/class/pwm, or that of its device. Needed if there are several.'),
    frequency: z.number().min(0.01).max(10_000_000).describe('Of a PWM output, in hertz.'),
    activeLow: z.boolean().optional().describe('Whether the duty is the time for which the pin is low.'),
    on: percent.describe('Makes it a switch, with this duty when on.'),
    off: percent.describe('Its duty when off. Default: 0.'),
  },
  describe(written) {
    const { pwm: channel, chip, frequency, activeLow = false, on = 100, off = 0 } = written;
    const address: PwmOutput = { channel, chip, period: Math.round(1e9 / frequency), activeLow, on, off };
    const isSwitch = (written.on ?? written.off) !== undefined;
    return {
      address,
      target: chip === undefined ? `pwm ${channel}` : `pwm ${chip} ${channel}`,
      ...(!isSwitch && { range: { min: 0, max: 100, clamps: true }, safe: 0 }),
      local: true,
      within: 1000,
      expected: (level) => percentText(onTime(level, address), address.period),
    };
  },
  open: async (output, { sysfs }) => (await import('./channel.js')).openChannel(output, sysfs),
});
