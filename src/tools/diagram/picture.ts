import type { Action } from '../../device/action.js';
import { actionsOf } from '../../device/actions/list.js';
import type { Computed, Delay, Device, State } from '../../device/device.js';
import { formatDuration } from '../../device/duration.js';
import type { Level } from '../../device/output.js';
import { triggerOf } from '../../device/time/timed.js';
import { ANY_STATE } from '../../device/transition-name.js';

/** A transition, a timeout, a step of a plan or a state object's answer, as it leaves one state. */
export interface Arrow {
  readonly kind: 'transition' | 'timeout' | 'plan' | 'answer';
  /** As in `HistoryEntry.row`. Only transitions and timeouts have one. */
  readonly row?: number | string;
  readonly from: string;
  /** Absent for one that stays, which is written inside its state. */
  readonly to?: string;
  readonly label: string;
  /** Its guard, and what it sets going. */
  readonly details: readonly string[];
}

/** A state, or the stand-in for any state. */
export interface Box {
  readonly name: string;
  readonly title: string;
  readonly state?: Pick<State, 'initial' | 'final'>;
  readonly notes: readonly string[];
  readonly stays: readonly Arrow[];
  readonly children: readonly Box[];
}

export type Move = Arrow & { readonly to: string };

/** What every format draws. Each text in it is one printable line, which a format has only to escape. */
export interface Picture {
  readonly name: string;
  readonly initial: string;
  readonly boxes: readonly Box[];
  readonly moves: readonly Move[];
}

export const oneLine = (text: string): string =>
  text.replace(/[\s\p{Cc}\p{Bidi_Control}\p{Noncharacter_Code_Point}\p{Surrogate}]+/gu, ' ').trim();

const delayText = (delay: Delay): string => (typeof delay === 'number' ? formatDuration(delay) : oneLine(delay.text));

const guardText = (guard: Computed<unknown>): string => `[${oneLine(guard.text)}]`;

/** Only the actions that bear on where the machine goes next: commands and data would bury the picture. */
function effectTexts(actions: readonly Action[]): string[] {
  return actions.flatMap((action) => {
    if (action.kind === 'raise') return `raise ${action.event}`;
    if (action.kind === 'cancel') return `cancel ${action.name}`;
    if (action.kind === 'send') return `send ${action.event} to ${action.machine}`;
    if (action.kind === 'plan') return typeof action.plan === 'string' ? `plan ${action.plan}` : 'plan';
    if (action.kind !== 'timer') return [];
    return `${action.event} ${action.after === undefined ? 'later' : `in ${formatDuration(action.after)}`}`;
  });
}

function effectLine(prefix: string, actions: readonly Action[]): string[] {
  const effects = actions.flatMap((action) =>
    effectTexts([action]).map((text) => (action.when ? `${text} ${guardText(action.when)}` : text)),
  );
  return effects.length === 0 ? [] : [oneLine(`${prefix} / ${effects.join(', ')}`)];
}

function levelText(level: Level | Computed<unknown>): string {
  if (typeof level === 'boolean') return level ? 'on' : 'off';
  return typeof level === 'object' ? level.text : String(level);
}

function notesOf(state: State): string[] {
  return [
    ...[...state.outputs].map(([name, level]) => oneLine(`${name} = ${levelText(level)}`)),
    ...(state.canEnter ? [`enter ${guardText(state.canEnter)}`] : []),
    ...effectLine('enter', state.enter),
    ...(state.execute ? [oneLine(`execute ${state.execute.text}`)] : []),
    ...effectLine('run', state.run),
    ...(state.postpone.length > 0 ? [oneLine(`postpone ${state.postpone.join(', ')}`)] : []),
    ...(state.canExit ? [`exit ${guardText(state.canExit)}`] : []),
    ...effectLine('exit', state.exit),
  ];
}

/** A state object has no transitions. Its arrows are the states that its functions name, as in `{ to: 'locked' }`. */
function answersOf(device: Device, { name: from, object }: State): Arrow[] {
  const sample = object?.();
  const answers = [...Object.entries(sample?.on ?? {}), ['otherwise', sample?.otherwise] as const];
  return answers.flatMap(([event, answer]): Arrow[] => {
    if (answer === undefined) return [];
    const named = [...String(answer).matchAll(/\bto:\s*["']([^"']+)["']/g)].map(([, to]) => to ?? '');
    const targets = [...new Set(named)].filter((to) => device.states.has(to));
    const arrow = { kind: 'answer', from, label: oneLine(event), details: [] } as const;
    return targets.length === 0 ? [arrow] : targets.map((to) => ({ ...arrow, to }));
  });
}

function arrowsOf(device: Device): Arrow[] {
  const arrows: Arrow[] = [];
  for (const transition of device.transitions) {
    const { index, from: sources = [ANY_STATE], event, when, to, actions, implied } = transition;
    if (implied) continue;
    const label = oneLine(event === undefined && when ? 'when' : triggerOf(transition));
    const details = [...(when ? [guardText(when)] : []), ...effectLine('', actions)];
    for (const from of sources) arrows.push({ kind: 'transition', row: index, from, to, label, details });
  }
  for (const { name, timeout } of device.states.values()) {
    if (timeout === undefined) continue;
    const [label, details] = [`after ${delayText(timeout.after)}`, effectLine('', timeout.actions)];
    arrows.push({ kind: 'timeout', row: name, from: name, to: timeout.to, label, details });
  }
  const steps = new Map<string, Arrow>();
  for (const action of actionsOf(device)) {
    if (action.kind !== 'plan' || typeof action.plan === 'string') continue;
    for (const [index, to] of action.plan.entries()) {
      const from = action.plan[index - 1];
      if (from) steps.set(`${index} ${from} ${to}`, { kind: 'plan', from, to, label: `step ${index}`, details: [] });
    }
  }
  return [...arrows, ...steps.values(), ...[...device.states.values()].flatMap((state) => answersOf(device, state))];
}

export function pictureOf(device: Device): Picture {
  const arrows = arrowsOf(device);
  const staysIn = (name: string): Arrow[] => arrows.filter(({ from, to }) => from === name && to === undefined);
  const boxesIn = (parent: string | undefined): Box[] =>
    [...device.states.values()]
      .filter((state) => state.parent === parent)
      .map((state) => ({
        name: state.name,
        title:
          oneLine(state.name.slice(parent === undefined ? 0 : parent.length + 1)) + HISTORY[state.history ?? 'none'],
        state,
        notes: notesOf(state),
        stays: staysIn(state.name),
        children: state.initial === undefined ? [] : boxesIn(state.name),
      }));
  const boxes = boxesIn(undefined);
  const notes = device.inputs.flatMap(({ label, sets }) => (sets ? oneLine(`${label} / set ${sets.join(', ')}`) : []));
  if (notes.length > 0 || arrows.some(({ from }) => from === ANY_STATE)) {
    boxes.push({ name: ANY_STATE, title: 'any state', notes, stays: staysIn(ANY_STATE), children: [] });
  }
  const moves = arrows.filter((arrow): arrow is Move => arrow.to !== undefined);
  return { name: device.name, initial: device.initial, boxes, moves };
}

const HISTORY = { none: '', shallow: ' (H)', deep: ' (H*)' };

/** Parents before their children. */
export const everyBox = (boxes: readonly Box[]): Box[] => boxes.flatMap((box) => [box, ...everyBox(box.children)]);

export const arrowText = ({ label, details }: Arrow): string => [label, ...details].join(' ');

/** What is written under a box's title, for formats that have plain lines only. */
export const boxLines = ({ notes, stays }: Box): string[] => [...notes, ...stays.map(arrowText)];
