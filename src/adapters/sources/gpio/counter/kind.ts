import { z } from 'zod';
import { period } from '../../../../device/schema/pieces.js';
import { fault, inputKind, type ParsedKeys } from '../../kind.js';
import { BIAS, LINE, lineProblems } from '../keys.js';

const KEYS = {
  counter: LINE.gpio.describe('The GPIO line of a meter. `value` has total, delta, rate, pulses and frequency.'),
  chip: LINE.chip,
  activeLow: LINE.activeLow,
  bias: BIAS,
  every: period.optional().describe('How often to give a reading. Default: 10s.'),
  pulsesPerUnit: z.number().positive().optional().describe('The pulses for one litre, kWh or other unit. Default: 1.'),
  offset: z.number().optional().describe('Added to the total, so that it agrees with the dial.'),
  ratePer: period.optional().describe('The time that the rate is for: 1m for litres a minute, 1h for kW. Default: 1s.'),
  zeroAfter: period
    .optional()
    .describe('With no pulse for this long, the rate is 0. Default: three gaps between pulses, or `every` if longer.'),
  fault,
};

export type CounterSource = ParsedKeys<typeof KEYS>;

export const counter = inputKind({
  keys: KEYS,
  gives: 'value',
  debouncesItself: true,
  describe: (source) => ({
    source,
    label: source.chip === undefined ? `counter ${source.counter}` : `counter ${source.chip} ${source.counter}`,
    // A chip that was refused has been reported already.
    problems:
      'chip' in source ? [] : lineProblems({ gpio: source.counter }).map((each) => ({ ...each, path: ['counter'] })),
  }),
  start: async (host, source) => (await import('./input.js')).startCounter(host, source),
});
