import type { ComponentChildren } from 'preact';
import { Panel } from '../../widgets/panel.js';
import type { Draft } from '../draft/draft.js';

export function TrialPanel(_props: { draft: Draft }): ComponentChildren {
  return <Panel title="Try">{null}</Panel>;
}
