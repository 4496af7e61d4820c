import type { Environment } from '../../expression/environment.js';
import { numeric } from '../../expression/values.js';
import type { ConfigNode } from '../compile/config-node.js';
import { compileValue, opaque, refusePromise } from '../compile/formula.js';
import type { Names } from '../compile/names.js';
import type { Computed, State } from '../device.js';
import type { Level, Output } from '../output.js';
import { causeOf, quote } from '../problem.js';
import { describe } from '../schema/diagnostic.js';

/** The level that a value stands for, or undefined for no value. Throws if the output cannot take it. */
function levelOf(value: unknown, { name, safe, range }: Output, isFixed = false): Level | undefined {
  if (value === undefined || value === null) return undefined;
  if (range !== undefined) {
    const { min, max, clamps } = range;
    const number = numeric(value);
    if (number !== undefined && ((clamps && !isFixed) || (number >= min && number <= max)))
      return Math.min(max, Math.max(min, number));
    throw new Error(`the level of ${quote(name)} is a number from ${min} to ${max}, not ${describe(value)}`);
  }
  if (typeof safe === 'boolean') {
    if (typeof value === 'boolean') return value;
    if (typeof value === 'string' && /^(on|off)$/i.test(value)) return value.toLowerCase() === 'on';
    throw new Error(`${quote(name)} is a switch, so its level is on or off, not ${describe(value)}`);
  }
  // Otherwise "0" would count as on where 0 is safe.
  if (typeof value === 'string') return numeric(value) === safe ? safe : value;
  if (numeric(value) !== undefined) return numeric(safe) === value ? safe : Number(value);
  throw new Error(`${quote(name)} is no switch, so its level is a number or text, not ${describe(value)}`);
}

/** A level is worked out anew after each step and when the clock changes it, so it may read nothing else. */
function levelEnvironment(names: Names): Environment {
  const { variables, absent } = names.environment();
  return {
    variables: new Map([...variables].filter(([name]) => name !== 'event')),
    absent: new Map([
      ...absent,
      ['event', 'is not known in a level, which outlasts the event; "set" a field of the data, and use that'],
    ]),
  };
}

function compileLevel(node: ConfigNode, output: Output, names: Names): Level | Computed<Level | undefined> | undefined {
  const code = typeof node.value === 'function' ? names.handler.code(node.value) : undefined;
  if (code !== undefined) {
    return opaque(code, node, (result) => {
      refusePromise(result, 'a level');
      return levelOf(result, output);
    });
  }
  if (typeof node.value === 'object')
    return node.report(
      `the level of ${node.label} is on, off, a number, text or an expression, not ${describe(node.value)}`,
    );
  const expression = compileValue(node, levelEnvironment(names));
  if (expression === undefined) return undefined;
  const { text, type, secret, paths, evaluate } = expression;
  if (secret) return node.report('a level is shown to everyone, so it cannot read a secret');
  const isSwitch = typeof output.safe === 'boolean';
  try {
    if (paths?.length === 0) return levelOf(evaluate(undefined), output, true) ?? output.safe;
  } catch (error) {
    return node.report(causeOf(error));
  }
  if (type === 'list' || type === 'map' || type === (isSwitch ? 'number' : 'boolean')) {
    const wanted = isSwitch ? 'true or false, as in data.level > 0' : 'a number or text';
    return node.report(`the level of ${node.label} must be ${wanted}`);
  }
  return { text, opaque: false, test: expression, evaluate: (event, step) => levelOf(evaluate(event, step), output) };
}

/** A state's `outputs`. */
export function compileLevels(node: ConfigNode, names: Names): State['outputs'] {
  const levels = new Map<string, Level | Computed<Level | undefined>>();
  if (Array.isArray(node.value) || typeof node.value === 'string') {
    node.report(`a state's "outputs" gives each a level, as in { ${[...names.outputs.keys()][0] ?? 'relay'}: on }`);
    return levels;
  }
  for (const [name, body] of node.entries()) {
    const output = body.value === undefined ? undefined : names.output(name, body, 'key');
    const level = output && compileLevel(body, output, names);
    if (level !== undefined) levels.set(name, level);
  }
  return levels;
}
