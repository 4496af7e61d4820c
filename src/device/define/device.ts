import type { EngineEvent, UPDATE } from '../../core/event.js';
import type { StateObject } from '../../core/extras/answer.js';
import type { uEventHandler } from '../../core/handler.js';
import type { Fields, Step } from '../step.js';
import type { ActionSpec, DelaySpec, DeviceTypes, EventName, Guard, Hook, Method, OneOrMore } from './actions.js';
import type { Blueprint, GivenParams, ParamsSpec } from './blueprint.js';
import type { DataOf, EventsSpec, FieldsSpec, ReceivedEvents, Sent } from './fields.js';
import type { InputSpec } from './inputs.js';
import type { LevelsSpec, OutputKeysSpec } from './outputs.js';

type Actions<Of extends DeviceTypes, Event> = OneOrMore<ActionSpec<Of, Event>>;
type VerdictSpec<Of extends DeviceTypes> = boolean | undefined | { readonly to: Of['state'] };
type Next<Of extends DeviceTypes> = EventName<Of> | undefined;
type ObjectOf<Of extends DeviceTypes> = StateObject<Of['state'], Step<Of['data'], Of['sent'], Of['state']>>;

interface StateSpec<Of extends DeviceTypes> {
  /** The level of each output while the state is active. */
  readonly outputs?: LevelsSpec<Of>;
  readonly enter?: Actions<Of, Fields>;
  readonly exit?: Actions<Of, Fields>;
  /** Run on each `update` event. */
  readonly run?: Actions<Of, Fields>;
  readonly timeout?: {
    readonly after: DelaySpec<Of, Fields>;
    readonly to?: Of['state'];
    readonly do?: Actions<Of, Fields>;
    readonly event?: EventName<Of>;
  };
  /** Come back to the child that was active last. */
  readonly history?: 'shallow' | 'deep' | boolean;
  /** Entering it raises `done.<parent>`. */
  readonly final?: boolean;
  /** Events that wait until the state changes. */
  readonly postpone?: OneOrMore<EventName<Of>>;
  /** False cancels a move into the state, and `{ to }` redirects it. */
  readonly canEnter?: Guard<Of, Fields, VerdictSpec<Of>>;
  readonly canExit?: Guard<Of, Fields, VerdictSpec<Of>>;
  /** Runs after `enter`, and gives the next event. */
  readonly execute?: Method<Of, Fields> | Hook<Of, Fields, Next<Of> | Promise<Next<Of>>>;
  /** A class or a factory. Its object answers the state's events and keeps its own fields. */
  readonly object?: (new () => ObjectOf<Of>) | (() => ObjectOf<Of>);
}

type AnyStates<Of extends DeviceTypes> = Readonly<
  Record<string, (StateSpec<Of> & { readonly initial?: unknown; readonly states?: unknown }) | null>
>;

/**
 * The compiler infers `Tree` back from this: for each state, the same of its children. It cannot where a set of
 * siblings holds nothing but inline functions. At the top, `Top` still has their names; further down, `initial` shows
 * that they exist and `AnyStates` types them.
 */
type StatesSpec<Tree, Of extends DeviceTypes> = {
  readonly [Name in keyof Tree]:
    | (StateSpec<Of> & {
        /** The child that is entered first. */
        readonly initial?: keyof Tree[Name];
        readonly states?: StatesSpec<Tree[Name], Of> & AnyStates<Of>;
      })
    | null;
};

/** The path of every descendant. Children known only from `initial` come as `any`, and may then have any name. */
type Paths<Tree> = 0 extends 1 & Tree[keyof Tree]
  ? string
  : { [Name in keyof Tree & string]: Name | `${Name}.${Paths<Tree[Name]>}` }[keyof Tree & string];

interface TransitionKeys<Of extends DeviceTypes, Event> {
  /** Default: any state. */
  readonly from?: OneOrMore<Of['state']>;
  readonly when?: Guard<Of, Event, boolean>;
  /** In place of `event`: how long `when` must have held. */
  readonly for?: DelaySpec<Of, Fields>;
  /** Default: stay. */
  readonly to?: Of['state'];
  readonly do?: Actions<Of, Event>;
  /** Shown in history and diagrams. */
  readonly name?: string;
}

/** Each event that a transition may name, with its data. */
type TransitionEvents<Of extends DeviceTypes> = Of['received'] &
  Record<EngineEvent<Of['state']> | typeof UPDATE, Fields> & {
    [Name in keyof Of['data'] & string as `set_${Name}`]: { value: Of['data'][Name] };
  };

type TransitionEvent<Of extends DeviceTypes> = `${keyof TransitionEvents<Of> & string}`;

type TransitionData<Of extends DeviceTypes, Event> = Event extends readonly (infer Item)[]
  ? TransitionData<Of, Item>
  : Event extends keyof TransitionEvents<Of>
    ? TransitionEvents<Of>[Event]
    : Fields;

/** The compiler infers `Transitions` back from this: each one's `event`, which types its functions. */
type TransitionsSpec<Transitions, Of extends DeviceTypes> = {
  readonly [Index in keyof Transitions]: TransitionKeys<Of, Fixed<TransitionData<Of, Transitions[Index]>>> & {
    /** Without one, the transition is taken as soon as `when` holds. */
    readonly event?: Transitions[Index] extends OneOrMore<TransitionEvent<Of>>
      ? Transitions[Index]
      : OneOrMore<TransitionEvent<Of>>;
  };
};

/** The keys that refer to states, events, fields and methods. */
interface TableSpec<Of extends DeviceTypes> {
  readonly initial: Of['state'];
  readonly inputs?: readonly InputSpec<Of>[];
  /** A promise that `ufsm check` proves. */
  readonly failsafe?: {
    /** When the inputs fall silent, the machine rests in these states, `within` this time. */
    readonly states?: OneOrMore<Of['state']>;
    readonly within?: string;
    /** `any`: also when one input with `stale` falls silent and the others go on. */
    readonly silence?: 'all' | 'any';
    /** The longest that the machine is ever in each of these states at a stretch. */
    readonly longest?: { readonly [State in Of['state']]?: string };
  };
  /** For stored machines: each old name of a state, with its new one. */
  readonly renamed?: Readonly<Record<string, Of['state']>>;
  /** How long an event from the event topic may have waited: for all of them, or for some by name. */
  readonly maxAge?: string | { readonly [Event in EventName<Of>]?: string };
}

interface DeviceSettings {
  /** Its name in topics and commands: a letter, then letters, digits, - and _. */
  readonly name: string;
  readonly description?: string;
  /** Its constants, which expressions and templates read as `params`. */
  readonly params?: ParamsSpec;
  /** Where it is, in degrees, for `sun`. Default: the daemon's `location`. */
  readonly location?: { readonly latitude: number; readonly longitude: number };
  /** Run one machine for each key. An input with `key` implies it. */
  readonly keyed?: boolean | { readonly expire?: string; readonly max?: number };
  readonly queue?: { readonly capacity?: number; readonly overflow?: 'reject' | 'drop-oldest' | 'latest' };
  /** How long an async handler may take. */
  readonly handlerTimeout?: string;
  /** Accept `$set`, `$reset` and `$remove` over MQTT. */
  readonly override?: boolean;
  readonly homeassistant?: boolean;
  /** In a cluster: the id of the one daemon that runs it. */
  readonly node?: string;
  /** In a cluster: the name of another device, whose shard it is to share. */
  readonly shard?: string;
}

/** A device whose states and the like come from a blueprint. */
interface BlueprintUse<Specs> extends DeviceSettings, Pick<TableSpec<AnyNames>, 'failsafe' | 'renamed' | 'maxAge'> {
  /** What `defineBlueprint` gave, `ufsm/<name>`, or the path of a YAML file. */
  readonly use: Blueprint<Specs> | string;
  readonly with?: unknown;
}

/** The compiler cannot read a YAML blueprint, so loading checks the values for one. */
type Using<Specs> = BlueprintUse<Specs> &
  (unknown extends Specs
    ? { readonly with?: Readonly<Fields> }
    : Record<never, never> extends GivenParams<Specs>
      ? { readonly with?: GivenParams<Specs> }
      : { readonly with: GivenParams<Specs> });

interface AnyNames extends DeviceTypes {
  readonly received: Fields;
}

/** A device as it is written, whatever its names. */
export interface DeviceSpec extends DeviceSettings {
  /** Absent with `use`. */
  readonly initial?: string;
  readonly states?: object;
}

interface Known<State extends string, Data, Events, Output extends string, Handler> extends DeviceTypes {
  readonly state: State;
  readonly data: DataOf<Data>;
  readonly received: ReceivedEvents<Events>;
  readonly sent: Sent<Events>;
  readonly output: Output;
  readonly handler: Handler;
}

/** Stops a misspelt name from being inferred as a new one. `NoInfer` would do so too, but shows up in errors. */
type Fixed<Value> = [Value][Value extends unknown ? 0 : never];

/** The template makes errors list the states rather than name a type. */
type Inferred<Top extends string, Tree, Data, Events, Output extends string, Handler> = Known<
  `${Fixed<Top | Paths<Tree>>}`,
  Fixed<Data>,
  Fixed<Events>,
  Fixed<Output>,
  Fixed<Handler>
>;

/** Describes a device, with every state, event, field and method name checked by the compiler. Loading checks the rest. */
export function defineDevice<
  Top extends string,
  Tree,
  const Transitions extends readonly unknown[],
  const Data extends FieldsSpec = Record<never, never>,
  const Events extends EventsSpec = readonly [],
  Output extends string = never,
  Handler extends uEventHandler = uEventHandler,
  Specs = unknown,
>(
  spec:
    | Using<Specs>
    | (DeviceSettings & {
        readonly use?: undefined;
        /** What is stored and published with the state. */
        readonly data?: Data;
        readonly events?: Events;
        /** What it keeps at a level. */
        readonly outputs?: Readonly<Record<Output, OutputKeysSpec<Inferred<Top, Tree, Data, Events, Output, Handler>>>>;
        /** The class whose methods the transitions and states name. The device has one object of it. */
        readonly handler?: new () => Handler;
        readonly states: StatesSpec<Tree, Inferred<Top, Tree, Data, Events, Output, Handler>> & Record<Top, unknown>;
        /** The transitions. The first that fits is taken. */
        readonly transitions?: TransitionsSpec<Transitions, Inferred<Top, Tree, Data, Events, Output, Handler>>;
      } & TableSpec<Inferred<Top, Tree, Data, Events, Output, Handler>>),
): DeviceSpec {
  return spec;
}
