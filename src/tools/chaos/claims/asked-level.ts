import type { Device } from '../../../device/device.js';
import type { Level, Output } from '../../../device/output.js';
import { isWithin } from '../../../device/state-path.js';
import type { ActionStep } from '../../../device/step.js';
import { sunAt } from '../../../device/time/sun.js';
import { secondsSince } from '../../../device/time/timed.js';
import type { Address } from '../../../runtime/observe/view.js';
import { type PlacedAction, placedActions, tryOut } from '../../simulate/hardware/placed-actions.js';
import { isPublished } from '../../simulate/hardware/published-loads.js';
import type { VirtualDaemon } from '../../simulate/virtual-daemon.js';

const safeStates = new WeakMap<Output, ReadonlySet<string>>();

/** The states in which actions must have left the output safe, whatever the way there. */
function findSafeStates(device: Device, output: Output): Set<string> {
  const all = placedActions(device);
  const own = all.filter(({ action }) => action.kind === 'output' && action.name === output.name);
  const setting = (level: Level): PlacedAction[] => own.filter(({ action }) => tryOut(action, undefined).on === level);
  const { on, off: offs } = isPublished(output) ? output : { on: setting(!output.safe), off: setting(output.safe) };
  const off = offs.filter(({ action }) => action.when === undefined);
  const call = isPublished(output) ? /\bpublish\b/ : /\boutput\b/;
  const hidden =
    all.some(({ action }) => action.kind === 'code' && call.test(action.source)) ||
    [...device.states.values()].some(({ object, execute }) => object ?? execute);
  if (hidden || on.some(({ hook }) => hook !== 'enter')) return new Set();
  const undone = on.every(({ state }) => off.some((other) => other.hook === 'exit' && other.state === state));
  const isSafe = (state: string): boolean => {
    if (on.some((placed) => isWithin(state, placed.state ?? ''))) return false;
    return undone || off.some((placed) => placed.hook === 'enter' && placed.state === state);
  };
  return new Set([...device.states.keys()].filter(isSafe));
}

function givenLevel(device: Device, output: Output, address: Address, virtual: VirtualDaemon, state: string): Level {
  const date = virtual.date + virtual.skew;
  for (let at = device.states.get(state); at !== undefined; at = device.states.get(at.parent ?? '')) {
    const level = at.outputs.get(output.name);
    if (level === undefined) continue;
    if (typeof level !== 'object') return level;
    const view = virtual.runtime.view(address);
    const step: Partial<ActionStep> = {
      current: view?.data,
      state,
      secondsInState: secondsSince(Date.parse(view?.since ?? ''), date),
      key: address.key,
      now: new Date(date),
      get sun() {
        return sunAt(device.location, date);
      },
    };
    try {
      // A level reads nothing else of a step.
      return level.evaluate({}, step as ActionStep) ?? output.safe;
    } catch {
      break;
    }
  }
  return output.safe;
}

/**
 * The level that a machine's state asks of an output, worked out from the device and not by the runtime's outputs. Only
 * where actions set it and the state does not tell, the runtime is asked. Undefined if nothing can be said.
 */
export function askedLevel(
  device: Device,
  output: Output,
  address: Address,
  virtual: VirtualDaemon,
): Level | undefined {
  const { runtime } = virtual;
  const state = runtime.stateOf(address);
  // A timed pulse always ends, whatever the state.
  if (state === undefined || output.pulseLength !== undefined) return output.safe;
  if (!isPublished(output) && !device.switchedOutputs.has(output.name))
    return givenLevel(device, output, address, virtual, state);
  const safe = safeStates.get(output) ?? findSafeStates(device, output);
  safeStates.set(output, safe);
  if (safe.has(state)) return output.safe;
  return runtime.outputs(address).find(({ name }) => name === output.name)?.wanted;
}
