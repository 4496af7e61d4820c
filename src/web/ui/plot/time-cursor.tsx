import type { ComponentChildren } from 'preact';
import type { TimeSpan } from './lanes.js';

interface TimeCursorProps {
  readonly span: TimeSpan;
  /** Undefined follows the present. */
  readonly time: number | undefined;
  move(time: number | undefined): void;
  /** The moments that Page Up and Page Down jump to, oldest first. */
  readonly marks: readonly number[];
  /** What a screen reader says of the moment. */
  readonly text: string;
  readonly children: ComponentChildren;
}

const STEPS = 100;

/** A line across its children that picks a moment, by mouse, finger or keys. */
export function TimeCursor({ span, time, move, marks, text, children }: TimeCursorProps): ComponentChildren {
  const { from, to } = span;
  const at = time ?? to;
  const moveTo = (next: number): void => move(next >= to ? undefined : Math.max(from, next));

  function point({ currentTarget, clientX }: PointerEvent): void {
    if (!(currentTarget instanceof Element)) return;
    const { left, width } = currentTarget.getBoundingClientRect();
    moveTo(from + ((clientX - left) / width) * (to - from));
  }

  function press(event: KeyboardEvent): void {
    const step = (to - from) / STEPS;
    const targets: Record<string, number> = {
      ArrowLeft: at - step,
      ArrowDown: at - step,
      ArrowRight: at + step,
      ArrowUp: at + step,
      PageDown: marks.findLast((mark) => mark < at) ?? from,
      PageUp: marks.find((mark) => mark > at) ?? to,
      Home: from,
      End: to,
      Escape: to,
    };
    const target = targets[event.key];
    if (target === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    moveTo(target);
  }

  const share = (100 * (at - from)) / (to - from);
  return (
    <div class="timeline">
      {children}
      <div
        class="time-cursor"
        role="slider"
        tabIndex={0}
        aria-label="Moment"
        aria-valuemin={0}
        aria-valuemax={100}
        aria-valuenow={Math.round(share)}
        aria-valuetext={text}
        onKeyDown={press}
        onPointerDown={point}
        onPointerMove={point}
        // A finger leaves when it is lifted, and the values must stay for it to read them.
        onPointerLeave={({ pointerType }) => pointerType === 'mouse' && move(undefined)}
        onBlur={() => move(undefined)}
      >
        {time !== undefined && <div style={{ left: `${share}%` }} />}
      </div>
    </div>
  );
}
