import type { ComponentChildren } from 'preact';
import { Panel } from '../../widgets/panel.js';
import type { Draft } from '../draft/draft.js';

export function DiagramEditor(_props: { draft: Draft }): ComponentChildren {
  return <Panel title="Diagram">{null}</Panel>;
}
