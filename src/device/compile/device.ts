import { withSecrets } from '../../expression/secrets/markers.js';
import type { Device } from '../device.js';
import { compileOutputs } from '../outputs/compile.js';
import { type PlaceOf, type Problem, quote } from '../problem.js';
import { deviceSchema, keyedSchema, queueSchema } from '../schema/device.js';
import { describe } from '../schema/diagnostic.js';
import { holdsCode, name as nameSchema, period } from '../schema/pieces.js';
import { type DeviceSecrets, gatherSecrets } from '../secrets/gather.js';
import type { Shape } from '../shape.js';
import { type Location, locationSchema } from '../time/location.js';
import { checkCancelledTimers } from './actions.js';
import { ConfigNode, Findings, isMap } from './config-node.js';
import { declareEvents } from './events.js';
import { compileFailsafe } from './failsafe.js';
import { compileFields } from './fields.js';
import { HandlerLookup } from './handler.js';
import { compileInputs } from './inputs/compile.js';
import { fieldsSetBy, withForgettable } from './inputs/set.js';
import { Names } from './names.js';
import { hasJsonField, withPlainValues } from './plain-values.js';
import { compileState, type Declared, declareStates } from './states.js';
import { compileTransitions } from './transitions.js';
import { shapeOf } from './zod-shape.js';

export { DeviceError } from '../problem.js';

/** What the reader of a file knows beyond its value. */
interface FileOrigin {
  readonly placeOf: PlaceOf;
  /** Mistakes already found, to be listed with the others. */
  readonly problems: readonly Problem[];
}

function checkDefaults(data: Shape, node: ConfigNode): void {
  const lacking = data.fields.filter(({ required }) => required);
  for (const { name } of lacking)
    node.at(name).report(`the data "${name}" needs a default, for a new machine to start with`, 'key');
  const parsed = lacking.length === 0 ? data.parse({}) : undefined;
  if (parsed !== undefined && 'problem' in parsed) node.report(`the defaults do not pass: ${parsed.problem}`, 'key');
}

function compileKeyed(root: ConfigNode): Device['keyed'] {
  const node = root.at('keyed');
  const inputs = root.at('inputs');
  const implied = Array.isArray(inputs.value) && inputs.items().some((input) => input.has('key'));
  if (isMap(node.value)) return node.read(keyedSchema.shape);
  if (node.value === false && implied)
    node.report('an input has a "key", so the device is keyed; remove one of the two');
  if (node.value !== undefined && typeof node.value !== 'boolean') {
    node.report(`"keyed" must be true or a map such as { expire: 7d }, not ${describe(node.value)}`);
  }
  return node.value || implied ? {} : undefined;
}

function compileMaxAge(node: ConfigNode, names: Names): Device['maxAge'] {
  if (node.value === undefined) return undefined;
  if (!isMap(node.value)) {
    const limit = node.parse(period);
    return () => limit;
  }
  const limits = new Map(node.entries().map(([event, body]) => [names.event(event, body)?.name, body.parse(period)]));
  return (event) => limits.get(event);
}

function compileLocation(node: ConfigNode): Location {
  if (!isMap(node.value)) node.report('"location" is a map such as { latitude: 48.1, longitude: 11.5 }');
  // A part with a mistake has been reported, and must not make each `sun` another.
  const { latitude = 0, longitude = 0 } = isMap(node.value) ? node.read(locationSchema.shape) : {};
  return { latitude, longitude };
}

function compileRenamed(node: ConfigNode, names: Names): Map<string, string> {
  const renamed = new Map<string, string>();
  for (const [old, body] of node.entries()) {
    if (names.states.has(old))
      body.report(`${quote(old)} is still a state; write the old name first, as in { old: new }`, 'key');
    else renamed.set(old, names.state(body.parse(nameSchema), body) ?? '');
  }
  return renamed;
}

/**
 * Checks and compiles a device's definition: parsed YAML, or the object given to `defineDevice`.
 * `fallback` is for a device that gives no `location`. Throws a `DeviceError` with all its mistakes.
 */
export function compileDevice(spec: unknown, file?: string, origin?: FileOrigin, fallback?: Location): Device {
  const findings = new Findings(file, origin?.placeOf);
  for (const problem of origin?.problems ?? []) findings.add(problem);
  const root = new ConfigNode(spec, findings);
  if (!isMap(spec)) {
    root.report(`a device is a map with "name", "initial" and "states", but this is ${describe(spec)}`);
    findings.throwAny();
  }
  const secrets = gatherSecrets(root);
  return withSecrets(secrets?.values, () => compileRoot(root, secrets, fallback));
}

function compileRoot(root: ConfigNode, secrets: DeviceSecrets | undefined, fallback: Location | undefined): Device {
  const { findings } = root;
  const { file } = findings;
  const written = root.read(deviceSchema.shape);
  const inputFields = fieldsSetBy(root.at('inputs'));
  const declaredData = compileFields(root.at('data'), 'data');
  const dataSchema = withForgettable(declaredData, inputFields);
  const data = shapeOf(dataSchema);
  checkDefaults(data, root.at('data'));
  const keyed = compileKeyed(root);
  const hasCode = holdsCode([written.handler, written.states, written.transitions]);
  const location = root.has('location') ? compileLocation(root.at('location')) : fallback;
  const names: Names = new Names(
    data,
    keyed !== undefined,
    hasCode,
    new HandlerLookup(written.handler, root.at('handler'), (call) =>
      hasJsonField(names) ? withPlainValues(call) : call,
    ),
    location,
  );

  for (const name of inputFields.keys()) names.inputFields.add(name);

  const declared: Declared[] = [];
  const before = findings.count;
  declareStates(root.at('states'), names, declared);
  if (declared.length === 0 && root.has('states') && findings.count === before)
    root.at('states').report('a device needs at least one state');
  declareEvents(root.at('events'), names, declaredData, declared);
  const outputs = compileOutputs(root.at('outputs'), names);
  const states = new Map(declared.map((state) => [state.path, compileState(state, names)]));

  const initial = names.state(written.initial, root.at('initial')) ?? '';
  const transitions = compileTransitions(root.at('transitions'), names, states);
  const inputs = compileInputs(root.at('inputs'), names, declaredData);
  for (const transition of names.inputTransitions) transitions.push({ ...transition, index: transitions.length });

  // A stand-in for a value with a mistake is never returned, as the mistake is thrown first.
  const device: Device = {
    name: written.name ?? '',
    description: written.description,
    file,
    location,
    initial,
    data,
    handler: names.handler.eventHandler,
    events: names.events,
    states,
    transitions,
    inputs,
    confirms: names.confirms,
    outputs,
    switchedOutputs: new Set([...outputs.keys()].filter((name) => names.switchProblem(name) === undefined)),
    keyed,
    queue: root.has('queue') ? root.at('queue').read(queueSchema.shape) : undefined,
    handlerTimeout: written.handlerTimeout,
    maxAge: compileMaxAge(root.at('maxAge'), names),
    renamed: compileRenamed(root.at('renamed'), names),
    override: written.override ?? false,
    node: written.node,
    shard: written.shard,
    homeassistant: written.homeassistant ?? keyed === undefined,
    secrets,
    failsafe: compileFailsafe(root.at('failsafe'), names),
  };
  checkCancelledTimers(names);
  findings.throwAny();
  return device;
}
