import { z } from 'zod';
import type { Path } from '../../../device/problem.js';
import { eventName, period } from '../../../device/schema/pieces.js';
import { fault, inputKind, type ParsedKeys, type SourceDescription } from '../kind.js';
import { BIAS, LINE, lineProblems } from './keys.js';

const KEYS = {
  ...LINE,
  bias: BIAS,
  press: eventName.optional().describe('The event raised when the line turns on.'),
  release: eventName.optional().describe('The event raised when the line turns off.'),
  initial: z.boolean().optional().describe('Whether the level found at start raises `press` or `release`.'),
  short: eventName.optional().describe('The event for a press that proves neither long nor double.'),
  long: z
    .union([eventName, z.strictObject({ event: eventName, after: period.optional().describe('Default: 1s.') })])
    .transform((long) => (typeof long === 'string' ? { event: long } : long))
    .optional()
    .describe('The event for a press that is held, or { event, after }.'),
  double: z
    .union([eventName, z.strictObject({ event: eventName, within: period.optional().describe('Default: 400ms.') })])
    .transform((double) => (typeof double === 'string' ? { event: double } : double))
    .optional()
    .describe('The event for two quick presses, or { event, within }.'),
  fault,
};

export type GpioSource = ParsedKeys<typeof KEYS>;

function describe(source: GpioSource): SourceDescription<GpioSource> {
  const named: [Path, string | undefined][] = [
    [['press'], source.press],
    [['release'], source.release],
    [['short'], source.short],
    [['long', 'event'], source.long?.event],
    [['double', 'event'], source.double?.event],
  ];
  return {
    source,
    label: source.chip === undefined ? `gpio ${source.gpio}` : `gpio ${source.chip} ${source.gpio}`,
    events: named.flatMap(([path, name]) => (name === undefined ? [] : [{ path, name }])),
    // A chip that was refused has been reported already.
    problems: 'chip' in source ? [] : lineProblems(source),
  };
}

export const gpio = inputKind({
  keys: KEYS,
  gives: 'value',
  namesEvents: true,
  debouncesItself: true,
  describe,
  start: async (host, source) => (await import('./input.js')).startGpioInput(host, source),
});
