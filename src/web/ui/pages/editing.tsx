import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { EditPageProps, EditPages } from '../edit/pages.js';

let loaded: typeof EditPages | undefined;

function loadStyles(): Promise<unknown> {
  const link = Object.assign(document.createElement('link'), { rel: 'stylesheet', href: 'edit/style.css' });
  document.head.append(link);
  return new Promise((resolve, reject) => Object.assign(link, { onload: resolve, onerror: reject }));
}

/** Fetches the code and the styles for editing, which the dashboard does without until now. */
export function Editing(props: EditPageProps): ComponentChildren {
  const [outcome, setOutcome] = useState<'loaded' | 'failed'>();
  useEffect(() => {
    if (loaded !== undefined) return;
    Promise.all([import('../edit/pages.js'), loadStyles()]).then(
      ([part]) => {
        loaded = part.EditPages;
        setOutcome('loaded');
      },
      () => setOutcome('failed'),
    );
  }, []);
  const Pages = loaded;
  if (Pages !== undefined) return <Pages {...props} />;
  if (outcome !== 'failed') return <p class="empty">Loading the editor…</p>;
  // After an upgrade, the daemon no longer has the file that this page knows of.
  return (
    <p class="empty">
      The editor could not be loaded.{' '}
      <button type="button" onClick={() => location.reload()}>
        Reload the page
      </button>
    </p>
  );
}
