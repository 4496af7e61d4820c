import type { ComponentChildren } from 'preact';
import { useFetched } from '../../client/live.js';
import { editHref } from '../../route.js';

export function FileList(): ComponentChildren {
  const files = useFetched<{ files: { name: string }[] }>('api/files', 0).value?.files ?? [];
  return (
    <ul>
      {files.map(({ name }) => (
        <li key={name}>
          <a href={editHref(name)}>{name}</a>
        </li>
      ))}
    </ul>
  );
}
