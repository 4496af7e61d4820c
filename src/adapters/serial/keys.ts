import { z } from 'zod';

const RATES = [300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 500000, 921600, 1000000];

/** To YAML, 8E1 is eighty. */
const READ_AS_NUMBERS = new Map<unknown, string>(['7E1', '7E2', '8E1', '8E2'].map((text) => [Number(text), text]));

/** The keys that set up a serial port. */
export const PORT = {
  baud: z
    .int()
    .refine((rate) => RATES.includes(rate), `the baud rate must be one of ${RATES.join(', ')}`)
    .optional()
    .describe('The speed of a serial port. Default: 9600.'),
  framing: z
    .union([z.string(), z.number()])
    .transform((written) => READ_AS_NUMBERS.get(written) ?? String(written).toUpperCase())
    .refine(
      (text) => /^[78][NEO][12]$/.test(text),
      'write data bits, parity (N, E or O) and stop bits, such as 8N1 or 8E1',
    )
    .optional()
    .describe('Data bits, parity and stop bits of a serial port, such as 8E1. Default: 8N1.'),
};

export interface PortSettings {
  readonly path: string;
  readonly baud: number;
  /** Such as `8N1`. */
  readonly framing: string;
}

export function portSettings(
  path: string,
  { baud = 9600, framing = '8N1' }: { baud?: number; framing?: string },
): PortSettings {
  return { path, baud, framing };
}
