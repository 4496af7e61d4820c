import type { ComponentChildren } from 'preact';
import type { BrokenFile } from '../../../device/problem.js';
import type { EditStatus } from '../../api/edit/editing.js';
import { editHref, hrefOf } from '../route.js';
import { counted } from '../widgets/format.js';

const PROBLEMS_SHOWN = 5;

export function BrokenFiles({
  files,
  editing,
}: {
  files: readonly BrokenFile[];
  editing?: EditStatus;
}): ComponentChildren {
  return files.map(({ file, machine, problems }) => (
    <section key={file} class="broken-file faults bad" aria-label={`${file} did not load`}>
      <p>
        <strong>{file} did not load.</strong>{' '}
        {machine === undefined ? (
          'Nothing in it runs.'
        ) : (
          <>
            <a href={hrefOf({ machine })}>{machine}</a> keeps running its last good version.
          </>
        )}
        {editing?.broken?.[file] && (
          <>
            {' '}
            <a href={editHref(editing.broken[file])}>Fix it in the editor</a>
          </>
        )}
      </p>
      <ul>
        {problems.slice(0, PROBLEMS_SHOWN).map((problem) => (
          <li key={problem}>
            <code>{problem}</code>
          </li>
        ))}
      </ul>
      {problems.length > PROBLEMS_SHOWN && (
        <p>
          <code>ufsm check</code> lists {counted(problems.length - PROBLEMS_SHOWN, 'more mistake')}.
        </p>
      )}
    </section>
  ));
}
