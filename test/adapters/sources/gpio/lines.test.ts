import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ARGUMENTS, parseLines } from '../../../../src/adapters/sources/gpio/gpiod/tools.js';
import { pickLine } from '../../../../src/adapters/sources/gpio/lines.js';
import { describeWith } from '../../../support/programs.js';

const CHIPS = 'gpiochip0 [pinctrl-bcm2835] (54 lines)\ngpiochip1 [mcp23017] (16 lines)\n';
const INFO = {
  1: `gpiochip0 - 54 lines:
\tline   4:  "GPIO_GCLK" "onewire@0" output active-high [used open-drain]
\tline  14:       "TXD1"       unused   input  active-high 
\tline  40:     "RELAY"       kernel   input  active-high [used]
gpiochip1 - 16 lines:
\tline   0:      unnamed       unused   input  active-high 
\tline   1:      "RELAY"       unused   input  active-high 
`,
  2: `gpiochip0 - 54 lines:
\tline   4:\t"GPIO_GCLK"     \toutput drive=open-drain consumer="onewire@0"
\tline  14:\t"TXD1"          \tinput
\tline  40:\t"RELAY"         \tinput consumer="kernel"
gpiochip1 - 16 lines:
\tline   0:\tunnamed         \tinput
\tline   1:\t"RELAY"         \tinput
`,
};
const lines = parseLines(INFO[1], CHIPS);

test.each([1, 2])('the listing of gpiod %i gives each line with its chip, name and holder', (version) => {
  expect(parseLines(INFO[version], CHIPS).map((line) => Object.values(line))).toEqual([
    ['gpiochip0', 'pinctrl-bcm2835', 4, 'GPIO_GCLK', 'onewire@0'],
    ['gpiochip0', 'pinctrl-bcm2835', 14, 'TXD1', undefined],
    ['gpiochip0', 'pinctrl-bcm2835', 40, 'RELAY', 'kernel'],
    ['gpiochip1', 'mcp23017', 0, undefined, undefined],
    ['gpiochip1', 'mcp23017', 1, 'RELAY', undefined],
  ]);
});

test('a chip that is listed twice counts once', () => {
  expect(parseLines(INFO[1] + INFO[1], CHIPS)).toEqual(lines);
});

test.each([
  [{ gpio: 'txd1' }, 'gpiochip0', 14],
  [{ gpio: 'GPIO14' }, 'gpiochip0', 14],
  [{ gpio: 0, chip: 'mcp23017' }, 'gpiochip1', 0],
  [{ gpio: 'RELAY', chip: 'gpiochip1' }, 'gpiochip1', 1],
])('%j is on %s at %i', (name, chip, offset) => {
  expect(pickLine(lines, name)).toMatchObject({ chip, offset });
});

test.each([
  [{ gpio: 'RELAY' }, 'several lines are named RELAY; add "chip", one of pinctrl-bcm2835, mcp23017'],
  [{ gpio: 'GPIO1' }, 'there is no line GPIO1 on pinctrl-bcm2835, mcp23017; "ufsm sensors" lists the lines'],
  [{ gpio: 'GPOI14' }, 'did you mean "GPIO14"?'],
  [{ gpio: 0, chip: 'pcf8574' }, 'no GPIO chip is labelled "pcf8574"; choose from pinctrl-bcm2835, mcp23017'],
])('%j is refused with the choices', (name, message) => {
  expect(() => pickLine(lines, name)).toThrow(message);
});

test('a damaged listing gives only lines with a chip and an offset', () => {
  const property = fc.property(fc.nat(INFO[2].length), fc.nat(30), fc.string(), (at, cut, inserted) =>
    parseLines(INFO[2].slice(0, at) + inserted + INFO[2].slice(at + cut), CHIPS).every(
      ({ chip, offset }) => chip !== '' && Number.isInteger(offset),
    ),
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

describeWith('gpioget', 'the installed gpiod tools', () => {
  const complaint = (tool, args) =>
    spawnSync(tool, args, { encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } }).stderr;

  test('accept every argument list, and fail only for want of the chip', () => {
    const version = spawnSync('gpioget', ['--version'], { encoding: 'utf8' }).stdout.includes(') v1.') ? 1 : 2;
    const line = { version, chip: 'no-such-chip', offset: 17 };
    const NO_CHIP = /^\S+ (error .*: No such file or directory|cannot find GPIO chip .*)\n$/;
    for (const bias of [undefined, 'pull-up', 'pull-down', 'none']) {
      expect(complaint('gpioget', ARGUMENTS.read(line, bias))).toMatch(NO_CHIP);
      expect(complaint('gpiomon', ARGUMENTS.watch(line, bias))).toMatch(NO_CHIP);
    }
    for (const only of ['rising', 'falling'])
      expect(complaint('gpiomon', ARGUMENTS.watch(line, undefined, only))).toMatch(NO_CHIP);
    expect(complaint('gpioset', ARGUMENTS.hold(line, true))).toMatch(NO_CHIP);
    expect(complaint('gpioset', ARGUMENTS.hold({ ...line, version: 3 - version }, true))).not.toMatch(NO_CHIP);
  });
});
