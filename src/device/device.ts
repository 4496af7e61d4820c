import type { StateObject } from '../core/extras/answer.js';
import type { uEventHandler } from '../core/handler.js';
import type { Expression } from '../expression/expression.js';
import type { Template } from '../expression/template.js';
import type { Action, Confirm } from './action.js';
import type { Input } from './input.js';
import type { Level, Output } from './output.js';
import type { Place } from './problem.js';
import type { DeviceSecrets } from './secrets/gather.js';
import type { Shape } from './shape.js';
import type { ActionStep, Fields, Step } from './step.js';
import type { Location } from './time/location.js';
import type { Watchdog } from './watchdog/watchdog.js';

/**
 * A device, checked and compiled. TypeScript and YAML both end as this, and it is all that the runtime and the tools
 * know of them. Every state name in it is a full path (`parent.child`) and every duration is in milliseconds.
 */
export interface Device {
  readonly name: string;
  readonly description?: string;
  readonly file?: string;
  readonly initial: string;
  /** Its own, or else the one that it was loaded with. */
  readonly location?: Location;
  /** Parsing `{}` gives the data that a machine starts with. */
  readonly data: Shape;
  /** The one object of its `handler` class, with `functions` filled. An empty one if that is no `uEventHandler`. */
  readonly handler: uEventHandler;
  /** The events that may come from outside. Those that the engine raises (`internal_error`, …) are not among them. */
  readonly events: ReadonlyMap<string, DeviceEvent>;
  /** In file order, a parent before its children. */
  readonly states: ReadonlyMap<string, State>;
  readonly transitions: readonly DeviceTransition[];
  readonly inputs: readonly Input[];
  /** Every `confirm` of its publish actions. */
  readonly confirms: readonly Confirm[];
  readonly outputs: ReadonlyMap<string, Output>;
  /** The outputs that an action may set: the switches that no state names. */
  readonly switchedOutputs: ReadonlySet<string>;
  /** Present if the device has one machine for each key. */
  readonly keyed?: { readonly expire?: number; readonly max?: number };
  readonly queue?: { readonly capacity?: number; readonly overflow?: 'reject' | 'drop-oldest' | 'latest' };
  readonly handlerTimeout?: number;
  /** How long an event from the event topic or HTTP may have waited. */
  readonly maxAge?: (event: string) => number | undefined;
  /** Present if it has code. */
  readonly watchdog?: Watchdog;
  /** Old state name → current one, for stored machines. */
  readonly renamed: ReadonlyMap<string, string>;
  /** Whether `$set`, `$reset` and `$remove` are accepted over MQTT. */
  readonly override: boolean;
  /** Whether Home Assistant is told of it. Defaults to true, except for a keyed device. */
  readonly homeassistant: boolean;
  /** The id of the one daemon that runs it. */
  readonly node?: string;
  /** Its machines are in the shard that a device of this name would be in. */
  readonly shard?: string;
  readonly failsafe?: Failsafe;
  /** Absent if it names none. */
  readonly secrets?: DeviceSecrets;
}

/** What a device promises, for `ufsm check` to prove. */
export interface Failsafe {
  /** Where silence brings the machine to rest. Empty if it promises only `longest`. */
  readonly states: readonly string[];
  readonly within: number;
  /** With `any`, the promise also holds when just one input with `stale` falls silent. */
  readonly silence: 'all' | 'any';
  /** For a state: the longest that the machine is ever in it at a stretch. */
  readonly longest: ReadonlyMap<string, number>;
  readonly place?: Place;
}

export interface DeviceEvent {
  readonly name: string;
  readonly shape: Shape;
  /** Not written in the file: `set_<field>` for settable data, and `update` where a state has `run`. */
  readonly implied: boolean;
  /** It is how an input's `set` writes data, and only that input gives it. */
  readonly internal?: boolean;
  readonly place?: Place;
}

/** A function of a step, with the words that stand for it in diagrams and history. */
export interface Computed<Result> {
  /** The expression, or the function's name. */
  readonly text: string;
  /** True for TypeScript, of which nothing can be known without running it. */
  readonly opaque: boolean;
  /** The JavaScript of an opaque one. */
  readonly source?: string;
  /** What a guard or a level that is not opaque computes, and what such a delay does. */
  readonly test?: Expression;
  readonly template?: Template;
  evaluate(event: Fields, step: ActionStep): Result;
}

/** A length of time that is fixed, or computed when the timer starts. */
export type Delay = number | Computed<number>;

/** False cancels a move, and `{ to }` redirects it. */
export type GuardVerdict = boolean | undefined | { readonly to: string };

export interface State {
  readonly name: string;
  readonly parent?: string;
  /** Present exactly if the state has children. */
  readonly initial?: string;
  readonly history?: 'shallow' | 'deep';
  readonly final: boolean;
  /** The levels that it gives. One that is computed reads no event; if it throws or gives none, it means safe. */
  readonly outputs: ReadonlyMap<string, Level | Computed<Level | undefined>>;
  readonly enter: readonly Action[];
  readonly exit: readonly Action[];
  /** Run on each `update` event while the state is active. */
  readonly run: readonly Action[];
  /** The file's `timeout.event` is a `raise` at the end of `actions`. */
  readonly timeout?: { readonly after: Delay; readonly to?: string; readonly actions: readonly Action[] };
  readonly postpone: readonly string[];
  readonly canEnter?: Computed<GuardVerdict>;
  readonly canExit?: Computed<GuardVerdict>;
  /** Runs after `enter` and gives the next event, or a promise of it. */
  readonly execute?: Computed<string | undefined | Promise<string | undefined>>;
  /** Makes this state's object, once for each machine. */
  readonly object?: () => StateObject<string, Step>;
  readonly place?: Place;
}

export interface DeviceTransition {
  /** Its index in `Device.transitions`. */
  readonly index: number;
  /** Absent for any state. */
  readonly from?: readonly string[];
  /** Absent for a transition that is taken whenever its guard holds. With `for`, it is the event of its own timer. */
  readonly event?: string;
  /** How long its guard must have held. */
  readonly for?: Delay;
  readonly when?: Computed<boolean>;
  /** Absent for a transition that stays. */
  readonly to?: string;
  readonly actions: readonly Action[];
  readonly name?: string;
  /** Not written in the file: the transition of a `set_<field>` event, or of an input's `set`. */
  readonly implied: boolean;
  readonly place?: Place;
}
