import type { StateObject } from '../../core/extras/answer.js';
import { isPromise } from '../../core/handler.js';
import type { Action } from '../action.js';
import type { Computed, GuardVerdict, State } from '../device.js';
import { compileLevels } from '../outputs/levels.js';
import { quote } from '../problem.js';
import { stateSchema, timeoutSchema } from '../schema/device.js';
import { nameProblem } from '../schema/name-problem.js';
import { type Code, name as nameSchema } from '../schema/pieces.js';
import type { Step } from '../step.js';
import { compileActions } from './actions.js';
import { ConfigNode, choices, isMap } from './config-node.js';
import { compileDelay, compileGuard, opaque, refusePromise } from './formula.js';
import type { Names } from './names.js';
import { hasJsonField, withPlainMethods } from './plain-values.js';

const MAX_NESTING = 30;

/** A state, found but not yet compiled. */
export interface Declared {
  readonly path: string;
  readonly parent?: string;
  /** Their own names. */
  readonly children: readonly string[];
  readonly node: ConfigNode;
}

/** The names and bodies of a map, or of a list of names alone. Names that cannot be used are reported and left out. */
export function declarations(node: ConfigNode): [string, ConfigNode][] {
  const entries = Array.isArray(node.value)
    ? node.items().flatMap((item): [string, ConfigNode][] => {
        const name = isMap(item.value)
          ? item.report(`${node.label} is a map of names; remove the "- "`)
          : item.parse(nameSchema);
        return name === undefined ? [] : [[name, new ConfigNode(null, item.findings, item.path)]];
      })
    : node.entries();
  const seen = new Set<string>();
  return entries.filter(([name, body]) => {
    const problem = seen.has(name) ? `${quote(name)} is listed twice` : nameProblem(name);
    seen.add(name);
    if (problem !== undefined) body.report(problem, 'key');
    return problem === undefined;
  });
}

/** Adds the states under `node` to `names` and to `found`, a parent before its children. Returns their own names. */
export function declareStates(node: ConfigNode, names: Names, found: Declared[], parent?: string): string[] {
  if (node.path.length > 2 * MAX_NESTING)
    return node.report(`states may nest at most ${MAX_NESTING} deep`, 'key') ?? [];
  return declarations(node).flatMap(([name, body]) => {
    if (name.includes('.'))
      return body.report(`a dot cannot be in a state's name; nest states with "states"`, 'key') ?? [];
    const path = parent === undefined ? name : `${parent}.${name}`;
    const inner = body.at('states');
    const children: string[] = [];
    found.push({ path, parent, children, node: body });
    names.addState(
      path,
      isMap(inner.value) && Object.keys(inner.value).some((child) => inner.at(child, 'final').value === true),
    );
    const levels = body.at('outputs').value;
    for (const output of isMap(levels) ? Object.keys(levels) : []) names.levelGivers.set(output, path);
    for (const child of declareStates(inner, names, found, path)) children.push(child);
    return [name];
  });
}

function compileInitial({ path, children, node }: Declared, initial: string | undefined): string | undefined {
  if (children.length === 0) {
    const stray = ['initial', 'history'].find((key) => node.has(key));
    if (stray === undefined || node.has('states')) return undefined;
    return node.at(stray).report(`"${stray}" needs children; add "states"`, 'key');
  }
  if (!node.has('initial'))
    return node.report(`"${path}" has children, so it needs "initial", as in "initial: ${children[0]}"`, 'key');
  if (initial === undefined) return undefined;
  const child = children.find((name) => `.${path}.${name}`.endsWith(`.${initial}`));
  if (child !== undefined) return `${path}.${child}`;
  return node.at('initial').report(`"${path}" has no child ${quote(initial)}${choices(initial, children)}`);
}

function compileTimeout(node: ConfigNode, names: Names): State['timeout'] {
  if (node.value === undefined) return undefined;
  if (!isMap(node.value)) return node.report('a timeout is written like { after: 5m, to: idle }');
  const before = node.findings.count;
  const written = node.read(timeoutSchema.shape);
  if (node.findings.count === before && (written.to ?? written.do ?? written.event ?? null) === null) {
    node.report('this timeout does nothing; give it "to", "do" or "event"', 'key');
  }
  const after = written.after === undefined ? undefined : compileDelay(node.at('after'), names);
  const to = names.state(written.to, node.at('to'));
  const actions: Action[] = compileActions(node.at('do'), names);
  const event = names.bareEvent(written.event, node.at('event'));
  if (event !== undefined) actions.push({ kind: 'raise', event, run: (_event, step) => step.raise(event) });
  return after === undefined ? undefined : { after, to, actions };
}

function compileVerdict(node: ConfigNode, names: Names): Computed<GuardVerdict> | undefined {
  const code = names.handler.code(node.value);
  if (code === undefined) return compileGuard(node, names);
  return opaque(code, node, (result): GuardVerdict => {
    refusePromise(result, node.label);
    if (result === undefined || typeof result === 'boolean') return result;
    const [to, other] = isMap(result) && typeof result.to === 'string' ? names.statesCalled(result.to) : [];
    if (to === undefined || other !== undefined)
      throw new Error(`${node.label} must give true, false or { to } with one known state`);
    return { to };
  });
}

function compileExecute(node: ConfigNode, names: Names): State['execute'] {
  const next = (result: unknown): string | undefined => {
    if (result === undefined || typeof result === 'string') return result;
    throw new Error(`"execute" must give the name of an event or nothing, not ${typeof result}`);
  };
  const code = names.handler.method(node);
  return (
    code && opaque(code, node, (result) => (isPromise(result) ? Promise.resolve(result).then(next) : next(result)))
  );
}

/** `new` suits a class, and also a plain function that returns an object. Arrows and methods have no prototype. */
function objectMaker(source: Code, names: Names): () => StateObject<string, Step> {
  const hasJson = hasJsonField(names);
  return () => {
    const made: unknown = source.prototype === undefined ? source() : Reflect.construct(source, []);
    if (!isMap(made)) throw new Error('"object" must be a class, or a function that returns an object');
    return hasJson ? withPlainMethods(made) : made;
  };
}

export function compileState(declared: Declared, names: Names): State {
  const { path, parent, children, node } = declared;
  const written = node.value === undefined ? {} : node.read(stateSchema.shape);
  if (written.final && children.length > 0) node.at('final').report('a final state cannot have children', 'key');
  return {
    name: path,
    parent,
    initial: compileInitial(declared, written.initial),
    history: written.history === true ? 'shallow' : written.history || undefined,
    final: written.final ?? false,
    outputs: compileLevels(node.at('outputs'), names),
    enter: compileActions(node.at('enter'), names),
    exit: compileActions(node.at('exit'), names),
    run: compileActions(node.at('run'), names),
    timeout: compileTimeout(node.at('timeout'), names),
    postpone: names.each(written.postpone, node.at('postpone'), 'transitionEvent'),
    canEnter: written.canEnter === undefined ? undefined : compileVerdict(node.at('canEnter'), names),
    canExit: written.canExit === undefined ? undefined : compileVerdict(node.at('canExit'), names),
    execute: written.execute === undefined ? undefined : compileExecute(node.at('execute'), names),
    object: written.object && objectMaker(written.object, names),
    place: node.place,
  };
}
