import { useRef, useState } from 'preact/hooks';
import type { LooseEnd } from './links.js';

/** A press that moves less than this many pixels is a click. */
const SLACK = 8;
/** Within this many pixels of the frame's edge, a drag scrolls it. */
const EDGE = 28;

export interface Drag {
  readonly end: LooseEnd;
  /** In the window. */
  readonly x: number;
  readonly y: number;
  /** The state under the pointer. */
  readonly over: string | undefined;
}

function stateUnder({ clientX, clientY }: PointerEvent): string | undefined {
  const marks = document.elementsFromPoint(clientX, clientY).filter((element) => element instanceof HTMLElement);
  return marks.find(({ dataset }) => dataset.path !== undefined)?.dataset.path;
}

function scrollAtEdge(frame: Element | null, { clientX, clientY }: PointerEvent): void {
  if (frame === null) return;
  const { left, right, top, bottom } = frame.getBoundingClientRect();
  const push = (at: number, low: number, high: number): number => (at < low + EDGE ? -12 : at > high - EDGE ? 12 : 0);
  frame.scrollBy(push(clientX, left, right), push(clientY, top, bottom));
}

export interface DragHandlers {
  onPointerDown(event: PointerEvent): void;
  onPointerMove(event: PointerEvent): void;
  onPointerUp(): void;
  onPointerCancel(): void;
  onClick(event: MouseEvent): void;
}

/**
 * Dragging by mouse, pen or finger. `handlers` are for a button from which `end` can be dragged, and which can also be
 * clicked. A drag that ends on `home`, where it began, is a slipped click.
 */
export function useDrag(drop: (end: LooseEnd, state: string) => void): {
  drag: Drag | undefined;
  cancel(): void;
  handlers(end: LooseEnd | undefined, click: (event: MouseEvent) => void, home?: string): DragHandlers;
} {
  const [drag, setDrag] = useState<Drag>();
  const press = useRef<{ x: number; y: number; moved: boolean; over?: string }>(undefined);
  const swallowClick = useRef(false);
  function cancel(): void {
    swallowClick.current = press.current?.moved ?? false;
    press.current = undefined;
    setDrag(undefined);
  }
  return {
    drag,
    cancel,
    handlers: (end, click, home) => ({
      onPointerDown(event) {
        if (event.button !== 0 || !event.isPrimary || !(event.currentTarget instanceof Element)) return;
        // The button keeps the pointer even if a new layout moves it.
        event.currentTarget.setPointerCapture(event.pointerId);
        press.current = { x: event.clientX, y: event.clientY, moved: false };
        swallowClick.current = false;
      },
      onPointerMove(event) {
        const { current: start } = press;
        if (start === undefined || end === undefined || !(event.currentTarget instanceof Element)) return;
        start.moved ||= Math.hypot(event.clientX - start.x, event.clientY - start.y) > SLACK;
        if (!start.moved) return;
        scrollAtEdge(event.currentTarget.closest('.drawing'), event);
        const over = stateUnder(event);
        start.over = over;
        setDrag({ end, x: event.clientX, y: event.clientY, over: over === home ? undefined : over });
      },
      onPointerUp() {
        if (press.current === undefined) return;
        // The state that is lit, even if the page has shifted since.
        const { over } = press.current;
        cancel();
        if (over !== undefined && over === home) swallowClick.current = false;
        else if (over !== undefined && end !== undefined) drop(end, over);
      },
      onPointerCancel: cancel,
      onClick(event) {
        // A click by the keyboard has no count.
        if (!swallowClick.current || event.detail === 0) click(event);
        swallowClick.current = false;
      },
    }),
  };
}
