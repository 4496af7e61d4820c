import type { ElkExtendedEdge, ElkNode, ElkPoint, ElkShape } from 'elkjs';
import { isWithin } from '../../device/state-path.js';
import { ANY_STATE } from '../../device/transition-name.js';
import { arrowLines, noteLines, sizeOf, titleLines } from './lettering.js';
import { layOutAsList } from './list-layout.js';
import { type Box, everyBox, type Move, type Picture } from './picture.js';

export type Point = ElkPoint;

export interface Rectangle extends Point {
  readonly width: number;
  readonly height: number;
}

/** A picture with a place for everything, in pixels from its top left corner. */
export interface Layout {
  readonly width: number;
  readonly height: number;
  /** Parents first, so that children are drawn over them. */
  readonly boxes: readonly { readonly box: Box; readonly at: Rectangle }[];
  readonly moves: readonly { readonly move: Move; readonly route: readonly Point[]; readonly tag: Rectangle }[];
  /** The dots that point at initial states. */
  readonly starts: readonly { readonly at: Rectangle; readonly route: readonly Point[] }[];
}

/** Space around the text in a box, and between its parts. */
export const INSET = { x: 14, y: 10, gap: 5 };
const START_SIZE = 12;
/** The least space between two arrows that meet one side of a box. */
const END_PITCH = 24;

/** Past this many boxes and arrows, or this many boxes that arrows pass on their way, a layered drawing takes too long. */
const MOST_PARTS = 250;
const MOST_PASSED = 1500;

const SPACING = {
  'elk.spacing.nodeNode': '32',
  'elk.spacing.edgeNode': '18',
  'elk.spacing.edgeEdge': '14',
  'elk.spacing.nodeSelfLoop': '22',
  'elk.spacing.edgeLabel': '4',
  'elk.layered.spacing.nodeNodeBetweenLayers': '24',
  'elk.layered.spacing.edgeNodeBetweenLayers': '18',
  'elk.layered.spacing.edgeEdgeBetweenLayers': '10',
  'elk.layered.nodePlacement.strategy': 'NETWORK_SIMPLEX',
};

function textSize(box: Box): { width: number; height: number } {
  const blocks = [noteLines(box), ...box.stays.map(arrowLines)].filter((lines) => lines.length > 0).map(sizeOf);
  const title = sizeOf(titleLines(box));
  const body = blocks.reduce((sum, { height }) => sum + height + INSET.gap, 0);
  return {
    width: Math.max(title.width, ...blocks.map(({ width }) => width)) + 2 * INSET.x,
    height: title.height + 2 * INSET.y + (body > 0 ? body + INSET.y : 0),
  };
}

/** Numbers the boxes in the order that the machine can first reach them. Arrows to a higher number point down. */
function readingOrder(picture: Picture): Map<string, number> {
  const boxes = everyBox(picture.boxes);
  const order = new Set([ANY_STATE]);
  const reach = (name: string): void => {
    for (const box of boxes.filter((box) => isWithin(name, box.name))) {
      order.add(box.name).add(box.state?.initial ?? box.name);
    }
  };
  reach(picture.initial);
  // A set's iterator also visits what is added meanwhile.
  for (const name of order) {
    const initial = boxes.find((box) => box.name === name)?.state?.initial;
    if (initial !== undefined) reach(initial);
    if (name !== ANY_STATE) for (const { from, to } of picture.moves) if (from === name) reach(to);
    if (name !== [...order].at(-1)) continue;
    for (const { from, to } of picture.moves) if (from === ANY_STATE) reach(to);
    if (name === [...order].at(-1)) reach(boxes.find((box) => !order.has(box.name))?.name ?? name);
  }
  return new Map([...order].map((name, index) => [name, index]));
}

/** Compares the two ancestors that are siblings, so that no set of arrows makes a cycle at any level. */
function pointsUp({ from, to }: Move, order: Map<string, number>): boolean {
  if (isWithin(from, to) || isWithin(to, from)) return false;
  const [source, target] = [from.split('.'), to.split('.')];
  const depth = source.findIndex((part, index) => part !== target[index]) + 1;
  const rank = (path: string[]): number => order.get(path.slice(0, depth).join('.')) ?? 0;
  return rank(source) > rank(target);
}

const rectangle = ({ x = 0, y = 0, width = 0, height = 0 }: ElkShape = {}): Rectangle => ({ x, y, width, height });

/** Runs ELK, in a thread of Node's or of a browser's. Undefined if it takes too long. */
export type LayoutEngine = (graph: ElkNode) => Promise<ElkNode | undefined>;

export async function layOut(picture: Picture, engine: LayoutEngine): Promise<Layout> {
  if (everyBox(picture.boxes).length + picture.moves.length > MOST_PARTS) return layOutAsList(picture, textSize);
  const order = readingOrder(picture);
  const passed = picture.moves.reduce(
    (sum, { from, to }) => sum + Math.abs((order.get(from) ?? 0) - (order.get(to) ?? 0)),
    0,
  );
  return (passed <= MOST_PASSED && (await layOutInLayers(picture, order, engine))) || layOutAsList(picture, textSize);
}

async function layOutInLayers(
  picture: Picture,
  order: Map<string, number>,
  engine: LayoutEngine,
): Promise<Layout | undefined> {
  const edges: ElkExtendedEdge[] = picture.moves.map((move, index) => {
    const { width, height } = sizeOf(arrowLines(move));
    const [source, target] = pointsUp(move, order) ? [move.to, move.from] : [move.from, move.to];
    const layoutOptions = { 'elk.edgeLabels.inline': 'true' };
    const label = { text: 'label', width: width + 14, height: height + 6, layoutOptions };
    return { id: `move ${index}`, sources: [`box ${source}`], targets: [`box ${target}`], labels: [label] };
  });
  const starts: string[] = [];
  const start = (parent: string, initial: string | undefined): ElkNode[] => {
    // A draft may not say yet where it starts.
    if (!initial) return [];
    starts.push(parent);
    edges.push({ id: `initial ${parent}`, sources: [`start ${parent}`], targets: [`box ${initial}`] });
    return [{ id: `start ${parent}`, width: START_SIZE, height: START_SIZE }];
  };
  const node = (box: Box): ElkNode => {
    const { width, height } = textSize(box);
    const id = `box ${box.name}`;
    if (box.children.length === 0) {
      const ends = (side: 'sources' | 'targets'): number => edges.filter((edge) => edge[side][0] === id).length;
      const room = END_PITCH * (Math.max(ends('sources'), ends('targets')) + 1);
      return { id, width: Math.max(width, room, 104), height: Math.max(height, 40) };
    }
    // The text gets a column of its own on the left, which no arrow into the children crosses.
    const layoutOptions = {
      ...SPACING,
      'elk.padding': `[top=20,left=${width},bottom=20,right=20]`,
      'elk.nodeSize.constraints': 'MINIMUM_SIZE',
      'elk.nodeSize.minimum': `(${height},${height})`,
    };
    return { id, layoutOptions, children: [...start(box.name, box.state?.initial), ...box.children.map(node)] };
  };

  const graph = await engine({
    id: 'picture',
    children: [...start('', picture.initial), ...picture.boxes.map(node)],
    edges,
    layoutOptions: {
      ...SPACING,
      'elk.algorithm': 'layered',
      'elk.direction': 'DOWN',
      'elk.hierarchyHandling': 'INCLUDE_CHILDREN',
      'elk.padding': '[top=20,left=20,bottom=20,right=20]',
      'elk.json.shapeCoords': 'ROOT',
      'elk.json.edgeCoords': 'ROOT',
    },
  });

  if (graph === undefined) return undefined;

  const flatten = (parent: ElkNode): ElkNode[] => [parent, ...(parent.children ?? []).flatMap(flatten)];
  const nodes = new Map(flatten(graph).map((placed) => [placed.id, placed]));
  const routed = new Map(graph.edges?.map((edge) => [edge.id, edge]));
  const routeOf = (id: string): Point[] =>
    (routed.get(id)?.sections ?? []).flatMap((part) => [part.startPoint, ...(part.bendPoints ?? []), part.endPoint]);
  return {
    ...rectangle(graph),
    boxes: everyBox(picture.boxes).map((box) => ({ box, at: rectangle(nodes.get(`box ${box.name}`)) })),
    starts: starts.map((name) => ({ at: rectangle(nodes.get(`start ${name}`)), route: routeOf(`initial ${name}`) })),
    moves: picture.moves.map((move, index) => {
      const route = routeOf(`move ${index}`);
      const tag = rectangle(routed.get(`move ${index}`)?.labels?.[0]);
      return { move, route: pointsUp(move, order) ? route.reverse() : route, tag };
    }),
  };
}
