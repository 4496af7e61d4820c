import type { Fields } from '../../../../device/step.js';

// What is not listed here needs the disk. Before adding a kind, make sure that no value of its keys can start a program,
// or choose a path that it opens.

/** Says of a kind's keys whether they are harmless. */
type Harmless = ReadonlyMap<string, (keys: Readonly<Fields>) => boolean>;

const always = (): boolean => true;

const hasNoPath = (value: unknown): boolean => !/[/\\]|\.\./.test(String(value));

const onChip = ({ chip }: Readonly<Fields>): boolean => hasNoPath(chip);

/** With a host, and not a serial port. */
const overTcp = ({ modbus }: Readonly<Fields>): boolean => typeof modbus === 'string' && hasNoPath(modbus);

/** A keyboard is found by its name, or else opened by its path. */
const isKeyboard = ({ keys }: Readonly<Fields>): boolean =>
  typeof keys !== 'string' || !keys.startsWith('/') || /^\/dev\/input\/(event\d+|by-(id|path)\/\w[^/]*)$/.test(keys);

export const HARMLESS_INPUTS: Harmless = new Map([
  ...['mqtt', 'homeassistant', 'http', 'machine', 'every', 'cron', 'sun', 'at'].map((kind) => [kind, always] as const),
  // These pick from what the kernel lists.
  ...['host', 'ds18b20', 'iio', 'hwmon', 'thermal'].map((kind) => [kind, always] as const),
  ['gpio', onChip],
  ['counter', onChip],
  ['keys', isKeyboard],
  ['modbus', overTcp],
]);

/** Of the outputs that the daemon drives itself. The others are messages to the broker or to Home Assistant. */
export const HARMLESS_OUTPUTS: Harmless = new Map([
  ['gpio', onChip],
  ['pwm', (keys) => onChip(keys) && hasNoPath(keys.pwm)],
  ['modbus', overTcp],
]);

export const HARMLESS_ACTIONS: ReadonlySet<string> = new Set([
  'publish',
  'set',
  'raise',
  'send',
  'log',
  'timer',
  'cancel',
  'plan',
  'output',
  'http',
  'action',
]);
