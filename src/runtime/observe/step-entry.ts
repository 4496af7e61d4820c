import { CHANGE, RESET, START, TIMEOUT } from '../../core/event.js';
import { PLAN } from '../../core/hosted.js';
import { HandlerTimeoutError } from '../../core/outcome.js';
import { isPlottable, masked } from '../../device/shape.js';
import type { Fields } from '../../device/step.js';
import { TIMED, timedBy, triggerOf } from '../../device/time/timed.js';
import { describeTimer } from '../ingress/inputs/timers.js';
import { fitsJson } from '../machines/json.js';
import type { Machine } from '../machines/machine.js';
import type { DeviceStep } from '../machines/step.js';
import type { Result, StepEntry } from './history.js';
import { hideSecrets } from './secrets.js';

/** The engine's own events, as users see them. */
const SHOWN = new Map([
  [TIMEOUT, 'timeout'],
  [CHANGE, 'change'],
  [PLAN, 'plan'],
]);

function eventOf({ event, delivery, machine }: DeviceStep): string | undefined {
  const timed = machine.deployment.timed && timedBy(machine.deployment.device, String(event));
  if (timed) return triggerOf(timed);
  if (event === START) return undefined;
  return event === RESET && delivery !== undefined ? delivery.event : (SHOWN.get(String(event)) ?? String(event));
}

function causeOf({ origin, timerName: timer, machine, delivery, event, followsTimer }: DeviceStep): string {
  if (origin === 'eventless' && event === START && followsTimer) return 'clock';
  if (timer?.startsWith(TIMED)) return 'timer';
  if (origin === 'timer')
    return timer === undefined ? 'timeout' : describeTimer(timer, machine.deployment.device.inputs);
  if (origin === 'outside' && delivery !== undefined) return delivery.cause.label;
  return origin === 'generated' ? 'raised' : origin;
}

function resultOf({ status, error }: DeviceStep): Result {
  if (status === 'failed') return error instanceof HandlerTimeoutError ? 'handler_timeout' : 'handler_error';
  if (status === 'queued') return 'postponed';
  if (status === 'refused') return 'queue_full';
  return status === 'terminated' ? 'no_transition' : status;
}

function fullness({ engine }: Machine): string {
  const byCount = Math.max(engine.waiting, engine.postponedCount) >= engine.capacity;
  return byCount ? `${engine.capacity} events` : 'too many bytes of events';
}

function explain({ status, from, error, refusals, machine }: DeviceStep, event: string): string | undefined {
  switch (status) {
    case 'no_transition':
      return `no row for "${event}" in state "${from}"`;
    case 'blocked':
      return `"${event}" in state "${from}" was refused by ${refusals?.map((text) => `"${text}"`).join(' and by ') ?? 'a guard'}`;
    case 'terminated':
      return `the machine has ended in state "${from}", and takes no event until it is reset`;
    case 'refused':
      return `"${event}" was dropped: ${fullness(machine)} are waiting already`;
    case 'failed':
      return `"${event}" failed in state "${from}": ${error?.message}`;
    default:
      return undefined;
  }
}

function dataOf({ event, params, machine }: DeviceStep): Readonly<Fields> | undefined {
  const shape = machine.deployment.device.events.get(String(event))?.shape;
  if (shape === undefined || shape.fields.length === 0 || typeof params !== 'object' || params === null)
    return undefined;
  // They were checked on arrival, but a handler may have changed them.
  return fitsJson(params) ? masked(shape, { ...params }) : undefined;
}

function numbersBefore({ machine }: DeviceStep, time: number): StepEntry['before'] {
  // Cut to a small integer, which takes no room on the heap.
  const second = (time / 1000) & 0xfffffff;
  if (machine.notedIn === second) return undefined;
  machine.notedIn = second;
  let numbers: Record<string, number | null> | undefined;
  for (const field of machine.deployment.device.data.fields) {
    if (!isPlottable(field)) continue;
    const value = machine.data[field.name];
    numbers ??= {};
    numbers[field.name] = typeof value === 'number' ? value : null;
  }
  return numbers;
}

/** A step as history shows it. */
export function stepEntry(step: DeviceStep, time: number): StepEntry {
  const { machine, chosen } = step;
  const { device } = machine.deployment;
  const event = eventOf(step);
  const row = typeof chosen?.tag === 'number' || typeof chosen?.tag === 'string' ? chosen.tag : undefined;
  const cause = causeOf(step);
  const message = explain(step, event ?? (cause === 'clock' ? cause : 'start'));
  return {
    time,
    machine: device.name,
    key: machine.key,
    event,
    data: dataOf(step),
    before: step.changed && numbersBefore(step, time),
    cause,
    result: resultOf(step),
    from: step.origin === 'start' ? undefined : step.from,
    to: step.to,
    row,
    via: chosen?.name ?? (typeof row === 'number' ? device.transitions[row]?.when?.text : undefined),
    message: message && step.error ? hideSecrets(message, step) : message,
    commands: commandsOf(step),
    requests: requestsOf(step),
    logs:
      step.skipped === undefined
        ? step.logs
        : [
            ...(step.logs ?? []),
            ...step.skipped.map((text) => ({ level: 'error' as const, message: text, state: step.from })),
          ],
  };
}

function commandsOf({ effects }: DeviceStep): StepEntry['commands'] {
  const commands = effects?.flatMap((effect) => (effect.kind === 'publish' ? effect.command : []));
  return commands?.length ? commands.map(({ topic, payload, shown }) => shown ?? { topic, payload }) : undefined;
}

function requestsOf({ effects }: DeviceStep): StepEntry['requests'] {
  if (!effects?.some(({ kind }) => kind === 'request')) return undefined;
  return effects.flatMap((effect) => (effect.kind === 'request' ? effect.request.shown : []));
}
