import type { Action } from '../../device/action.js';
import type { Device, State } from '../../device/device.js';
import { type Place, quote } from '../../device/problem.js';
import { isWithin } from '../../device/state-path.js';
import { activeStates, firstLeaf, isAtRest } from '../../runtime/machines/rest.js';
import { type Found, warning } from './finding.js';
import { outputsOnIn, switchedLoads } from './loads.js';
import { appliesIn, hiddenBy, leavesOf } from './reach.js';

/** A load that actions switch, so that it keeps its level from one state to the next. */
interface Latch {
  readonly label: string;
  /** Whether the action leaves it on, if it switches it. What is only known at run time counts as off. */
  readonly effect: (action: Action) => boolean | undefined;
}

interface Passage {
  readonly to: string;
  readonly actions: readonly Action[];
  readonly place?: Place;
}

function latchesOf(device: Device): Latch[] {
  const published = switchedLoads(device).map(
    ({ topic, switchings }): Latch => ({
      label: quote(topic),
      effect(action) {
        if (action.kind === 'code') return /\bpublish\b/.test(action.source ?? '') ? false : undefined;
        const switching = switchings.find((one) => one.action === action);
        return switching && switching.on === true;
      },
    }),
  );
  // One that a safe state itself switches on has a warning of its own.
  const atRest = leavesOf(device).flatMap((leaf) => (isAtRest(device, leaf) ? outputsOnIn(device, leaf) : []));
  const outputs = [...device.outputs.values()]
    .filter(
      ({ name, safe, maxOn, pulseLength }) =>
        safe === false && (maxOn ?? pulseLength) === undefined && !atRest.includes(name),
    )
    .map(
      ({ name }): Latch => ({
        label: `the output ${quote(name)}`,
        effect(action) {
          if (action.kind === 'code') return /\boutput\b/.test(action.source ?? '') ? false : undefined;
          return action.kind === 'output' && action.name === name ? action.on : undefined;
        },
      }),
    );
  return [...published, ...outputs];
}

const entering = (states: readonly State[]): Action[] => states.toReversed().flatMap(({ enter }) => enter);

/** Each transition and timeout of `leaf`, with all the actions that it runs. */
function movesFrom(device: Device, leaf: string): Passage[] {
  const here = activeStates(device, leaf);
  const ways = [
    ...device.transitions.filter((one) => appliesIn(one, leaf) && hiddenBy(device, one, leaf) === undefined),
    ...here.flatMap(({ timeout, place }) => (timeout === undefined ? [] : { ...timeout, place })),
  ];
  return ways.map(({ to, actions, place }) => {
    if (to === undefined) return { to: leaf, actions, place };
    const stays = ({ name }: State): boolean => name !== to && isWithin(leaf, name) && isWithin(to, name);
    const target = firstLeaf(device, to);
    const exits = here.flatMap((state) => (stays(state) ? [] : state.exit));
    const enters = entering(activeStates(device, target).filter((state) => !stays(state)));
    return { to: target, actions: [...exits, ...actions, ...enters], place };
  });
}

/** A move that ends in a failsafe state with the load on, if every guard may pass. */
function moveThatLeavesOn(device: Device, { effect }: Latch): Passage | undefined {
  const after = (on: boolean, actions: readonly Action[]): boolean =>
    // An action with `when` may switch it on, but is not sure to switch it off.
    actions.reduce((level, action) => (action.when && level) || (effect(action) ?? level), on);
  const start = firstLeaf(device, device.initial);
  const first = after(false, entering(activeStates(device, start)));
  const seen = new Map<string, readonly [string, boolean]>([[`${first} ${start}`, [start, first]]]);
  let found: Passage | undefined;
  let onElsewhere = false;
  // A map's iterator also visits what is added meanwhile.
  for (const [leaf, on] of seen.values()) {
    onElsewhere ||= on && !isAtRest(device, leaf);
    for (const move of movesFrom(device, leaf)) {
      const next = after(on, move.actions);
      const meant = after(false, entering(activeStates(device, move.to)));
      if (next && !meant && isAtRest(device, move.to)) found ??= move;
      seen.set(`${next} ${move.to}`, [move.to, next]);
    }
  }
  // What is only ever on at rest is a lamp or a buzzer, and not what the claim is about.
  return onElsewhere ? found : undefined;
}

/** The proof is about states. These loads can be on when the machine has come to rest. */
export function* checkLeftOn(device: Device): Iterable<Found> {
  if (!device.failsafe?.states.length) return;
  for (const latch of latchesOf(device)) {
    const move = moveThatLeavesOn(device, latch);
    if (move === undefined) continue;
    const message = `this leaves ${latch.label} on in "${move.to}", which "failsafe" calls safe; switch it off here, or use a state's "outputs", which end with the state`;
    yield warning('on-in-failsafe', move.place, message);
  }
}
