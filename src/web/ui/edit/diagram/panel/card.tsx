import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { YamlPath } from '../../yaml/source.js';
import type { TextEdit } from '../refusal.js';
import { useSession } from '../session.js';
import { EditButton, Problems } from './controls.js';

interface CardProps {
  readonly noun: string;
  readonly title: string;
  readonly summary: string;
  readonly at: YamlPath;
  /** Whether it is open at first. */
  readonly open?: boolean;
  readonly remove: TextEdit;
  readonly children: ComponentChildren;
}

/** An input, an event or an output: one line, which opens on its fields. */
export function Card({ noun, title, summary, at, open = false, remove, children }: CardProps): ComponentChildren {
  const [shown, setShown] = useState(open);
  const wrong = useSession().problemsIn(at).length > 0;
  return (
    <details
      class={`sketch-card${wrong ? ' wrong' : ''}`}
      aria-label={`${noun} ${title}`}
      open={shown}
      onToggle={({ currentTarget }) => setShown(currentTarget.open)}
    >
      <summary>
        <b>{title}</b> <span class="muted">{summary}</span>
      </summary>
      <div>
        <Problems at={at} />
        {children}
        <EditButton class="link delete bad" change={remove}>
          Delete the {noun.toLowerCase()}
        </EditButton>
      </div>
    </details>
  );
}
