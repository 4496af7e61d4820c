import { LINE, lineProblems } from '../sources/gpio/keys.js';
import { lineKind } from './kind.js';

export const gpio = lineKind({
  keys: LINE,
  describe: ({ gpio, chip, activeLow = false }) => ({
    address: { gpio, chip, activeLow },
    target: chip === undefined ? `${gpio}` : `${chip} ${gpio}`,
    problems: lineProblems({ gpio, chip }),
  }),
  hold: async (line, on, report) => (await import('../sources/gpio/output.js')).startGpioOutput(line, on, report),
});
