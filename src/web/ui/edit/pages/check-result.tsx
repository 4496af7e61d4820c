import type { ComponentChildren } from 'preact';
import type { DraftCheck } from '../../../api/edit/drafts/check.js';
import { counted } from '../../widgets/format.js';
import { canSave, type Remark, remarksOf } from '../draft/remarks.js';

/** A check in a few words. */
export function CheckBadge({ check }: { check: DraftCheck }): ComponentChildren {
  const { problems, refusals, findings, proof } = check;
  if (problems.length > 0) return <span class="verdict bad">{counted(problems.length, 'mistake')}</span>;
  if (refusals.length > 0) return <span class="verdict bad">Needs the disk</span>;
  if (proof?.ok === false) return <span class="verdict bad">Not proved</span>;
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  if (errors > 0) return <span class="verdict bad">{counted(errors, 'error')}</span>;
  if (findings.length > 0) return <span class="verdict idle">{counted(findings.length, 'warning')}</span>;
  return <span class="verdict good">{proof === undefined ? 'No mistakes' : 'Proved'}</span>;
}

interface CheckResultProps {
  /** The draft's. */
  readonly name: string;
  readonly check: DraftCheck | undefined;
  /** Why there is no newer check. */
  readonly failure?: string;
  /** Given this, each line's number is a button. */
  reveal?(line: number, column?: number): void;
}

function RemarkPlace({ remark, reveal }: { remark: Remark } & Pick<CheckResultProps, 'reveal'>): ComponentChildren {
  const { file, line, column, elsewhere } = remark;
  const place = [elsewhere && file, line !== undefined && `line ${line}`].filter(Boolean).join(', ');
  if (reveal === undefined || line === undefined || elsewhere) return <span class="muted place">{place}</span>;
  return (
    <button type="button" class="link place" onClick={() => reveal(line, column)}>
      {place}
    </button>
  );
}

/** The problems, findings and proof of a text. */
export function CheckResult({ name, check, failure, reveal }: CheckResultProps): ComponentChildren {
  const failed = failure !== undefined && <p class="faults bad">It could not be checked: {failure}. Trying again…</p>;
  if (check === undefined) return failed || <p class="muted">Checking…</p>;
  const { proof, kind } = check;
  // A proof that fails is among the findings too. It is shown once, with its path.
  const all = remarksOf(check, name);
  const disproof = all.find(({ message }) => proof?.ok === false && message.includes(proof.message));
  const remarks = all.filter((remark) => remark !== disproof);
  return (
    <>
      {failed}
      <ul class="remarks">
        {remarks.map((remark, index) => (
          <li key={index}>
            <span class={`verdict ${remark.severity === 'error' ? 'bad' : 'idle'}`}>{remark.label}</span>{' '}
            <RemarkPlace remark={remark} reveal={reveal} /> {remark.message}
          </li>
        ))}
        {proof !== undefined && (
          <li>
            <span class={`verdict ${proof.ok ? 'good' : 'bad'}`}>{proof.ok ? 'Proved' : 'Not proved'}</span>{' '}
            {disproof && <RemarkPlace remark={disproof} reveal={reveal} />} {proof.message}
            {proof.path.length > 0 && (
              <details open={!proof.ok}>
                <summary>{proof.ok ? 'The slowest way there' : 'How it can go wrong'}</summary>
                <pre>{proof.path.join('\n')}</pre>
              </details>
            )}
          </li>
        )}
        {proof === undefined && canSave(check) && (
          <li class="muted">
            It loads.
            {kind === 'device' && (
              <>
                {' '}
                It has no <code>failsafe</code>, so nothing is proved of what it does when its sensors fall silent.
              </>
            )}
          </li>
        )}
      </ul>
    </>
  );
}
