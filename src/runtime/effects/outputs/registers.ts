import type { Clock } from '../../../core/clock.js';
import type { Level, OutputRegister } from '../../../device/output.js';
import { nameOf } from '../../observe/errors.js';
import type { Logger } from '../../ports/logger.js';
import type { OpenRegister } from '../../ports/output.js';
import { within } from '../../within.js';
import { type LinkHost, type OutputLink, TRIES } from './link.js';
import { RegisterLink } from './register-link.js';

/** The links whose hardware the daemon writes and reads back itself. What it reads is their report. */
export class Registers implements LinkHost {
  readonly online = true;
  private readonly links = new Map<OutputLink, RegisterLink>();

  constructor(
    readonly clock: Clock,
    private readonly open: OpenRegister | undefined,
    private readonly log: Logger,
  ) {}

  add(link: OutputLink, { address }: OutputRegister, safe: Level): void {
    if (this.open) this.links.set(link, new RegisterLink(link, this.open(address, link.target), safe, this.clock));
  }

  remove(link: OutputLink): void {
    void this.links.get(link)?.close();
    this.links.delete(link);
  }

  enqueue(link: OutputLink): void {
    if (link.level !== undefined) this.links.get(link)?.write(link.level);
  }

  /** Why the hardware does not confirm its level. */
  explain(link: OutputLink): string {
    const { reported, level = '', wiring } = link;
    const failure = this.links.get(link)?.failure;
    return failure ?? `it reads back as ${reported} and not ${wiring.expected(level)}, after ${TRIES} tries`;
  }

  /** Another daemon runs the machines now. What only this computer can reach goes safe, and the rest is left alone. */
  fence(): void {
    for (const [link, held] of [...this.links]) {
      if (link.wiring.register?.local) held.write(held.safe);
      else this.remove(link);
    }
  }

  /** Gives the levels that are pending up to `ms` of real time, and then lets go of everything. */
  async releaseAll(ms: number): Promise<void> {
    const links = [...this.links];
    if (links.length === 0) return;
    this.links.clear();
    await within(ms, Promise.all(links.map(([, held]) => held.drain())));
    for (const [{ address, target }, { owesSafe, failure = 'it does not confirm that' }] of links) {
      if (owesSafe)
        this.log.error(address, `${nameOf(address)}: ${target} cannot be made safe: ${failure}; check it by hand`);
    }
    await within(ms, Promise.all(links.map(([, held]) => held.close())));
  }
}
