import type { State } from '../../../device/device.js';
import type { Level, Output } from '../../../device/output.js';
import type { Machine } from '../../machines/machine.js';
import { previewStep } from '../../machines/preview.js';

/** The innermost active state that gives the output a level. */
export function givingState(machine: Machine, { name }: Output): State | undefined {
  const { states } = machine.deployment.device;
  let state = states.get(machine.state);
  while (state !== undefined && !state.outputs.has(name)) state = states.get(state.parent ?? '');
  return state;
}

/** What the innermost active state gives the output, else what an action last set it to, else its safe level. */
export function askedLevel(machine: Machine, output: Output): Level {
  const { name, safe } = output;
  if (!machine.current) return safe;
  const given = givingState(machine, output)?.outputs.get(name);
  if (given === undefined) return machine.memory?.outputs?.[name] ?? safe;
  try {
    return (typeof given === 'object' ? given.evaluate({}, previewStep(machine)) : given) ?? safe;
  } catch {
    return safe;
  }
}
