import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { DashboardSnapshot } from '../../../api/dashboard/dashboard.js';
import type { FileList, ListedFile, VersionList } from '../../../api/edit/files/routes.js';
import { getJson, reasonOf } from '../../client/api.js';
import { useFetched } from '../../client/live.js';
import { submitting } from '../../client/send.js';
import { whyNotEditable } from '../../panels/edit-link.js';
import { editHref, hrefOf, NEW_HREF } from '../../route.js';
import { clockTime } from '../../widgets/format.js';
import { Panel } from '../../widgets/panel.js';
import { fileUrl, readFile, readVersion } from '../draft/files.js';
import { openInEditor, unsavedNames } from '../draft/open.js';

const LOOK_MS = 5000;

function FileRow({ file, unsaved }: { file: ListedFile; unsaved: boolean }): ComponentChildren {
  const { name, device, kind, problems, modified } = file;
  return (
    <li>
      <a href={editHref(name)}>{name}</a>
      <span>
        {problems.length > 0 && <span class="verdict bad">Did not load</span>}
        {unsaved && <span class="verdict idle">Unsaved changes</span>}
        {device !== undefined && (
          <span class="muted">
            <a href={hrefOf({ machine: device })}>{device}</a>{' '}
            {problems.length > 0 ? 'runs its last good version' : 'is running'}
          </span>
        )}
        {kind !== 'device' && <span class="muted">{kind === 'blueprint' ? 'A blueprint' : 'Scenarios'}</span>}
      </span>
      <time>{clockTime(modified)}</time>
      {problems[0] !== undefined && <code>{problems[0].slice(Math.max(0, problems[0].indexOf(`${name}:`)))}</code>}
    </li>
  );
}

export function FileListPage({ snapshot }: { snapshot: DashboardSnapshot }): ComponentChildren {
  const { value, error } = useFetched<FileList>('api/files', Math.floor(snapshot.now / LOOK_MS));
  const [failure, setFailure] = useState<string>();
  const [unsaved] = useState(unsavedNames);
  if (value === undefined) return error && <p class="empty">The files cannot be listed: {error}.</p>;
  const { files, deleted, readOnly } = value;
  const onlyHere = unsaved.filter((name) => !files.some((file) => file.name === name));
  const elsewhere = snapshot.devices.filter(({ name }) => !Object.hasOwn(snapshot.editing?.files ?? {}, name));

  const create = submitting(async (values) => {
    const name = `${values.get('name')}`.trim().replace(/(?<!\.ya?ml)$/, '.yaml');
    try {
      if (unsaved.includes(name) || (await readFile(name)) !== undefined)
        setFailure(`There is a file ${name} already.`);
      else location.hash = editHref(name);
    } catch (cause) {
      setFailure(`${name} cannot be made: ${reasonOf(cause)}.`);
    }
  });

  async function restore(name: string): Promise<void> {
    try {
      const { versions } = await getJson<VersionList>(`${fileUrl(name)}/versions`);
      openInEditor(name, await readVersion(name, versions[0]?.id ?? ''));
    } catch (cause) {
      setFailure(`${name} cannot be restored: ${reasonOf(cause)}.`);
    }
  }

  return (
    <div class="file-list">
      <div class="title">
        <h1>Files</h1>
        <div class="title-actions">
          <a class="button primary" href={NEW_HREF}>
            New automation
          </a>
        </div>
      </div>
      {readOnly !== undefined && <p class="notice idle">Nothing can be saved: {readOnly}.</p>}
      <Panel title="Device folder">
        {files.length + onlyHere.length === 0 && <p class="empty">It has no YAML file yet.</p>}
        <ul class="files">
          {onlyHere.map((name) => (
            <li key={name}>
              <a href={editHref(name)}>{name}</a>
              <span>
                <span class="verdict idle">Not saved yet</span>
              </span>
            </li>
          ))}
          {files.map((file) => (
            <FileRow key={file.name} file={file} unsaved={unsaved.includes(file.name)} />
          ))}
        </ul>
        <form class="new-file" onSubmit={create}>
          <input
            name="name"
            aria-label="Name of a new file"
            placeholder="boiler.yaml"
            autoCapitalize="off"
            autoComplete="off"
            required
          />
          <button type="submit">Start an empty file</button>
        </form>
        <output class={failure && 'outcome bad'}>{failure}</output>
      </Panel>
      {elsewhere.length > 0 && (
        <Panel title="Edited on the disk">
          <ul class="files">
            {elsewhere.map((device) => (
              <li key={device.name}>
                <a href={hrefOf({ machine: device.name })}>{device.name}</a>
                <span class="muted">{whyNotEditable(device)}</span>
              </li>
            ))}
          </ul>
        </Panel>
      )}
      {deleted.length > 0 && (
        <Panel title="Deleted">
          <ul class="files">
            {deleted.map(({ name, time }) => (
              <li key={name}>
                <b>{name}</b>
                <span>
                  <button type="button" class="link" aria-label={`Restore ${name}`} onClick={() => restore(name)}>
                    Restore…
                  </button>
                </span>
                <time>{clockTime(time)}</time>
              </li>
            ))}
          </ul>
        </Panel>
      )}
    </div>
  );
}
