import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf } from '../../../device/problem.js';
import type { GpioAccess, OpenGpio } from './access.js';
import { CONSUMER } from './kernel/uapi.js';
import { type Line, type LineName, pickLine } from './lines.js';

/** What holds a line for a daemon. Each ends with that daemon, but a helper a moment later. */
const OWN_HOLDERS = [CONSUMER, 'gpioset', 'gpiomon', 'gpioget'];
const LONGEST_DEATH = 2000;
const LOOK_AGAIN = 50;

/** The line does not exist, or belongs to something else. So no level of ufsm's can have been left on it. */
export class ForeignLine extends Error {}

/** A line stays claimed here while it is lost or between two gpiod processes, when the kernel would hand it to anyone. */
const claims = new Map<string, LineClaim>();

/** One input's or output's right to a line, within this daemon. */
export class LineClaim {
  constructor(
    private readonly wanted: LineName,
    private readonly open: OpenGpio,
  ) {}

  /** Finds the line, and throws unless it is free. It waits a little for the helper of a daemon that has just died. */
  async take(): Promise<{ access: GpioAccess; line: Line }> {
    const { gpio } = this.wanted;
    const deadline = performance.now() + LONGEST_DEATH;
    for (;;) {
      const began = performance.now();
      const access = await this.open();
      const line = this.pick(access);
      const { chip, offset, consumer } = line;
      const key = `${chip} ${offset}`;
      if ((claims.get(key) ?? this) !== this)
        throw new ForeignLine(
          `the line ${gpio} is busy: another input or output has it; give each line to one of them`,
        );
      if (consumer === undefined) {
        this.release();
        claims.set(key, this);
        return { access, line };
      }
      const busy = `the line ${gpio} is busy: "${consumer}" holds it; stop that program, or remove its overlay`;
      if (!OWN_HOLDERS.includes(consumer)) throw new ForeignLine(busy);
      if (began > deadline) throw new Error(busy);
      await sleep(LOOK_AGAIN);
    }
  }

  release(): void {
    for (const [key, owner] of claims) if (owner === this) claims.delete(key);
  }

  private pick({ lines, unlisted }: GpioAccess): Line {
    try {
      return pickLine(lines, this.wanted);
    } catch (error) {
      throw unlisted === undefined
        ? new ForeignLine(causeOf(error))
        : new Error(`${causeOf(error)}; also, ${unlisted}`);
    }
  }
}
