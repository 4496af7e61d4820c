import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeNumber, encodeNumber, NUMBER_TYPES, TYPE_RANGES } from '../../../src/adapters/modbus/numbers.js';
import { checkDevices } from '../../../src/tools/check/check.js';
import { device, mistakes, SEED } from '../../device/definitions.js';
import { outputOf, withOutput } from '../../device/outputs/written.js';

const withInput = (keys) => `name: x\ninitial: a\nstates: [a]\nevents: [go]\ninputs: [{ ${keys}, event: go }]`;

test.each([
  ['modbus: plc', 'needs an address, as "coil", "discrete", "holding" or "input"'],
  ['modbus: "tcp://plc", coil: 0', 'write a host such as'],
  ['modbus: "plc:70000", coil: 0', 'write a host such as'],
  ['modbus: plc, coil: 0, holding: 1', '"holding" and "coil" are two addresses'],
  ['modbus: plc, holding: 400001', '65535'],
  ['modbus: plc, holding: 0x10000', '65535'],
  ['modbus: plc, holding: 2000H', 'such as 256 or 0x100'],
  ['modbus: plc, coil: 0, scale: 2', '"scale" is for a register'],
  ['modbus: plc, discrete: 0, median: 3', '"median" is for a register'],
  ['modbus: plc, input: 0, wordOrder: little', 'needs a "type" of 32 bits'],
  ['modbus: plc, input: 0, type: float, wordOrder: little', 'float32'],
  ['modbus: plc, input: 65535, type: int32', 'is the last register'],
  ['modbus: plc, input: 0, baud: 9600', '"baud" is for a serial port'],
  ['modbus: /dev/ttyUSB0, input: 0, baud: 9601', 'the baud rate must be one of'],
  ['modbus: /dev/ttyUSB0, input: 0, framing: 7E1', 'needs 8 data bits'],
  ['modbus: /dev/ttyUSB0, input: 0, unit: 0', 'cannot be 0 with RTU'],
  ['modbus: /dev/ttyUSB0, input: 0, protocol: tcp', 'is always rtu'],
  ['serial: ttyUSB0', 'write the whole path'],
  ['serial: /dev/ttyUSB0, framing: 9N1', 'such as 8N1'],
])('the input { %s } is refused: %s', (keys, message) => {
  expect(mistakes(withInput(keys))).toEqual([expect.stringContaining(message)]);
});

test.each([
  ['modbus: plc', '', 'needs an address, as "coil" or "holding"'],
  ['modbus: plc, input: 0', '', 'unknown key "input"'],
  ['modbus: plc, holding: 0', '', 'takes numbers, so it needs "safe"'],
  ['modbus: plc, holding: 0, safe: -1', '', 'from 0 to 65535'],
  ['modbus: plc, holding: 0, safe: 0, scale: 0', '', '"scale" cannot be 0'],
  ['modbus: plc, holding: 0, safe: 0, pulse: true', '', 'needs a switch'],
  ['modbus: plc, holding: 0, on: 70000', '', 'from 0 to 65535'],
  ['modbus: plc, holding: 0, on: 0', '', 'the same payload'],
  ['modbus: plc, holding: 0, on: 1, activeLow: true', '', '"activeLow" is for a coil'],
  ['modbus: plc, holding: 0, on: 256, confirm: { on: 0 }', '', 'the same report'],
  ['modbus: plc, coil: 0, on: 1', '', '"on" is for a register'],
  ['modbus: plc, coil: 0, confirm: { mqtt: a }', '', 'unknown key "mqtt"'],
  ['modbus: plc, coil: 0, cutoff: 1m', '', '"cutoff" needs a timer'],
  ['modbus: plc, coil: 0, frequency: 1', '', '"frequency" does not go with "modbus", only with "pwm"'],
  ['modbus: plc, holding: 0, safe: 0, scale: 0.1', '{ outputs: { relay: 7000 } }', 'a number from 0 to 6553.5, not'],
  ['pwm: 0', '', 'needs "frequency"'],
  ['pwm: 0, frequency: 50, chip: ../x', '', 'write the name of a chip'],
  ['pwm: 0, frequency: 50', '{ outputs: { relay: 101 } }', 'a number from 0 to 100'],
  ['pwm: 0, frequency: 50', '{ outputs: { relay: on } }', 'a number from 0 to 100'],
])('the output { %s } with the state "%s" is refused: %s', (keys, state, message) => {
  expect(mistakes(withOutput(`{ ${keys} }`, state))).toContainEqual(expect.stringContaining(message));
});

test('a framing that YAML reads as a number is understood', () => {
  const framings = ['8E1', '8E2', '8n2'].map(
    (framing) =>
      outputOf(`{ modbus: /dev/ttyUSB0, coil: 0, framing: ${framing} }`).wire().register.address.point.wire.framing,
  );
  expect(framings).toEqual(['8E1', '8E2', '8N2']);
});

test('a unit may be hexadecimal, and an address that may or may not be is refused', () => {
  expect(outputOf('{ modbus: plc, unit: 0x1F, coil: 0 }').wire().target).toBe('modbus plc:502 unit 31 coil 0');
  expect(mistakes(withOutput('{ modbus: plc, coil: 0010 }'))).toEqual([expect.stringContaining('no zero in front')]);
});

test('two outputs on one address are found, however it is spelt and though they only overlap', () => {
  const [wide, narrow] = [
    '{ modbus: PLC, holding: 4, type: int32, safe: 0 }',
    '{ modbus: "plc:502", unit: 1, holding: 5, safe: 0 }',
  ];
  expect(mistakes(withOutput(`${wide}\n  other: ${narrow}`))).toEqual([
    expect.stringContaining('"relay" already drives this'),
  ]);
  const rules = (other) =>
    checkDevices([device(withOutput(wide)), device(withOutput(other).replace('name: x', 'name: y'))], []).findings.map(
      ({ rule }) => rule,
    );
  expect(rules(narrow)).toContain('shared-output');
  expect(rules(narrow.replace('unit: 1', 'unit: 2'))).not.toContain('shared-output');
});

test('any number that a type holds comes back from its registers', () => {
  const encodings = fc.record({ type: fc.constantFrom(...NUMBER_TYPES), wordOrder: fc.constantFrom('big', 'little') });
  fc.assert(
    fc.property(encodings, fc.double({ min: 0, max: 1, noNaN: true }), (encoding, part) => {
      const [min, max] = TYPE_RANGES[encoding.type];
      const held = encoding.type === 'float32' ? Math.fround : (number) => Math.round(number) + 0;
      const number = held(min + part * (max - min));
      expect(held(decodeNumber(encodeNumber(number, encoding), encoding))).toBe(number);
    }),
    SEED,
  );
});
