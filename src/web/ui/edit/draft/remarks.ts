import type { DraftCheck, DraftProblem } from '../../../api/edit/drafts/check.js';

/** A problem, a refusal or a finding. */
export interface Remark extends DraftProblem {
  readonly severity: 'error' | 'warning';
  readonly label: 'Mistake' | 'Needs the disk' | 'Error' | 'Warning';
  /** Whether it is of another file than the draft. */
  readonly elsewhere: boolean;
}

export const canSave = ({ problems, refusals }: DraftCheck): boolean => problems.length + refusals.length === 0;

/** The gravest first. `name` is the draft's. */
export function remarksOf({ problems, refusals, findings }: DraftCheck, name: string): Remark[] {
  const as = (label: Remark['label'], all: readonly DraftProblem[]): Remark[] =>
    all.map((one) => ({
      ...one,
      label,
      severity: label === 'Warning' ? 'warning' : 'error',
      elsewhere: one.file !== name,
    }));
  const found = (wanted: Remark['severity']): DraftProblem[] => findings.filter(({ severity }) => severity === wanted);
  return [
    ...as('Mistake', problems),
    ...as('Needs the disk', refusals),
    ...as('Error', found('error')),
    ...as('Warning', found('warning')),
  ];
}
