import {
  OUTPUT_KINDS,
  type OutputDescription,
  type OutputKind,
  type OutputKindName,
  type RegisterDescription,
} from '../../adapters/outputs/registry.js';
import type { ConfigNode } from '../compile/config-node.js';
import type { Names } from '../compile/names.js';
import type { Level, Wiring } from '../output.js';
import { comparable } from '../report.js';
import { CHECK_EVERY, type OutputKeys, outputConfirmSchema } from '../schema/outputs.js';
import type { OutputRoute } from './publish.js';

export const isDirect = (key: string): key is OutputKindName => Object.hasOwn(OUTPUT_KINDS, key);

const isRegister = (described: OutputDescription<object>): described is RegisterDescription<object> =>
  'expected' in described;

/** The keys that go with a kind, of those that not every output has. */
export function directKeys(name: OutputKindName): string[] {
  const kind: OutputKind = OUTPUT_KINDS[name];
  const own = Object.keys(kind.keys).filter((key) => key !== name);
  return 'open' in kind ? [...own, 'every', 'confirm', 'renew', 'manual'] : own;
}

/** Of `confirm`, a register takes the time, and what a switch reads back as if that is not what was written. */
function compileReadBack(
  node: ConfigNode,
  described: RegisterDescription<object>,
): Pick<typeof described, 'within' | 'expected'> {
  const { within, on, off } = outputConfirmSchema.shape;
  const confirm: { within?: number; on?: Level; off?: Level } =
    described.range === undefined ? node.read({ within, on, off }) : node.read({ within });
  for (const key of ['on', 'off'] as const) {
    if (confirm[key] !== undefined && typeof confirm[key] !== 'number')
      node.at(key).report(`"${key}" is the number that is read back when it is ${key}`);
  }
  return {
    within: confirm.within ?? described.within,
    expected: (level) => comparable(String((level ? confirm.on : confirm.off) ?? described.expected(level))),
  };
}

/** An output of a kind that the daemon drives itself. */
export function compileDirect(
  name: OutputKindName,
  node: ConfigNode,
  written: OutputKeys,
  names: Names,
): (OutputRoute & { readonly safe?: number }) | undefined {
  const kind: OutputKind = OUTPUT_KINDS[name];
  if (names.keyed) {
    const [where, what] = name === 'gpio' ? ['GPIO', 'line'] : [`"${name}"`, 'address'];
    return node.report(
      `a keyed device cannot have outputs on ${where}, as all its machines would drive one ${what}`,
      'key',
    );
  }
  const own = Object.fromEntries(Object.entries(written).filter(([key]) => Object.hasOwn(kind.keys, key)));
  const isUnsound = Object.entries(kind.keys).some(
    ([key, { def }]) => own[key] === undefined && (def.type !== 'optional' || node.has(key)),
  );
  if (isUnsound) return undefined;
  const described = kind.describe(own);
  const { target, overlaps, problems = [] } = described;
  for (const { path, message } of problems) node.at(...path).report(message);
  if (problems.length > 0) return undefined;
  const address = { ...described.address, kind: name };
  if (!isRegister(described)) {
    const wiring: Wiring = { target, overlaps, line: address, commands: () => [], expected: String };
    return { filters: [], wire: () => wiring };
  }
  const { within, expected } = compileReadBack(node.at('confirm'), described);
  const wiring: Wiring = {
    target,
    overlaps,
    register: { address, every: written.every ?? CHECK_EVERY, local: described.local },
    commands: (level) => [{ topic: target, payload: described.expected(level), retain: false }],
    report: { topic: target, within },
    expected,
    availability: `${target} availability`,
  };
  return { filters: [], range: described.range, safe: described.safe, wire: () => wiring };
}
