import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { SavedTimer, TimerInfo } from '../../../core/hosted.js';
import type { Device } from '../../../device/device.js';
import { staleTimer } from '../../ingress/inputs/timers.js';
import { faultsOf } from '../../observe/machine-view.js';
import type { Deployment } from '../deployment.js';
import type { Machine, MachineRecord } from '../machine.js';
import type { PackedMachine } from './pack.js';

/** Packing a machine is not worth it for less than this, in milliseconds. */
const SHORTEST_WAIT = 1000;

/** False for a device whose machines need tending, or hold more than is stored. A shard has its store in memory anyway. */
export function mayPack({ device, clockWatch, timesOfDay, shared }: Deployment): boolean {
  return (
    device.keyed !== undefined &&
    device.outputs.size === 0 &&
    !device.confirms.some(({ hold }) => hold) &&
    ![...device.states.values()].some(({ object }) => object !== undefined) &&
    clockWatch === undefined &&
    timesOfDay === undefined &&
    shared.remote === undefined
  );
}

/** Differs after an edit that could change what a stored machine needs at a start. */
export function fingerprintOf(device: Device): string {
  const { initial, data, states, transitions, inputs, confirms, keyed, renamed, failsafe } = device;
  const seen = new Map<object, number>();
  const plain = (name: string, value: unknown): unknown => {
    if (name === 'place') return undefined;
    if (typeof value === 'function' || typeof value === 'bigint') return String(value);
    if (typeof value !== 'object' || value === null) return value;
    if (seen.has(value)) return seen.get(value);
    seen.set(value, seen.size);
    return value instanceof Map || value instanceof Set ? [...value] : value;
  };
  const text = JSON.stringify([initial, data, states, transitions, inputs, confirms, keyed, renamed, failsafe], plain);
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}

/** A start asks the guard of each `for` again. One that is code may read a constant or a module, which no fingerprint shows. */
export const mayChangeUnseen = ({ timed = [] }: Deployment): boolean => timed.some(({ when }) => when?.opaque);

const survivesJson = ({ params }: SavedTimer): boolean =>
  params === undefined || isDeepStrictEqual(params, JSON.parse(JSON.stringify(params)));

/** Whether the record is all there is to the machine, and a start would have nothing to do for it. */
function isAtEase(machine: Machine, { engine: snapshot, shutdown, data }: MachineRecord): boolean {
  const { engine, deployment } = machine;
  const { eventless, generated, postponed, attachments = {}, timers = [] } = snapshot;
  if ((shutdown ?? eventless ?? generated ?? postponed) !== undefined) return false;
  return (
    Object.values(attachments).every((saved) => saved === undefined) &&
    timers.every(survivesJson) &&
    deployment.device.inputs.every(
      (input) => input.stale === undefined || engine.terminated || engine.dueTime(staleTimer(input)) !== undefined,
    ) &&
    deployment.vet?.({ snapshot, data }) === undefined
  );
}

/**
 * The machine as it goes into a pack, if it is idle. With `evenIfDue` a timer may be about to fire, which is safe only
 * once: a machine that is woken for a timer must stay until that has fired.
 */
export function packIfIdle(machine: Machine, evenIfDue: boolean): PackedMachine | undefined {
  const { key, engine, memory, deployment } = machine;
  const busy = engine.current !== undefined || engine.waiting > 0 || engine.unfinished;
  if (key === undefined || !machine.current || busy || memory?.waits?.size || faultsOf(machine).length > 0)
    return undefined;
  const { clock } = deployment.shared;
  const now = clock.now();
  const timers = engine.listTimers();
  const isPlain = ({ failures, held, due, length }: TimerInfo): boolean =>
    failures === 0 && !held && Math.floor(due - now) <= length;
  // Once its expiry is overdue, a machine counts the time that is left to it in a way that is not stored.
  const expiry = (memory?.seen ?? Infinity) + (deployment.device.keyed?.expire ?? Infinity) - clock.date();
  const wait = Math.min(Math.round((timers[0]?.due ?? Infinity) - now), expiry);
  if (!timers.every(isPlain) || (wait < SHORTEST_WAIT && !evenIfDue)) return undefined;
  const record = machine.toRecord();
  // It is stored as it is now, so `seq` needs no reserve.
  return isAtEase(machine, record) ? { key, text: JSON.stringify({ ...record, reserve: undefined }), wait } : undefined;
}
