import { ANY_STATE } from '../../../../../device/transition-name.js';
import { type Arrow, type Box, type Move, oneLine, type Picture } from '../../../../../tools/diagram/picture.js';
import { isList, type YamlRecord, type YamlValue } from '../../yaml/source.js';
import { choicesIn } from '../edits/references.js';
import { childrenOf, initialOf, namesOf, recordOf, resolveState, type Sketch, textOf } from '../edits/sketch.js';
import { sourcesOf } from '../edits/transitions.js';

/** It has nothing to wait for, so it would be taken at once. */
export const lacksTrigger = ({ event, when, for: length }: YamlRecord): boolean =>
  (event ?? when ?? length ?? null) === null;

export function triggerText(transition: YamlRecord): string {
  if (lacksTrigger(transition)) return 'no event yet';
  return (
    namesOf(transition.event).join(', ') || (transition.for === undefined ? 'when' : `for ${textOf(transition.for)}`)
  );
}

/** The kinds of one action or of a list, as in `set, publish`. */
export function actionsText(actions: YamlValue | undefined): string {
  const kindOf = (action: YamlValue | undefined): string =>
    Object.keys(recordOf(action)).find((key) => key !== 'when') ?? textOf(action);
  return [...new Set((isList(actions) ? actions : [actions]).map(kindOf))].join(', ');
}

const actionsLine = (prefix: string, actions: YamlValue | undefined): string[] =>
  actionsText(actions) === '' ? [] : [`${prefix} / ${actionsText(actions)}`];

function arrowsOf(sketch: Sketch): Arrow[] {
  const known = (path: string): boolean => path === ANY_STATE || sketch.states.some((state) => state.path === path);
  // What names no state is written where it can still be picked.
  const leading = (arrow: Arrow, written: YamlValue | undefined): Arrow[] =>
    choicesIn(textOf(written)).map((name) => {
      const to = resolveState(sketch, name);
      const lost = [
        ...(known(arrow.from) ? [] : [`from ${arrow.from}?`]),
        ...(name !== '' && to === undefined ? [`to ${name}?`] : []),
      ];
      const details = [...arrow.details, ...lost].map(oneLine);
      return { ...arrow, from: known(arrow.from) ? arrow.from : ANY_STATE, to, label: oneLine(arrow.label), details };
    });
  const transitions = sketch.transitions.flatMap((transition, row) => {
    const guard = textOf(transition.when);
    const details = [...(guard === '' ? [] : [`[${guard}]`]), ...actionsLine('', transition.do)];
    const label = triggerText(transition);
    return sourcesOf(sketch, transition).flatMap((from) =>
      leading({ kind: 'transition', row, from, label, details }, transition.to),
    );
  });
  const timeouts = sketch.states.flatMap(({ path, body }) => {
    if (body.timeout === undefined) return [];
    const { after, to, event, do: actions } = recordOf(body.timeout);
    const details = [...actionsLine('', actions), ...namesOf(event).map((name) => `/ raise ${name}`)];
    return leading({ kind: 'timeout', row: path, from: path, label: `after ${textOf(after) || '?'}`, details }, to);
  });
  return [...transitions, ...timeouts];
}

/** The picture of a draft as far as it is written. A transition's `row` is its index in the file. */
export function sketchPicture(sketch: Sketch): Picture {
  const arrows = arrowsOf(sketch);
  const staysIn = (name: string): Arrow[] => arrows.filter(({ from, to }) => from === name && to === undefined);
  const boxesIn = (parent: string | undefined): Box[] =>
    childrenOf(sketch, parent).map(({ path, name, body }) => ({
      name: path,
      title: oneLine(name) + (body.history === 'deep' ? ' (H*)' : body.history ? ' (H)' : ''),
      state: { initial: initialOf(sketch, path), final: body.final === true },
      notes: [
        ...Object.entries(recordOf(body.outputs)).map(([output, level]) => `${output} = ${textOf(level)}`),
        ...['enter', 'run', 'exit'].flatMap((key) => actionsLine(key, body[key])),
      ].map(oneLine),
      stays: staysIn(path),
      children: boxesIn(path),
    }));
  const boxes = boxesIn(undefined);
  if (arrows.some(({ from }) => from === ANY_STATE))
    boxes.push({ name: ANY_STATE, title: 'any state', notes: [], stays: staysIn(ANY_STATE), children: [] });
  const moves = arrows.filter((arrow): arrow is Move => arrow.to !== undefined);
  return { name: 'the draft', initial: initialOf(sketch, undefined) ?? '', boxes, moves };
}
