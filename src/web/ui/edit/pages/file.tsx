import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { FileList } from '../../../api/edit/files/routes.js';
import { reasonOf } from '../../client/api.js';
import { useFetched } from '../../client/live.js';
import { FILES_HREF } from '../../route.js';
import type { Draft } from '../draft/draft.js';
import { readFile } from '../draft/files.js';
import { openDraft } from '../draft/open.js';
import { Workbench } from './workbench.js';

const LOOK_MS = 3000;

/** Looks at the file on disk now and then, so that a change there is seen before the user has built on the old text. */
function watchDisk(draft: Draft): () => void {
  let busy = false;
  const timer = setInterval(async () => {
    if (busy || document.hidden) return;
    busy = true;
    const { base } = draft;
    try {
      const disk = await readFile(draft.name);
      // An answer that a save has overtaken holds the old text. And what a dialog shows must not change under it.
      if (draft.base === base && document.querySelector('dialog[open]') === null) draft.follow(disk);
    } catch {
      // The page's banner tells of a lost daemon.
    }
    busy = false;
  }, LOOK_MS);
  return () => clearInterval(timer);
}

interface FilePageProps {
  readonly name: string;
  /** The device that runs from the file. */
  readonly machine: string | undefined;
}

export function FilePage({ name, machine }: FilePageProps): ComponentChildren {
  const [draft, setDraft] = useState<Draft>();
  const [failure, setFailure] = useState<string>();
  const readOnly = useFetched<FileList>('api/files', 0).value?.readOnly;
  useEffect(() => void openDraft(name).then(setDraft, (error: unknown) => setFailure(reasonOf(error))), [name]);
  useEffect(() => draft && watchDisk(draft), [draft]);
  if (draft !== undefined) return <Workbench draft={draft} machine={machine} readOnly={readOnly} />;
  return (
    failure && (
      <p class="empty">
        {name} cannot be opened: {failure}. <a href={FILES_HREF}>See all files</a>.
      </p>
    )
  );
}
