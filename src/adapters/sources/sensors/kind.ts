import { dirname } from 'node:path';
import { z } from 'zod';
import type { Polling } from '../../../device/input.js';
import { count, period } from '../../../device/schema/pieces.js';
import type { SecretValues } from '../../../expression/secrets/markers.js';
import {
  fault,
  type InputKind,
  type KeySchemas,
  type ParsedKeys,
  type SourceDescription,
  type SourceOptions,
} from '../kind.js';
import type { RetryDefaults } from './poll.js';

/** The keys of every input that is polled. */
export const POLLING = {
  every: period.optional().describe('How often to read it. Default: 30s.'),
  timeout: period.optional().describe('A read that takes longer is a fault. Default: 10s.'),
  retries: z.int().min(0).max(100).optional().describe('Further tries before a failed read is a fault.'),
  range: z
    .tuple([z.number(), z.number()])
    .refine(([min, max]) => min < max, 'a range is [least, greatest], in that order')
    .optional()
    .describe('[least, greatest]: a reading outside it is a fault.'),
  median: count.max(99).optional().describe('Report the median of this many readings.'),
  deadband: z.number().min(0).optional().describe('Report a number only when it has moved this far.'),
  fault,
};

export function pollingOf(written: ParsedKeys<typeof POLLING>): Polling {
  const { every = 30_000, timeout = 10_000, retries, range, median, deadband } = written;
  return { every, timeout, retries, range, median, deadband };
}

const CALIBRATION = {
  scale: z.number().optional().describe('Multiplies the reading.'),
  offset: z.number().optional().describe('Added to the reading, after `scale`.'),
};

const SENSOR_KEYS = { ...CALIBRATION, ...POLLING };

/** A sensor's own keys and those of every sensor, parsed. */
export type SensorKeys<Keys extends KeySchemas> = ParsedKeys<Keys> & ParsedKeys<typeof SENSOR_KEYS>;

export interface ReadOptions extends SourceOptions {
  /** The folder of the device file. */
  readonly folder: string;
  /** Aborts at the time limit and at stop. */
  readonly signal: AbortSignal;
  readonly secrets?: SecretValues;
}

interface Sensor<Keys extends KeySchemas> extends RetryDefaults {
  readonly keys: Keys;
  describe(written: SensorKeys<Keys>): Pick<SourceDescription<unknown>, 'label' | 'problems'>;
  /** Keeps something open between reads, until the function that it gives is called. */
  hold?(written: SensorKeys<Keys>): Promise<() => void>;
  /** Gives one reading, and throws if there is none. */
  read(written: SensorKeys<Keys>, options: ReadOptions): Promise<unknown>;
}

/** A kind of input that is read at an interval. It gains `scale`, `offset` and the keys of `POLLING`. */
export function sensorKind<Keys extends KeySchemas>(
  sensor: Sensor<Keys>,
): InputKind<Keys & typeof SENSOR_KEYS, SensorKeys<Keys> & { readonly polling: Polling }> {
  return {
    keys: { ...sensor.keys, ...SENSOR_KEYS },
    gives: 'value',
    describe(parsed) {
      const written = parsed as SensorKeys<Keys>; // parsing two sets of keys together gives both results
      return { ...sensor.describe(written), source: { ...written, polling: pollingOf(written) } };
    },
    async start(host, source, { sysfs }) {
      const [{ poll }, { tidy }] = await Promise.all([import('./poll.js'), import('./reading.js')]);
      const folder = dirname(host.device.file ?? '');
      const { scale = 1, offset = 0 } = source;
      const calibrated = async (signal: AbortSignal): Promise<unknown> => {
        const value = await sensor.read(source, { sysfs, folder, signal, secrets: host.device.secrets?.values });
        return typeof value === 'number' ? tidy(value * scale + offset) : value;
      };
      const release = await sensor.hold?.(source);
      const poller = poll(host, source.polling, calibrated, sensor);
      return {
        readsAtStart: true,
        stop() {
          poller.stop();
          release?.();
        },
      };
    },
  };
}
