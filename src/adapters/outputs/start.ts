import type { OutputAddress } from '../../device/output.js';
import { causeOf } from '../../device/problem.js';
import type { Exchange, OpenRegister, OutputPorts, StartOutput } from '../../runtime/ports/output.js';
import type { SourceOptions } from '../sources/kind.js';
import type { OutputKind, RegisterDriver } from './kind.js';
import { OUTPUT_KINDS } from './registry.js';

const KINDS = new Map<string, OutputKind>(Object.entries(OUTPUT_KINDS));

/** An address without a kind was stored when there was only one. */
const kindOf = ({ kind = 'gpio' }: OutputAddress): OutputKind | undefined => KINDS.get(kind);

const unknownKind = ({ kind }: OutputAddress): Error => new Error(`this version of ufsm cannot drive "${kind}"`);

export const startOutput: StartOutput = async (line, on, report) => {
  const kind = kindOf(line);
  if (kind === undefined || !('hold' in kind)) throw unknownKind(line);
  return kind.hold(line, on, report);
};

async function openDriver(address: OutputAddress, options: SourceOptions): Promise<RegisterDriver> {
  const kind = kindOf(address);
  if (kind === undefined || !('open' in kind)) throw unknownKind(address);
  return kind.open(address, options);
}

function registersOf(options: SourceOptions): OpenRegister {
  return (address) => {
    let driver: RegisterDriver | undefined;
    const run = async ({ level, safe, signal }: Exchange): Promise<string> => {
      driver ??= await openDriver(address, options);
      const access = { signal, purpose: level === undefined ? 'check' : safe ? 'safe' : 'level' } as const;
      signal.throwIfAborted();
      if (level !== undefined) await driver.write(level, access);
      return driver.read(access);
    };
    return {
      exchange: (exchange, done) =>
        void run(exchange).then(
          (reported) => done({ reported }),
          (error) => done({ failure: causeOf(error) }),
        ),
      close: async () => driver?.close(),
    };
  };
}

/** The options of a runtime by which it drives real hardware. Only the code of the kinds in use is loaded. */
export function outputPorts({ sysfs = '/sys' }: Partial<SourceOptions> = {}): OutputPorts {
  return { startOutput, openRegister: registersOf({ sysfs }) };
}
