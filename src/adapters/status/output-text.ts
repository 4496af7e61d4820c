import type { Level } from '../../device/output.js';
import type { OutputView } from '../../runtime/observe/view.js';

const HELD: Readonly<Record<NonNullable<OutputView['held']>, string>> = {
  minOn: 'until minOn is over',
  minOff: 'until minOff is over',
  maxOn: 'as maxOn ran out',
  fault: 'because of a fault',
  manual: 'as switched by hand',
  starting: 'until the inputs have been read',
};

export const levelText = (level: Level): string => (typeof level === 'boolean' ? (level ? 'on' : 'off') : `${level}`);

/** Why the wanted level is not what the state asks for, if it is not. */
export const heldText = ({ held }: OutputView): string | undefined => held && HELD[held];

/** What the hardware has said. Undefined for an output that has no report. */
export function reportText({ wanted, reported, confirmed }: OutputView): string | undefined {
  if (confirmed === undefined) return undefined;
  if (confirmed) return 'confirmed';
  if (reported === undefined) return 'no report yet';
  return reported === wanted ? 'not confirmed yet' : `reported ${levelText(reported)}`;
}

/** `wanted off until minOff is over, confirmed` */
export function describeOutput(output: OutputView): string {
  const wanted = ['wanted', levelText(output.wanted), heldText(output)].filter(Boolean).join(' ');
  return [wanted, reportText(output)].filter(Boolean).join(', ');
}
