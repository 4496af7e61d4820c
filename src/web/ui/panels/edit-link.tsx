import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { Summary } from '../../api/dashboard/dashboard.js';
import type { EditStatus } from '../../api/edit/editing.js';
import { editHref } from '../route.js';

export function whyNotEditable({ file }: Summary): string {
  if (file === undefined) return 'A program gave it to the daemon, so it has no file to edit.';
  return /\.ya?ml$/i.test(file)
    ? `${file} is not directly in the folder that is edited here, so it is changed on the disk.`
    : `${file} is code, which could run any program on this computer, so it is changed only on the disk.`;
}

/** The way from a machine to its file. */
export function EditLink({ device, editing }: { device: Summary; editing: EditStatus }): ComponentChildren {
  const [asked, setAsked] = useState(false);
  const file = Object.hasOwn(editing.files, device.name) ? editing.files[device.name] : undefined;
  return (
    <>
      <div class="title-actions">
        {file === undefined ? (
          <button type="button" class="quiet" aria-expanded={asked} onClick={() => setAsked(!asked)}>
            Why no Edit?
          </button>
        ) : (
          <a class="button" href={editHref(file)}>
            Edit
          </a>
        )}
      </div>
      {asked && file === undefined && <p class="description why">{whyNotEditable(device)}</p>}
    </>
  );
}
