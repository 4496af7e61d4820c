import { suggest } from '../../core/extras/suggest.js';
import { type SecretValues, secretsIn } from '../../expression/secrets/markers.js';
import { ACTION_KINDS } from '../actions/registry.js';
import type { ConfigNode } from '../compile/config-node.js';
import { DeviceError, type Path, quote } from '../problem.js';
import { readSecrets, secretsFileFor, variableFor } from './file.js';

/** The secrets that a device names. */
export interface DeviceSecrets {
  readonly values: SecretValues;
  /** The names of those that its requests may carry. */
  readonly sent: ReadonlySet<string>;
}

const MAX_DEPTH = 200;
const PARTS = new Set<unknown>(['states', 'transitions', 'inputs']);
/** The keys whose text is neither stored in a machine nor shown unmasked. */
const KEYS = new Set<unknown>(['publish', 'mqtt', 'equals', 'http', 'log', 'when', 'valid', 'canEnter', 'canExit']);
const READ_BY_CODE = /\.secret\(\s*["'`]([\w.-]+)["'`]\s*\)/g;

interface Mention {
  readonly name: string;
  readonly path: Path;
  /** Whether it is in an action that makes a request. */
  readonly sent: boolean;
  readonly byCode?: true;
}

const makesRequest = (value: object): boolean =>
  Object.entries(ACTION_KINDS).some(([key, { makesRequests }]) => makesRequests && Object.hasOwn(value, key));

/** A map in a YAML file may have the key `_zod` too, but never a function. */
const isSchema = (value: object): boolean => typeof Object(Reflect.get(value, '_zod')).run === 'function';

function mentionsIn(spec: unknown): Mention[] {
  const found: Mention[] = [];
  const path: (string | number)[] = [];
  const above = new Set<unknown>();
  const visit = (value: unknown, inRequest: boolean): void => {
    if (typeof value === 'string')
      for (const name of secretsIn(value)) found.push({ name, path: [...path], sent: inRequest });
    if (typeof value === 'function') {
      for (const [, name = ''] of Function.prototype.toString.call(value).matchAll(READ_BY_CODE))
        found.push({ name, path: [], sent: true, byCode: true });
    }
    // A zod schema is large, and holds nothing of the kind.
    if (typeof value !== 'object' || value === null || isSchema(value) || above.has(value) || path.length > MAX_DEPTH)
      return;
    const sent = inRequest || (path[0] !== 'inputs' && makesRequest(value));
    above.add(value);
    for (const [key, part] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      path.push(key);
      visit(part, sent);
      path.pop();
    }
    above.delete(value);
  };
  visit(spec, false);
  return found;
}

function isAllowed({ path, sent }: Mention): boolean {
  if (!PARTS.has(path[0])) return false;
  if (sent || path.includes('payload') || path.includes('headers')) return true;
  return KEYS.has(path.at(-1)) && !['data', 'set', 'outputs'].includes(String(path.at(-2)));
}

/** Gives made-up values for the secrets that a definition names. */
export type StandIns = (definition: ConfigNode) => SecretValues;

let standIns: StandIns | undefined;

/** Runs `compile`, which must not wait. With `given`, it reads no secret. */
export function withStandIns<Result>(given: StandIns | undefined, compile: () => Result): Result {
  const outer = standIns;
  standIns = given;
  try {
    return compile();
  } finally {
    standIns = outer;
  }
}

/** Reads the secrets that a definition names, and reports those that are missing or misplaced. Undefined if it names none. */
export function gatherSecrets(root: ConfigNode): DeviceSecrets | undefined {
  const madeUp = standIns?.(root);
  const mentions = mentionsIn(root.value);
  if (mentions.length === 0) return undefined;
  const file = secretsFileFor(root.findings.file);
  let entries: ReadonlyMap<string, string | undefined> | undefined = madeUp;
  const values = new Map<string, string>();
  const before = root.findings.count;
  for (const mention of mentions) {
    const { name, path, byCode } = mention;
    const node = root.at(...path);
    const fromVariable = madeUp ? undefined : process.env[variableFor(name)];
    try {
      if (!fromVariable) entries ??= readSecrets(file);
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      for (const problem of error.problems) root.findings.add(problem);
      root.findings.throwAny();
    }
    const value = fromVariable || entries?.get(name);
    if (value) values.set(name, value);
    // What looks like `step.secret` may be another object's method, so a missing one fails only the step that asks.
    if (byCode) continue;
    if (!isAllowed(mention)) {
      const places = 'a URL, a header, a payload, the topic of an action or an input, or a "when"';
      node.report(`the secret ${quote(name)} would be stored or shown here; a secret can be in ${places}`);
    } else if (!value && entries?.has(name)) {
      node.report(`the secret ${quote(name)} in ${file} is empty or is no text; put its value in quotes`);
    } else if (!value) {
      const hint = suggest(name, entries?.keys() ?? []) || `; add it to ${file}, or set ${variableFor(name)}`;
      node.report(`there is no secret ${quote(name)}${hint}`);
    }
  }
  // Any further mistake would be about a marker that has no value.
  if (root.findings.count > before) root.findings.throwAny();
  return { values, sent: new Set(mentions.flatMap(({ name, sent }) => (sent ? name : []))) };
}
