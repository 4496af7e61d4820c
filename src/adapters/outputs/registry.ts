import { gpio } from './gpio.js';
import { modbus } from './modbus.js';
import { pwm } from './pwm/kind.js';

export type { OutputDescription, OutputKind, RegisterDescription } from './kind.js';

/** Every kind of output that the daemon drives itself, under the key that names it in a device file. */
export const OUTPUT_KINDS = {
  gpio,
  pwm,
  modbus,
};

export type OutputKindName = keyof typeof OUTPUT_KINDS;
