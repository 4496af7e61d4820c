import { INSET, type Layout, type Point, type Rectangle } from './layout.js';
import { arrowLines, FACES, noteLines, sizeOf, type TextLine, titleLines } from './lettering.js';
import { type Arrow, arrowText, type Box } from './picture.js';

// The dashboard embeds this under a policy that forbids inline styles, and restyles it by class. So the whole look is
// in presentation attributes, which any style sheet overrides.
const SANS = "Inter, system-ui, 'Segoe UI', Helvetica, Arial, sans-serif";
const MONO = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace";
const [INK, MUTED, RULE] = ['#0f172a', '#526077', '#cbd5e1'];
const PLAIN = { line: '#7c8aa0', text: '#1e293b', dashes: undefined };
const ARROWS = {
  transition: PLAIN,
  answer: PLAIN,
  timeout: { line: '#d97706', text: '#b45309', dashes: '6 4' },
  plan: { line: '#8b5cf6', text: '#6d28d9', dashes: '2 4' },
};
const CORNER = 9;
const HEAD = { length: 8, halfWidth: 4 };

type Attributes = Record<string, string | number | undefined>;

const escaped = (text: string): string =>
  text.replace(/[\ufffe\uffff]/g, '\ufffd').replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const rounded = (value: number): number => Math.round(value * 10) / 10;
const pair = ({ x, y }: Point): string => `${rounded(x)} ${rounded(y)}`;

/** `content` is markup. */
function element(name: string, attributes: Attributes, ...content: string[]): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${typeof value === 'number' ? rounded(value) : escaped(value)}"`,
  );
  return `<${name}${written.join('')}${content.length === 0 ? '/>' : `>${content.join('')}</${name}>`}`;
}

function text(lines: readonly TextLine[], at: Point, anchor: 'start' | 'middle', colour: string): string[] {
  let top = at.y;
  return lines.map(({ face, text: words }) => {
    const { size, pitch } = FACES[face];
    const y = top + pitch / 2 + size * 0.35;
    top += pitch;
    const font =
      face === 'name' || face === 'label'
        ? { 'font-weight': face === 'name' ? 600 : 500, fill: colour }
        : { 'font-family': MONO, fill: MUTED };
    return element(
      'text',
      { class: face, x: at.x, y, 'font-size': size, 'text-anchor': anchor, ...font },
      escaped(words),
    );
  });
}

const distance = (a: Point, b: Point): number => Math.hypot(b.x - a.x, b.y - a.y);

function towards(from: Point, to: Point, length: number): Point {
  const share = length / (distance(from, to) || 1);
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

/** A line with rounded corners, and its arrowhead. The head is no marker, so that it takes the classes of its edge. */
function arrow(route: readonly Point[], kind: Arrow['kind']): string[] {
  const [first, beforeTip, tip] = [route[0], route.at(-2), route.at(-1)];
  if (first === undefined || beforeTip === undefined || tip === undefined) return [];
  const corners = route.slice(1, -1).map((corner, index) => {
    const [before = corner, after = corner] = [route[index], route[index + 2]];
    const radius = Math.min(CORNER, distance(before, corner) / 2, distance(corner, after) / 2);
    return `L${pair(towards(corner, before, radius))}Q${pair(corner)} ${pair(towards(corner, after, radius))}`;
  });
  const base = towards(tip, beforeTip, HEAD.length);
  const wing = (side: number): string => {
    const share = (side * HEAD.halfWidth) / HEAD.length;
    return pair({ x: base.x + (tip.y - base.y) * share, y: base.y - (tip.x - base.x) * share });
  };
  const { line, dashes } = ARROWS[kind];
  const stroke = { fill: 'none', stroke: line, 'stroke-width': 1.4, 'stroke-dasharray': dashes };
  return [
    element('path', { class: 'line', d: `M${pair(first)}${corners.join('')}L${pair(base)}`, ...stroke }),
    element('path', { class: 'head', d: `M${pair(tip)}L${wing(1)}L${wing(-1)}Z`, fill: line }),
  ];
}

function edge(drawn: Arrow, ...content: string[]): string {
  const classes = [
    'edge',
    ...(drawn.kind === 'transition' ? [] : [drawn.kind]),
    ...(drawn.to === undefined ? ['stay'] : []),
  ];
  const attributes = { class: classes.join(' '), 'data-row': drawn.row?.toString(), 'data-from': drawn.from };
  return element('g', attributes, element('title', {}, escaped(arrowText(drawn))), ...content);
}

function move({ move: drawn, route, tag }: Layout['moves'][number]): string {
  return edge(
    drawn,
    ...arrow(route, drawn.kind),
    element('rect', { class: 'tag', ...tag, rx: 6, fill: '#fff', stroke: '#e2e8f0' }),
    ...text(arrowLines(drawn), { x: tag.x + tag.width / 2, y: tag.y + 3 }, 'middle', ARROWS[drawn.kind].text),
  );
}

function frame({ state, children }: Box, at: Rectangle): string[] {
  const outline = { class: 'box', ...at, rx: 10, 'stroke-width': 1.4 };
  if (state === undefined)
    return [element('rect', { ...outline, fill: '#fff', stroke: '#94a3b8', 'stroke-dasharray': '4 3' })];
  if (children.length > 0)
    return [element('rect', { ...outline, rx: 14, fill: '#64748b', 'fill-opacity': '0.06', stroke: RULE })];
  const ring = { x: at.x + 3.5, y: at.y + 3.5, width: at.width - 7, height: at.height - 7, rx: 7 };
  return [
    element('rect', { ...outline, fill: '#eff6ff', stroke: '#5b8def' }),
    ...(state.final ? [element('rect', { class: 'ring', ...ring, fill: 'none', stroke: '#5b8def' })] : []),
  ];
}

/** Where a box's notes begin, under its title. */
function bodyTop({ box, at }: Layout['boxes'][number]): number {
  return at.y + sizeOf(titleLines(box)).height + 2 * INSET.y + (box.children.length > 0 ? -2 : INSET.gap);
}

/** Where the transitions that stay in a box are written, under its notes. */
export function placeStays({ box, at }: Layout['boxes'][number]): { stay: Arrow; tag: Rectangle }[] {
  const notes = sizeOf(noteLines(box)).height;
  let y = bodyTop({ box, at }) + (notes > 0 ? notes + INSET.gap : 0);
  return box.stays.map((stay) => {
    const tag = { x: at.x + INSET.x, y, ...sizeOf(arrowLines(stay)) };
    y += tag.height + INSET.gap;
    return { stay, tag };
  });
}

/** A box, followed by the transitions that stay in it. */
function state({ box, at }: Layout['boxes'][number]): string[] {
  const [title, notes] = [titleLines(box), noteLines(box)];
  const parent = box.children.length > 0;
  const bare = notes.length + box.stays.length === 0;
  const x = at.x + INSET.x;
  const top = bare && !parent ? at.y + (at.height - sizeOf(title).height) / 2 : at.y + INSET.y;
  const parts = [
    ...frame(box, at),
    ...text(
      title,
      { x: parent ? x : at.x + at.width / 2, y: top },
      parent ? 'start' : 'middle',
      box.state ? INK : MUTED,
    ),
  ];
  if (!bare && !parent) {
    const y = top + sizeOf(title).height + INSET.y - 2;
    parts.push(element('path', { class: 'rule', d: `M${pair({ x, y })}h${at.width - 2 * INSET.x}`, stroke: RULE }));
  }
  parts.push(...text(notes, { x, y: bodyTop({ box, at }) }, 'start', MUTED));
  const attributes = box.state
    ? { class: `state${parent ? ' parent' : ''}${box.state.final ? ' final' : ''}`, 'data-state': box.name }
    : { class: 'any' };
  return [
    element('g', attributes, ...parts),
    ...placeStays({ box, at }).map(({ stay, tag }) =>
      edge(stay, ...text(arrowLines(stay), tag, 'start', ARROWS[stay.kind].text)),
    ),
  ];
}

function start({ at, route }: Layout['starts'][number]): string {
  const r = at.width / 2;
  const dot = element('circle', { class: 'start', cx: at.x + r, cy: at.y + r, r, fill: '#334155' });
  return element('g', { class: 'initial' }, ...arrow(route, 'transition'), dot);
}

/** A picture that stands alone, and that a page can light by `data-state` and `data-row`. */
export function drawLayout(layout: Layout, name: string): string {
  const size = { width: Math.ceil(layout.width), height: Math.ceil(layout.height) };
  const parts = [
    element('rect', { class: 'canvas', ...size, rx: 12, fill: '#fff' }),
    ...layout.boxes.flatMap(state),
    ...layout.starts.map(start),
    ...layout.moves.map(move),
  ];
  const attributes = {
    xmlns: 'http://www.w3.org/2000/svg',
    class: 'diagram',
    viewBox: `0 0 ${size.width} ${size.height}`,
    ...size,
    role: 'img',
    'aria-label': `State diagram of ${name}`,
    'font-family': SANS,
  };
  return `${element('svg', attributes, ...parts.map((part) => `\n${part}`), '\n')}\n`;
}
