import type { Action } from '../../device/action.js';
import type { Device } from '../../device/device.js';
import { isOn } from '../../device/output.js';
import { isWithin } from '../../device/state-path.js';
import { member } from '../../expression/values.js';
import { activeStates } from '../../runtime/machines/rest.js';

/** A `publish` that switches something on or off. */
export interface Switching {
  readonly action: Extract<Action, { kind: 'publish' }>;
  /** Absent where the payload is computed. */
  readonly on?: boolean;
  /** Which relay, where several share the topic: a key of the payload, or a Shelly's number. */
  readonly channel: string;
  readonly hook: 'enter' | 'exit' | 'do';
  /** The state that it belongs to or, for `do`, leads to. */
  readonly state?: string;
  /** The actions that run with it. */
  readonly list: readonly Action[];
}

/** Something that a device switches on and off with `publish` actions. */
export interface SwitchedLoad {
  readonly topic: string;
  readonly switchings: readonly Switching[];
}

/** A state that times out this soon makes a pulse, as for a door opener. */
const LONGEST_PULSE = 5000;

/** Topics that take nothing but a relay's level. */
const RELAY = /^cmnd\/.+\/power\d*$|\/relay\/\d+\/command$|\/command\/switch:\d+$|\/switch\/[^/]+\/command$/i;
const COMMAND = /(?:^|\/)(?:cmnd|cmd|commands?|set|rpc|control)(?:\/|$)/i;
const STATUS =
  /(?:^|\/)(?:stat|state|status|tele|events?|(?:binary_)?sensors?|presence|available|availability)(?:\/|$)/i;

export const isForPeople = (topic: string): boolean =>
  /(?:^|\/)(?:notify|notifications?|alerts?|logs?)(?:\/|$)/i.test(topic);

export function jsonOf(payload: string | undefined): unknown {
  try {
    return JSON.parse(payload ?? '');
  } catch {
    return undefined;
  }
}

function levelIn({ topic, payload, confirm }: Switching['action']): Pick<Switching, 'on' | 'channel'> | undefined {
  const commands = COMMAND.test(topic) || confirm !== undefined;
  if (isForPeople(topic) || (!commands && STATUS.test(topic))) return undefined;
  if (payload === undefined) return RELAY.test(topic) ? { channel: '' } : undefined;
  // Elsewhere, 1 and true are as likely to be news as a command.
  const words = commands || /relay|switch|power/i.test(topic) ? /^(?:(on|true|1)|off|false|0)$/i : /^(?:(on)|off)$/i;
  const word = words.exec(payload.trim());
  if (word !== null) return { on: word[1] !== undefined, channel: '' };
  const json = jsonOf(payload);
  if (typeof json !== 'object' || json === null || !commands) return undefined;
  const params = member(json, 'params');
  if (member(json, 'method') === 'Switch.Set')
    return { on: member(params, 'on') === true, channel: String(member(params, 'id') ?? 0) };
  const [channel, level] = Object.entries(json).find(([, value]) => /^(on|off)$/i.test(String(value))) ?? [];
  return channel === undefined ? undefined : { on: /^on$/i.test(level), channel };
}

type ActionList = Pick<Switching, 'hook' | 'state' | 'list'>;

const listsOf = ({ states, transitions }: Device): ActionList[] => [
  ...[...states.values()].flatMap(({ name, enter, exit, run, timeout }): ActionList[] => [
    { hook: 'enter', state: name, list: enter },
    { hook: 'exit', state: name, list: exit },
    { hook: 'do', list: run },
    { hook: 'do', state: timeout?.to, list: timeout?.actions ?? [] },
  ]),
  ...transitions.map(({ to, actions }): ActionList => ({ hook: 'do', state: to, list: actions })),
];

export const switchingsOf = (device: Device): Switching[] =>
  listsOf(device).flatMap((place) =>
    place.list.flatMap((action) => {
      const level = action.kind === 'publish' ? levelIn(action) : undefined;
      return action.kind === 'publish' && level !== undefined ? [{ ...place, ...level, action }] : [];
    }),
  );

export function switchedLoads(device: Device): SwitchedLoad[] {
  const groups = new Map<string, Switching[]>();
  for (const switching of switchingsOf(device)) {
    const key = `${switching.action.topic}\n${switching.channel}`;
    groups.set(key, [...(groups.get(key) ?? []), switching]);
  }
  return [...groups.values()].flatMap((switchings) => {
    const [ons, offs] = [switchings.filter(({ on }) => on !== false), switchings.filter(({ on }) => on !== true)];
    const isPulse = ({ list, hook, state = '', on, action }: Switching): boolean => {
      const after = hook === 'exit' ? undefined : device.states.get(state)?.timeout?.after;
      const isBrief = typeof after === 'number' && after <= LONGEST_PULSE;
      return (
        isBrief ||
        (on === true && offs.some((off) => !off.action.when && list.indexOf(off.action) > list.indexOf(action)))
      );
    };
    const [first] = offs;
    if (first === undefined || ons.every(isPulse)) return [];
    return [{ topic: first.action.topic, switchings }];
  });
}

/** The states that a load is switched on in. */
export const statesOn = ({ switchings }: SwitchedLoad): string[] => [
  ...new Set(switchings.flatMap(({ on, hook, state }) => (on === true && hook !== 'exit' && state) || [])),
];

/** The outputs that may be on, against their safe level, for as long as a state lasts. */
export function outputsOnIn(device: Device, state: string): string[] {
  const active = activeStates(device, state);
  const hooks = active.toReversed().flatMap(({ enter }) => enter);
  const entries = listsOf(device).flatMap((list) => (list.hook === 'do' && list.state === state ? list.list : []));
  return [...device.outputs.values()].flatMap((output) => {
    if (output.pulseLength !== undefined) return [];
    const setter = [...entries, ...hooks].findLast(
      (action) =>
        action.kind === 'output' && action.name === output.name && (!action.when || action.on !== output.safe),
    );
    const given = active.map(({ outputs }) => outputs.get(output.name)).find((level) => level !== undefined);
    const level = given ?? (setter?.kind === 'output' ? setter.on : output.safe);
    return typeof level === 'object' || (level !== output.safe && isOn(level, output)) ? output.name : [];
  });
}

/** Whether a load is on in a state, by an output or by a command. */
export function loadTest(device: Device): (state: string) => boolean {
  const published = switchedLoads(device).flatMap(statesOn);
  return (state) => published.some((active) => isWithin(state, active)) || outputsOnIn(device, state).length > 0;
}
