import { uEventHandler, uFsm, VirtualClock } from 'ufsm/core';

/**
 * A machine on a virtual clock. `rows` are `[from, event, to, more?]`. Each of `states` gets hooks that write to `trail`,
 * unless it brings its own.
 */
export function rig(initial, rows = [], states = {}, options = {}) {
  const [clock, trail, errors] = [options.clock ?? new VirtualClock(), [], []];
  const fsm = new uFsm(new uEventHandler(), 1000, initial, { clock, onError: (e) => errors.push(e), ...options });
  const note = (text) => () => void trail.push(text);
  for (const [name, state] of Object.entries(states)) {
    fsm.defineState(name, { enter: note(`enter ${name}`), exit: note(`exit ${name}`), ...state });
  }
  for (const [from, event, to, more] of rows) fsm.defineTransition(from, to, event, more?.handler, more);
  /** What has been written since the last look. */
  const seen = () => trail.splice(0);
  return { fsm, clock, trail, errors, note, seen };
}

/** `rig`, started, with an empty trail. */
export function started(...args) {
  const made = rig(...args);
  made.fsm.start();
  made.seen();
  return made;
}

export const fail = (message) => () => {
  throw new Error(message);
};

/** A promise with its ends at hand. */
export function gate() {
  const ends = {};
  const promise = new Promise((open, refuse) => Object.assign(ends, { open, refuse }));
  return { promise, ...ends };
}

/** Lets every promise that can settle do so. */
export const settled = () => new Promise((resolve) => setImmediate(resolve));
