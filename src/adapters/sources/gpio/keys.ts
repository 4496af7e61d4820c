import { z } from 'zod';
import type { Path } from '../../../device/problem.js';
import { systemText } from '../../../device/schema/pieces.js';

/** The keys that name a GPIO line, for an output or an input. */
export const LINE = {
  gpio: z.union([systemText, z.int().min(0)]).describe('A line name such as GPIO17, or an offset on `chip`.'),
  chip: systemText.optional().describe('The label of a GPIO chip, such as pinctrl-rp1. Needed with an offset.'),
  activeLow: z.boolean().optional().describe('Whether a low level means on.'),
};

export const BIAS = z
  .enum(['pull-up', 'pull-down', 'none'])
  .optional()
  .describe('The internal resistor. Default: as it is.');

export function lineProblems({
  gpio,
  chip,
}: {
  gpio: string | number;
  chip?: string;
}): { path: Path; message: string }[] {
  if (chip !== undefined || !/^\d+$/.test(String(gpio))) return [];
  return [{ path: ['gpio'], message: `a line's number needs a "chip"; on a Raspberry Pi, write GPIO${gpio}` }];
}
