import { quote } from '../problem.js';

/** Why a state, an event, a timer or an output cannot have this name. */
export function nameProblem(name: string): string | undefined {
  if (name.trim() === '') return 'a name cannot be empty';
  if (name.length > 100) return 'a name may have at most 100 characters';
  if (name !== name.trim() || /\p{Cc}/u.test(name))
    return `${quote(name)} has a control character or a space at one end`;
  if (name.startsWith('$')) return `names that start with $ are ufsm's own; write ${quote(name.slice(1))}`;
  return name === '__proto__' || name === '*' ? `${quote(name)} cannot be a name; choose another` : undefined;
}
