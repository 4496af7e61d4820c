import { at } from './at.js';
import { cron } from './cron.js';
import { every } from './every.js';
import { counter } from './gpio/counter/kind.js';
import { gpio } from './gpio/kind.js';
import { homeassistant } from './homeassistant.js';
import { keys } from './keys/kind.js';
import { machine } from './machine.js';
import { modbus } from './modbus.js';
import { mqtt } from './mqtt.js';
import { ds18b20 } from './sensors/ds18b20/kind.js';
import { sensor } from './sensors/function.js';
import { host } from './sensors/host/kind.js';
import { http } from './sensors/http/kind.js';
import { hwmon } from './sensors/hwmon/kind.js';
import { iio } from './sensors/iio/kind.js';
import { command, file } from './sensors/text/kinds.js';
import { thermal } from './sensors/thermal/kind.js';
import { serial } from './serial.js';
import { sun } from './sun.js';

export type { InputKind, SourceDescription } from './kind.js';

/** Every kind of input, under the key that names it in a device file. Messages list them in this order. */
export const INPUT_KINDS = {
  mqtt,
  cron,
  sun,
  at,
  sensor,
  host,
  ds18b20,
  iio,
  hwmon,
  thermal,
  file,
  command,
  http,
  gpio,
  counter,
  keys,
  serial,
  modbus,
  machine,
  homeassistant,
  every,
};

export type InputKindName = keyof typeof INPUT_KINDS;
