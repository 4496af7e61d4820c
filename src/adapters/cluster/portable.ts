import type { Device } from '../../device/device.js';
import type { Input } from '../../device/input.js';
import type { CatchUpRule, NextTime } from '../../device/time/schedule.js';
import { hasLoads } from '../../runtime/machines/shutdown.js';
import { cronTimes } from '../sources/cron.js';
import { sunTimes } from '../sources/sun.js';
import type { Places } from './places.js';

/** Every other kind of input reads something of the computer that it runs on. */
const PORTABLE = ['mqtt', 'cron', 'sun', 'at', 'every', 'http', 'machine', 'homeassistant', 'sensor'];
/** A tick that falls in a takeover fires after it, if that is over by then. */
const TAKEOVER_MS = 60_000;
/** A quicker `every` would have to store each tick, and its next one is as good as the one that was missed. */
const LEAST_STORED_MS = 10_000;

const isPortable = ({ source }: Input): boolean =>
  PORTABLE.includes(source.kind) || (source.kind === 'keys' && typeof source.keys !== 'string');

/** What ties a device to one computer, in words. An output that the daemon drives itself has no broker to fence it. */
export function hardwareOf({ inputs, outputs, keyed }: Device): string | undefined {
  const input = inputs.find((each) => !isPortable(each));
  if (input !== undefined) return `the input "${input.label}"`;
  for (const output of outputs.values()) {
    const { line, register } = output.wire(keyed && 'key');
    if (line ?? register) return `the output "${output.name}"`;
  }
  return undefined;
}

const follows = ({ inputs }: Device, other?: Device): boolean =>
  inputs.some(({ source }) => source.kind === 'machine' && source.name === (other ?? source).name);

/** Two loads whose machines follow each other may be an interlock that counts on hearing of a step at once. */
export function interlockOf(device: Device, all: Iterable<Device>, places: Places): Device | undefined {
  if (device.keyed !== undefined || !follows(device) || !hasLoads(device)) return undefined;
  const isApart = ({ name }: Device): boolean => places.of({ machine: name }) !== places.of({ machine: device.name });
  return [...all].find(
    (other) => !other.keyed && follows(device, other) && follows(other, device) && hasLoads(other) && isApart(other),
  );
}

function timesOf({ source }: Input): NextTime | undefined {
  if (source.kind === 'cron') return cronTimes(source.pattern, source.timezone);
  if (source.kind === 'sun') return sunTimes(source);
  if (source.kind !== 'every' || source.every < LEAST_STORED_MS) return undefined;
  return (date) => (Math.floor(date / source.every) + 1) * source.every;
}

/** In a shard, these ticks come at times that every daemon agrees on, and each is stored with its step. */
export function storedTicks(input: Input): CatchUpRule | undefined {
  const next = timesOf(input);
  return next && { within: TAKEOVER_MS, next };
}
