import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineSplitter } from '../../../src/adapters/serial/lines.js';
import { sttyArguments } from '../../../src/adapters/serial/port.js';
import { SEED } from '../../device/definitions.js';

function split(chunks, skipped) {
  const lines = [];
  const splitter = new LineSplitter(({ bytes, dropped }) => lines.push(dropped ?? String(bytes)));
  if (skipped) splitter.skip(Buffer.from(skipped));
  for (const chunk of chunks) splitter.push(Buffer.from(chunk), 8);
  return lines;
}

test('lines are the same wherever the bytes are cut, and no part of a long or damaged one gets through', () => {
  const bytes = Buffer.from('21.5\r\n\n°C\r12345678\n123456789012345678901\n2\x001.5\nlast\nunfinis');
  fc.assert(
    fc.property(fc.array(fc.nat(bytes.length)), (cuts) => {
      const ends = [...cuts.sort((a, b) => a - b), bytes.length];
      const chunks = ends.map((end, at) => bytes.subarray(ends[at - 1] ?? 0, end));
      expect(split(chunks)).toEqual(['21.5', '°C', '12345678', 'long', 'damaged', 'last']);
    }),
    SEED,
  );
});

test('the tail of a line whose start was passed over is no line', () => {
  expect([split(['1.5\n22\n'], '20\n2'), split(['21.5\n'], '20\n')]).toEqual([['22'], ['21.5']]);
});

// A pseudo-terminal takes neither parity nor 7 bits.
test.each([
  ['8N1', 'cs8 -parenb -cstopb'],
  ['7E1', 'cs7 parenb -parodd -cstopb'],
  ['8O2', 'cs8 parenb parodd cstopb'],
])('the framing %s is set as %s', (framing, flags) => {
  expect(sttyArguments({ path: '/dev/ttyS0', baud: 9600, framing }).join(' ').endsWith(flags)).toBe(true);
});
