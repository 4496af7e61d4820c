import { INTERNAL_ERROR, isEngineEvent, PLAN_FAILED, PLAN_SUCCEEDED } from '../../core/event.js';
import { suggest } from '../../core/extras/suggest.js';
import { type Environment, type SunAt, stepEnvironment, type Variable } from '../../expression/environment.js';
import type { Confirm } from '../action.js';
import type { DeviceEvent, DeviceTransition } from '../device.js';
import type { Output } from '../output.js';
import { alternatives, quote } from '../problem.js';
import type { Field, Shape } from '../shape.js';
import type { Location } from '../time/location.js';
import { sunAt } from '../time/sun.js';
import { type ConfigNode, choices } from './config-node.js';
import type { HandlerLookup } from './handler.js';

const DONE = 'done.';
/** Those that a transition may answer, besides `done.…`. */
const ENGINE_EVENTS: readonly string[] = [INTERNAL_ERROR, PLAN_SUCCEEDED, PLAN_FAILED];

/** What a device declares, by which the names in the rest of it are resolved. */
export class Names {
  /** Each state's full path, with whether it has a final child. */
  readonly states = new Map<string, boolean>();
  readonly events = new Map<string, DeviceEvent>();
  /** One that has a mistake has only its name here. */
  readonly outputs = new Map<string, Output | undefined>();
  /** For each output that states give a level, one of those states. */
  readonly levelGivers = new Map<string, string>();
  readonly confirms: Confirm[] = [];
  /** The fields that inputs write, and the transitions that do that. */
  readonly inputFields = new Set<string>();
  readonly inputTransitions: Omit<DeviceTransition, 'index'>[] = [];
  readonly startedTimers = new Set<string>();
  readonly cancelledTimers: [name: string, node: ConfigNode][] = [];
  private readonly endings = new Map<string, string[]>();
  private anyEvent: Field[] | undefined;

  constructor(
    readonly data: Shape,
    readonly keyed: boolean,
    /** Whether it has any function, which may start timers and pass data that no file shows. */
    readonly hasCode: boolean,
    readonly handler: HandlerLookup,
    readonly location: Location | undefined,
  ) {}

  /** Absent if the device has no location. */
  get sunAt(): SunAt | undefined {
    const { location } = this;
    return location && ((date) => sunAt(location, date));
  }

  addState(path: string, hasFinal: boolean): void {
    this.states.set(path, hasFinal);
    for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
      const paths = this.endings.get(path.slice(dot + 1));
      if (paths === undefined) this.endings.set(path.slice(dot + 1), [path]);
      else paths.push(path);
    }
  }

  /** The states that `name` can mean: a full path, or else the end of one. */
  statesCalled(name: string): readonly string[] {
    return this.states.has(name) ? [name] : (this.endings.get(name) ?? []);
  }

  state(name: string | undefined, node: ConfigNode): string | undefined {
    if (name === undefined) return undefined;
    const found = this.statesCalled(name);
    if (found.length === 1) return found[0];
    if (found.length > 1)
      return node.report(`${quote(name)} could be ${alternatives(found.slice(0, 8))}; write the full path`);
    // With no states at all, that is the one mistake to report.
    if (this.states.size === 0) return undefined;
    const paths = [...this.states.keys()];
    let hint = suggest(name, [...paths, ...this.endings.keys()]) || choices(name, paths);
    if (name.includes(',')) hint = '; write a list as [a, b]';
    if (/^(\*|any)$/.test(name) && node.path.includes('from')) hint = '; for any state, leave "from" out';
    return node.report(`unknown state ${quote(name)}${hint}`);
  }

  /** Resolves one name or a list, without repeats. */
  each(names: readonly string[] | undefined, node: ConfigNode, kind: 'state' | 'transitionEvent'): string[] {
    const found = (names ?? []).map((name, index) =>
      this[kind](name, Array.isArray(node.value) ? node.at(index) : node),
    );
    return [...new Set(found)].filter((name) => name !== undefined);
  }

  /** An event that an input or an action may give. */
  event(name: string | undefined, node: ConfigNode): DeviceEvent | undefined {
    if (name === undefined) return undefined;
    // A name with $ is no event that a device could have meant, so it counts as unknown.
    if (isEngineEvent(name) && !name.startsWith('$'))
      return node.report(`only the engine raises ${quote(name)}; declare an event of your own`);
    return this.events.get(name) ?? this.unknownEvent(name, node, []);
  }

  /** An event that is raised with no data. */
  bareEvent(name: string | undefined, node: ConfigNode): string | undefined {
    const needed = this.event(name, node)?.shape.fields.find(({ required }) => required);
    if (needed === undefined) return name;
    return node.report(`this raises "${name}" with no data, but its field "${needed.name}" has no default`);
  }

  /** An event that a transition may answer, including the engine's own. */
  transitionEvent(name: string, node: ConfigNode): string | undefined {
    if (this.events.has(name) || ENGINE_EVENTS.includes(name)) return name;
    if (!name.startsWith(DONE)) return this.unknownEvent(name, node, ENGINE_EVENTS);
    const parent = this.state(name.slice(DONE.length), node);
    if (parent === undefined) return undefined;
    return this.states.get(parent)
      ? DONE + parent
      : node.report(`"${name}" never comes; give a child of "${parent}" "final: true"`);
  }

  output(name: string, node: ConfigNode, part?: 'key'): Output | undefined {
    if (this.outputs.has(name)) return this.outputs.get(name);
    const hint = suggest(name, this.outputs.keys()) || '; declare it under "outputs"';
    return node.report(`unknown output ${quote(name)}${hint}`, part);
  }

  /** Why no action may set this output. */
  switchProblem(name: string): string | undefined {
    const state = this.levelGivers.get(name);
    if (state !== undefined)
      return `the state "${state}" gives ${quote(name)} its level, so no action can; use states for it throughout`;
    if (typeof (this.outputs.get(name)?.safe ?? false) === 'boolean') return undefined;
    return `${quote(name)} is no switch; give it a level in the "outputs" of a state`;
  }

  /** What expressions see in a step of `event`. Without one, it may be any. */
  environment(event?: string): Environment {
    const declared = this.events.get(event ?? '');
    let known: Variable['known'];
    if (declared !== undefined) known = { lacks: `the event "${event}" has no`, fields: declared.shape.fields };
    else if (event === undefined) known = { lacks: 'no event has a', fields: this.eventFields(), open: this.hasCode };
    return stepEnvironment(known, { lacks: 'data has no', fields: this.data.fields }, this.keyed, this.sunAt);
  }

  /** The fields of all events. Where two share a name, only what holds for both is kept. */
  private eventFields(): Field[] {
    if (this.anyEvent !== undefined) return this.anyEvent;
    const fields = new Map<string, Field>();
    for (const field of [...this.events.values()].flatMap(({ shape, internal }) => (internal ? [] : shape.fields))) {
      const other = fields.get(field.name);
      const type = other?.type === field.type ? field.type : 'json';
      fields.set(
        field.name,
        other === undefined ? field : { ...field, type, enum: undefined, secret: field.secret || other.secret },
      );
    }
    this.anyEvent = [...fields.values()];
    return this.anyEvent;
  }

  private unknownEvent(name: string, node: ConfigNode, others: readonly string[]): undefined {
    const settable = this.data.fields.find((field) => name === `set_${field.name}`);
    const hint =
      settable === undefined
        ? suggest(name, [...this.events.keys(), ...others]) || '; declare it under "events"'
        : `; give the data "${settable.name}" "settable: true"`;
    return node.report(`unknown event ${quote(name)}${hint}`);
  }
}
