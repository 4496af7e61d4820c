import { suggest } from '../../../core/extras/suggest.js';
import { causeOf } from '../../../device/problem.js';

export interface Line {
  /** Such as `gpiochip0`. The number differs between boards and kernels. */
  readonly chip: string;
  readonly label: string;
  readonly offset: number;
  readonly name?: string;
  /** Who holds it. */
  readonly consumer?: string;
}

/** A line as a device file names it. */
export interface LineName {
  readonly gpio: string | number;
  readonly chip?: string;
}

/** The chips behind a Raspberry Pi's header, whose offsets are the BCM numbers. */
const HEADER_CHIP = /^pinctrl-(?:rp1|bcm2835|bcm2711)$/;
const IN_CONTAINER = 'a container needs /dev/gpiochip0 under "devices:"';

/** A failure of the kernel or of a gpiod tool, with what to do about it. */
export function withAdvice(error: unknown): Error {
  const cause = causeOf(error);
  if (/^gpio\w+ is not installed/.test(cause)) return new Error(`${cause}; run: sudo apt install gpiod`);
  if (/permission denied|not permitted/i.test(cause))
    return new Error(`${cause}; run: sudo usermod -aG gpio $USER, and log in again (${IN_CONTAINER})`);
  if (/busy/.test(cause)) return new Error(`${cause}; run gpioinfo to see what holds the line, and stop that`);
  return new Error(cause);
}

/** What a device file calls the line. Older Pi kernels name some header pins for their other job, such as `TXD1`. */
export function nameOf(line: Line): string | undefined {
  return HEADER_CHIP.test(line.label) && line.offset < 28 ? `GPIO${line.offset}` : line.name;
}

export function pickLine(all: readonly Line[], { gpio, chip }: LineName): Line {
  if (all.length === 0) throw new Error(`this computer has no GPIO chip (${IN_CONTAINER})`);
  const labelsOf = (lines: readonly Line[]): string => [...new Set(lines.map(({ label }) => label))].join(', ');
  const lines = all.filter((line) => [undefined, line.label, line.chip].includes(chip));
  if (lines.length === 0) throw new Error(`no GPIO chip is labelled "${chip}"; choose from ${labelsOf(all)}`);
  const wanted = String(gpio).toLowerCase();
  const found = lines.filter((line) =>
    [line.name, nameOf(line), chip && String(line.offset)].some((name) => name?.toLowerCase() === wanted),
  );
  if (found[0] !== undefined && found.length === 1) return found[0];
  if (found.length > 1) throw new Error(`several lines are named ${gpio}; add "chip", one of ${labelsOf(found)}`);
  // A neighbouring number is another pin, not a misspelling.
  const hint = /^(?:gpio)?\d+$/.test(wanted)
    ? ''
    : suggest(
        String(gpio),
        lines.map((line) => nameOf(line) ?? ''),
      );
  throw new Error(`there is no line ${gpio} on ${labelsOf(lines)}${hint || '; "ufsm sensors" lists the lines'}`);
}
