import type { Channel } from './channel.js';

const FILES = '/sys/kernel/debug/pi_header';

/** The voltage on a pin, whatever `activeLow` makes of it. */
export type Level = 0 | 1;

export interface LineState {
  readonly level: Level;
  readonly output: boolean;
  readonly claimed: boolean;
}

export interface PwmState {
  readonly enabled: boolean;
  /** Nanoseconds, as is `duty`. */
  readonly period: number;
  readonly duty: number;
}

export interface Change {
  /** `input` and `output` are changes of direction. */
  readonly what: 'claim' | 'release' | 'edge' | 'input' | 'output';
  readonly line: number;
  readonly level: Level;
  /** Milliseconds since the guest booted. */
  readonly at: number;
  /** The process that caused it. */
  readonly pid: number;
}

function rows(text: string): { what: string; numbers: number[] }[] {
  if (text.includes('overflow')) throw new Error('the timeline is full; call clearTimeline more often');
  const lines = text.split('\n').filter((line) => line !== '');
  return lines.map((line) => line.split(' ')).map(([what = '', ...rest]) => ({ what, numbers: rest.map(Number) }));
}

export const parseTimeline = (text: string): Change[] =>
  rows(text).flatMap(({ what, numbers: [line = 0, level, at = 0, pid = 0] }) =>
    // The module writes no other words.
    what === 'pwm' ? [] : { what: what as Change['what'], line, level: level ? 1 : 0, at: at / 1e6, pid },
  );

/** The guest's pins, from the outside: GPIO0 to GPIO27 on gpiochip0, and two channels on pwmchip0. */
export class Header {
  constructor(private readonly agent: () => Channel) {}

  /** Puts a level on a line. An `open` line follows its pull. */
  drive(line: number, level: Level | 'open'): Promise<void> {
    return this.write(`${FILES}/drive`, `${line} ${level === 'open' ? -1 : level} 0 0`);
  }

  /** Drives a line to `from`, then turns it over `edges` times, `apart` milliseconds apart. Resolves after the last. */
  toggle(line: number, { from, edges, apart }: { from: Level; edges: number; apart: number }): Promise<void> {
    return this.write(`${FILES}/drive`, `${line} ${from} ${edges} ${Math.round(apart * 1000)}`);
  }

  async line(line: number): Promise<LineState> {
    const [level, output, claimed] = await this.state('line', line);
    return { level: level ? 1 : 0, output: output === 1, claimed: claimed === 1 };
  }

  async level(line: number): Promise<Level> {
    return (await this.line(line)).level;
  }

  /** What has happened to a line since the boot or `clearTimeline`. */
  async timeline(line: number): Promise<Change[]> {
    return parseTimeline(await this.read('timeline')).filter((change) => change.line === line);
  }

  /** The level after each edge of that timeline. */
  async edges(line: number): Promise<Level[]> {
    return (await this.timeline(line)).flatMap(({ what, level }) => (what === 'edge' ? level : []));
  }

  clearTimeline(): Promise<void> {
    return this.write(`${FILES}/timeline`, '\n');
  }

  async pwm(channel: number): Promise<PwmState & { readonly inverted: boolean }> {
    const [enabled, period = 0, duty = 0, inverted] = await this.state('pwm', channel);
    return { enabled: enabled === 1, period, duty, inverted: inverted === 1 };
  }

  async pwmTimeline(channel: number): Promise<(PwmState & { readonly at: number })[]> {
    return rows(await this.read('timeline')).flatMap(
      ({ what, numbers: [index, enabled, at = 0, , period = 0, duty = 0] }) =>
        what === 'pwm' && index === channel ? { enabled: enabled === 1, period, duty, at: at / 1e6 } : [],
    );
  }

  /** As `dtparam=strict_gpiod`, until the next boot: a released line becomes an input. */
  strict(on: boolean): Promise<void> {
    return this.write('/sys/module/pi_header/parameters/strict', on ? '1' : '0');
  }

  private async state(kind: string, index: number): Promise<number[]> {
    const row = rows(await this.read('state')).find(({ what, numbers }) => what === kind && numbers[0] === index);
    if (row === undefined) throw new Error(`the header has no ${kind} ${index}`);
    return row.numbers.slice(1);
  }

  private read(name: string): Promise<string> {
    return this.agent().ask({ kind: 'read', path: `${FILES}/${name}` });
  }

  private write(path: string, text: string): Promise<void> {
    return this.agent().ask({ kind: 'write', path, text });
  }
}
