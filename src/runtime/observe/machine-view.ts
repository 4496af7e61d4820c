import { formatDuration } from '../../device/duration.js';
import { describeFailure } from '../effects/pending-confirmation.js';
import { describeTimer, isStale } from '../ingress/inputs/timers.js';
import { hazardsOf } from '../machines/hazards.js';
import type { Machine } from '../machines/machine.js';
import type { MachineView, OutputView } from './view.js';

/** What is wrong with this one machine. */
export function faultsOf(machine: Machine): string[] {
  const { engine, memory } = machine;
  if (memory === undefined && !engine.terminated) return [];
  const stale = machine.deployment.device.inputs.flatMap((input) =>
    input.stale && isStale(machine, input)
      ? `${input.label}: silent for over ${formatDuration(input.stale.after)}`
      : [],
  );
  const unconfirmed = [...(memory?.waits?.values() ?? [])]
    .filter(({ status }) => status === 'failed')
    .map(describeFailure);
  const outputs = memory?.levels?.flatMap(({ status }) => status.faults) ?? [];
  const ended = engine.error === undefined ? [] : [`ended with an error: ${engine.error.message}`];
  return [...outputs, ...stale, ...unconfirmed, ...ended, ...hazardsOf(machine), ...(memory?.skipped ?? [])];
}

export const outputsOf = ({ memory }: Machine): OutputView[] =>
  memory?.levels?.map(({ status }) => status.view()) ?? [];

/** `shared` are the faults of the whole device. */
export function viewOf(machine: Machine, shared: readonly string[]): MachineView {
  const { engine } = machine;
  const { inputs } = machine.deployment.device;
  const { clock } = machine.deployment.shared;
  const offset = clock.date() - clock.now();
  const timers = engine.listTimers().map(({ owner, due, length }) => ({
    name: typeof owner === 'string' ? describeTimer(owner, inputs) : `timeout of ${owner.name}`,
    due: new Date(Math.round(due + offset)).toISOString(),
    length,
  }));
  return {
    ...machine.address,
    ...machine.message(),
    terminated: engine.terminated,
    queue: engine.queued,
    timers,
    outputs: outputsOf(machine),
    faults: [...shared, ...faultsOf(machine)],
  };
}
