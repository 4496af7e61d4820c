import { readdirSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { backOff } from '../../../../core/extras/back-off.js';
import { Program, runProgram } from '../../system/program.js';
import type { Bias } from '../access.js';
import { type Line, withAdvice } from '../lines.js';

/** A line, and the major version of the tools that reach it. Their flags and output differ. */
export type ToolLine = Pick<Line, 'chip' | 'offset'> & { readonly version: 1 | 2 };

/** Ample for a tool that answers in milliseconds. */
const TOOL_TIME_LIMIT = 10_000;
/** After this long, `gpioinfo` is asked whether a tool has its line. */
const ASK_AFTER = 1000;

function biasFlags({ version }: ToolLine, bias: Bias): string[] {
  if (bias === undefined) return [];
  return [`--bias=${bias !== 'none' ? bias : version === 1 ? 'disable' : 'disabled'}`];
}

function target({ version, chip, offset }: ToolLine, high?: boolean): string[] {
  return [version === 1 ? chip : `--chip=${chip}`, high === undefined ? `${offset}` : `${offset}=${Number(high)}`];
}

/** The arguments for each job. */
export const ARGUMENTS = {
  read: (line: ToolLine, bias: Bias): string[] => [
    ...(line.version === 1 ? [] : ['--numeric']),
    ...biasFlags(line, bias),
    ...target(line),
  ],
  watch: (line: ToolLine, bias: Bias, only?: 'rising' | 'falling'): string[] => [
    ...(line.version === 1 ? ['--line-buffered', '--format=%e %s %n'] : ['--banner', '--format=%e %S']),
    ...(only === undefined ? [] : [line.version === 1 ? `--${only}-edge` : `--edges=${only}`]),
    ...biasFlags(line, bias),
    ...target(line),
  ],
  hold: (line: ToolLine, high: boolean): string[] => [
    line.version === 1 ? '--mode=wait' : '--banner',
    ...target(line, high),
  ],
};

export async function runTool(tool: string, args: readonly string[]): Promise<string> {
  try {
    return String(await runProgram(tool, args, AbortSignal.timeout(TOOL_TIME_LIMIT)));
  } catch (error) {
    throw withAdvice(error);
  }
}

/** Reads what `gpioinfo` prints, in either version. `chips` is what `gpiodetect` prints. */
export function parseLines(info: string, chips: string): Line[] {
  const labels = new Map([...chips.matchAll(/^(\S+) \[(.*)\] \(/gm)].map(([, chip, label]) => [chip, label]));
  // Version 1 lists a chip twice if it has a link, as a Pi 5 has in gpiochip4.
  const lines = new Map<string, Line>();
  let chip = '';
  for (const printed of info.split('\n')) {
    chip = /^(\S+) - \d+ lines:/.exec(printed)?.[1] ?? chip;
    const [, offset, name, rest = ''] = /^\s+line +(\d{1,5}):\s+(?:"([^"]*)"|unnamed)\s(.*)/.exec(printed) ?? [];
    if (offset === undefined || chip === '') continue;
    const [, quoted, kernel] = /(?:^|consumer=)(?:"([^"]*)"|(kernel))/.exec(rest.trim()) ?? [];
    const label = labels.get(chip) ?? chip;
    lines.set(`${chip} ${offset}`, { chip, label, offset: Number(offset), name, consumer: quoted ?? kernel });
  }
  return [...lines.values()];
}

/** Whether a process has the kernel's handle on a line, as version 1 gets it. Asking starts no process. */
function hasHandle(pid: number | undefined): boolean {
  try {
    const folder = `/proc/${pid}/fd`;
    return readdirSync(folder).some((entry) => /gpio-(linehandle|event)$/.test(readlinkSync(`${folder}/${entry}`)));
  } catch {
    return false;
  }
}

async function isHeld(line: ToolLine): Promise<boolean> {
  const lines = parseLines(await runTool('gpioinfo', [line.chip]), '');
  return lines.some(({ offset, consumer }) => offset === line.offset && consumer !== undefined);
}

/** A tool that holds a line for as long as it runs. The kernel ends it with the daemon. */
export class Helper extends Program {
  /** Rejects when it ends. */
  readonly lost = this.failure().catch((error) => Promise.reject(withAdvice(error)));
  private readonly spoken: Promise<true>;

  constructor(tool: string, args: readonly string[], { waiting = false, print = (_text: string): void => {} } = {}) {
    let spoke = (): void => {};
    const output = (chunk: Buffer): void => {
      spoke();
      print(String(chunk));
    };
    super(tool, args, { tied: true, waiting, output });
    this.spoken = new Promise((resolve) => (spoke = () => resolve(true)));
    this.lost.catch(() => {});
  }

  /** Resolves once it has the line, and else ends it. Version 2 says so, and version 1 has to be looked at. */
  async holds(line: ToolLine): Promise<void> {
    const began = performance.now();
    const waited = (): number => performance.now() - began;
    try {
      for (let looks = 0; ; looks++) {
        if (await Promise.race([this.lost, this.spoken, sleep(backOff(looks, 2, 20), false)])) return;
        if (line.version === 1 && hasHandle(this.pid)) return;
        // A tool behind a wrapper or with rights of its own shows no handle.
        const looking = line.version === 1 && waited() > ASK_AFTER && isHeld(line).catch(() => false);
        if (await Promise.race([this.lost, looking])) return;
        if (waited() > TOOL_TIME_LIMIT) throw new Error(`${this.name} did not get hold of the line in time`);
      }
    } catch (error) {
      await this.kill();
      throw error;
    }
  }
}
