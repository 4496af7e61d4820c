import type { ComponentChildren, CSSProperties } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { ANY_STATE } from '../../../../../device/transition-name.js';
import { drawLayout, placeStays } from '../../../../../tools/diagram/drawing.js';
import type { Layout, Point, Rectangle } from '../../../../../tools/diagram/layout.js';
import { type Arrow, arrowText } from '../../../../../tools/diagram/picture.js';
import { deleteState, setStateTimeout } from '../edits/states.js';
import { deleteTransition } from '../edits/transitions.js';
import { useEdit } from '../refusal.js';
import { type Selected, useSession } from '../session.js';
import { type LooseEnd, newTransition, sourceOfArrow, targetOf } from './links.js';
import { lacksTrigger, sketchPicture } from './picture.js';
import { useDrag } from './use-drag.js';
import { useLayout } from './use-layout.js';

/** Shows SVG that ufsm has drawn. */
export function SvgImage({ svg, hidden }: { svg: string; hidden?: boolean }): ComponentChildren {
  const frame = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const drawing = new DOMParser().parseFromString(svg, 'image/svg+xml').documentElement;
    frame.current?.replaceChildren(drawing);
    frame.current?.style.setProperty('--natural', `${drawing.getAttribute('width')}px`);
  }, [svg]);
  return <div ref={frame} aria-hidden={hidden} />;
}

const stateTitle = (path: string): string => (path === ANY_STATE ? 'any state' : path);

const selectionOf = ({ row, from }: Arrow): Selected =>
  typeof row === 'number' ? { kind: 'transition', index: row } : { kind: 'timeout', path: from };

/** All arrows of one transition have the same. */
const idOf = (selected: Selected | undefined): string =>
  `${selected?.kind} ${selected?.kind === 'transition' ? selected.index : selected?.path}`;

const middleOf = ({ x, y, width, height }: Rectangle): Point => ({ x: x + width / 2, y: y + height / 2 });

function without(text: string, selected: Selected): string {
  if (selected.kind === 'transition') return deleteTransition(text, selected.index);
  return selected.kind === 'state' ? deleteState(text, selected.path) : setStateTimeout(text, selected.path);
}

/** The dashboard's drawing, under a button for each state and arrow. */
function Stage({ layout, current }: { layout: Layout; current: boolean }): ComponentChildren {
  const { sketch, selected, select, problemsIn } = useSession();
  const [edit, refusal] = useEdit();
  const [picking, setPicking] = useState<LooseEnd>();
  const { drag, cancel, handlers } = useDrag(attach);
  const stage = useRef<HTMLDivElement>(null);
  const svg = useMemo(() => drawLayout(layout, 'the draft'), [layout]);
  const [width, height] = [Math.ceil(layout.width), Math.ceil(layout.height)];
  // The end that waits belongs to the text as it was.
  useLayoutEffect(() => setPicking(undefined), [sketch]);

  useLayoutEffect(() => {
    const row = selected?.kind === 'transition' ? `${selected.index}` : selected?.kind === 'timeout' && selected.path;
    for (const edge of stage.current?.querySelectorAll<SVGElement>('.edge') ?? []) {
      const sameKind = edge.classList.contains('timeout') === (selected?.kind === 'timeout');
      edge.classList.toggle('taken', sameKind && edge.dataset.row === row);
    }
  }, [svg, selected]);

  function attach(end: LooseEnd, state: string): void {
    setPicking(undefined);
    edit((text) => {
      const attached = end.attach(text, state);
      select(attached.selected, attached.isNew ? 'field' : undefined);
      return attached.text;
    });
  }
  function choose(chosen: Selected | undefined, event?: MouseEvent): void {
    setPicking(undefined);
    select(chosen, event?.detail === 0 ? 'title' : undefined);
  }
  function onKeyDown(event: KeyboardEvent, own?: Selected): void {
    if (event.key === 'Escape') {
      if (picking === undefined && drag === undefined) select(undefined);
      setPicking(undefined);
      cancel();
    } else if (own && current && ['Delete', 'Backspace'].includes(event.key) && edit((text) => without(text, own))) {
      select(undefined, 'title');
    }
  }
  const place = ({ x, y, width: across = 0, height: down = 0 }: Point & Partial<Rectangle>): CSSProperties => ({
    left: `${(100 * x) / width}%`,
    top: `${(100 * y) / height}%`,
    ...(across > 0 && { width: `${(100 * across) / width}%`, height: `${(100 * down) / height}%` }),
  });
  const isSelected = (mark: Selected): boolean => idOf(mark) === idOf(selected);
  const handle = (kind: string, label: string, at: Point, end: LooseEnd): ComponentChildren => (
    <button
      type="button"
      class={`handle ${kind}`}
      aria-label={label}
      title={label}
      style={place(at)}
      onKeyDown={onKeyDown}
      {...handlers(end, () => setPicking(end))}
    />
  );

  const arrows = [
    ...layout.moves.map(({ move, tag, route }) => ({ arrow: move, tag, route })),
    ...layout.boxes.flatMap(placeStays).map(({ stay, tag }) => ({ arrow: stay, tag, route: [] })),
  ];
  function arrowMark({ arrow, tag, route }: (typeof arrows)[number], key: number): ComponentChildren {
    const own = selectionOf(arrow);
    const transition = own.kind === 'transition' ? sketch.transitions[own.index] : undefined;
    const state = sketch.states.find(({ path }) => path === arrow.from);
    const wrong = problemsIn(
      own.kind === 'transition' ? ['transitions', own.index] : [...(state?.at ?? []), 'timeout'],
    );
    const tone = wrong.length > 0 ? ' bad' : transition && lacksTrigger(transition) ? ' idle' : '';
    const ends =
      arrow.to === undefined ? `in ${stateTitle(arrow.from)}` : `from ${stateTitle(arrow.from)} to ${arrow.to}`;
    const [tail, tip] = [route[0], route.at(-1)];
    const movable = isSelected(own) && tail !== undefined && tip !== undefined;
    return (
      <span key={key}>
        <button
          type="button"
          class={`mark arrow${tone}`}
          aria-label={`${own.kind === 'timeout' ? 'Timeout' : 'Transition'} ${ends}: ${arrowText(arrow)}`}
          aria-pressed={isSelected(own)}
          title={wrong.join('\n')}
          style={place(tag)}
          onKeyDown={(event) => onKeyDown(event, own)}
          {...handlers(undefined, (event) => choose(own, event))}
        />
        {movable &&
          own.kind === 'transition' &&
          handle('end', 'Move its start', tail, sourceOfArrow(own.index, arrow.from, tip))}
        {movable && handle('end', 'Move its end', tip, targetOf(own, tail))}
      </span>
    );
  }
  function stateMark({ box, at }: Layout['boxes'][number]): ComponentChildren {
    const own = box.state && ({ kind: 'state', path: box.name } as const);
    const written = sketch.states.find(({ path }) => path === box.name)?.at;
    const wrong = written
      ? problemsIn(written, [
          [...written, 'states'],
          [...written, 'timeout'],
        ])
      : [];
    const end = newTransition(box.name, middleOf(at));
    const click = (event: MouseEvent): void => (picking === undefined ? choose(own, event) : attach(picking, box.name));
    const look = [box.children.length > 0 && 'parent', wrong.length > 0 && 'bad', drag?.over === box.name && 'over'];
    return (
      <span key={box.name}>
        <button
          type="button"
          class={['mark box', ...look].filter(Boolean).join(' ')}
          aria-label={own ? `State ${box.name}` : 'Any state'}
          aria-pressed={own !== undefined && isSelected(own)}
          title={wrong.join('\n')}
          data-path={box.name}
          style={place(at)}
          onKeyDown={(event) => onKeyDown(event, own)}
          {...handlers(end, click, box.name)}
        />
        {handle(
          'plus',
          `Draw a transition from ${stateTitle(box.name)}`,
          { x: at.x + at.width, y: at.y + Math.min(at.height / 2, 20) },
          end,
        )}
        {arrows.map((arrow, index) => arrow.arrow.from === box.name && arrowMark(arrow, index))}
      </span>
    );
  }

  // For a pointer, what Escape is for the keyboard.
  const background = {
    onClick: ({ target, currentTarget }: MouseEvent) =>
      (target === currentTarget || target === stage.current) && choose(undefined),
  };
  const corner = drag && stage.current?.getBoundingClientRect();
  const scale = width / (corner?.width ?? width);
  return (
    <>
      <p class={`sketch-hint${picking ? ' asking' : ''}`} role="status">
        {picking?.prompt ??
          (sketch.states.length < 2
            ? 'Add another state, then drag from one to the other.'
            : 'Choose a state or an arrow to change it. Drag from state to state for a transition.')}{' '}
        {picking && (
          <button type="button" class="link" onClick={() => setPicking(undefined)}>
            Cancel
          </button>
        )}
      </p>
      {refusal}
      <div class="drawing" aria-busy={!current} {...background}>
        <div
          ref={stage}
          class={`stage${picking || drag ? ' linking' : ''}`}
          style={{ '--natural': `${width}px`, '--aspect': `${width / height}` }}
        >
          <SvgImage svg={svg} hidden />
          {layout.boxes.map(stateMark)}
          <svg class="wires" viewBox={`0 0 ${width} ${height}`} aria-hidden="true">
            {layout.moves.map(({ move, route }, index) => (
              <polyline
                key={index}
                points={route.map(({ x, y }) => `${x},${y}`).join(' ')}
                {...handlers(undefined, (event) => choose(selectionOf(move), event))}
              />
            ))}
            {drag && corner && (
              <line
                x1={drag.end.anchor.x}
                y1={drag.end.anchor.y}
                x2={(drag.x - corner.x) * scale}
                y2={(drag.y - corner.y) * scale}
              />
            )}
          </svg>
        </div>
      </div>
    </>
  );
}

export function Canvas(): ComponentChildren {
  const { sketch } = useSession();
  const { layout, current } = useLayout(useMemo(() => sketchPicture(sketch), [sketch]));
  if (sketch.states.length === 0)
    return (
      <p class="drawing empty">A machine is always in one of its states, such as idle or heating. Add the first.</p>
    );
  return layout?.boxes.length ? <Stage layout={layout} current={current} /> : <p class="drawing empty">Drawing…</p>;
}
