import { z } from 'zod';
import { PORT } from '../serial/keys.js';
import { fault, inputKind, type ParsedKeys } from './kind.js';

const KEYS = {
  serial: z
    .string()
    .regex(/^\/[^\0]+$/, 'write the whole path of the port, such as /dev/ttyUSB0')
    .describe('A serial port, such as /dev/ttyUSB0. Each line from it is a value.'),
  ...PORT,
  format: z
    .enum(['text', 'json'])
    .optional()
    .describe('Whether each line is text, or must be JSON. Default: JSON where it is, else text.'),
  maxLength: z.int().min(1).max(65_536).optional().describe('The longest line, in bytes. Default: 1024.'),
  fault,
};

export type SerialSource = ParsedKeys<typeof KEYS>;

export const serial = inputKind({
  keys: KEYS,
  gives: 'value',
  describe: (source) => ({ source, label: `serial ${source.serial}` }),
  start: async (host, source) => (await import('../serial/input.js')).startSerialInput(host, source),
});
