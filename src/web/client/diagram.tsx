import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { HistoryEntry } from '../../runtime/history.js';
import type { Summary } from '../dashboard.js';
import { url } from './api.js';
import { colourOf, isWithin } from './format.js';
import { useFetched } from './live.js';
import { Choice, Panel } from './panel.js';

interface DiagramProps {
  readonly device: Summary;
  readonly states: readonly string[];
  /** The newest step that took a row. */
  readonly taken: HistoryEntry | undefined;
}

/** A row with several sources has an edge from each. Only the innermost that the machine was in is lit. */
function edgeOf(frame: Element, taken: HistoryEntry | undefined): SVGElement | undefined {
  return [...frame.querySelectorAll<SVGElement>('.edge[data-row]')]
    .filter(
      ({ dataset: { row, from = '*' } }) => row === `${taken?.row}` && (from === '*' || isWithin(taken?.from, from)),
    )
    .sort((a, b) => (b.dataset.from?.length ?? 0) - (a.dataset.from?.length ?? 0))[0];
}

export function Diagram({ device, states, taken }: DiagramProps): ComponentChildren {
  const { value, error } = useFetched<{ svg: string }>(url('ui/diagram', { machine: device.name }), device.revision);
  const [size, setSize] = useState<'Fit' | 'Zoom'>('Fit');
  const frame = useRef<HTMLDivElement>(null);
  const svg = value?.svg;
  const state = device.view?.state;

  useLayoutEffect(() => {
    if (svg === undefined) return;
    const drawing = new DOMParser().parseFromString(svg, 'image/svg+xml').documentElement;
    frame.current?.replaceChildren(drawing);
    frame.current?.style.setProperty('--natural', `${drawing.getAttribute('viewBox')?.split(' ')[2]}px`);
    for (const box of drawing.querySelectorAll<SVGElement>('.state')) {
      box.classList.add(...colourOf(states, box.dataset.state ?? '').split(' '));
    }
  }, [svg, states]);

  useLayoutEffect(() => {
    if (frame.current === null) return;
    for (const box of frame.current.querySelectorAll<SVGElement>('.state')) {
      box.classList.toggle('current', isWithin(state, box.dataset.state ?? ''));
    }
    const lit = edgeOf(frame.current, taken);
    for (const edge of frame.current.querySelectorAll('.edge')) edge.classList.toggle('taken', edge === lit);
    if (!matchMedia('(prefers-reduced-motion)').matches) lit?.animate({ opacity: [0.15, 1] }, 500);
  }, [svg, states, state, taken?.time, taken?.row]);

  return (
    <Panel title="Diagram" aside={<Choice label="Size" options={['Fit', 'Zoom']} chosen={size} choose={setSize} />}>
      {svg === undefined && <p class="empty">{error ? `The diagram could not be drawn: ${error}` : 'Drawing…'}</p>}
      <div ref={frame} class={`drawing ${size.toLowerCase()}`} hidden={svg === undefined} />
    </Panel>
  );
}
