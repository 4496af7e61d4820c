import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration } from '../../../../device/duration.js';
import type { Fields } from '../../../../device/step.js';
import type { MachineView } from '../../../../runtime/observe/view.js';
import type { Outline } from '../../../api/dashboard/outline.js';
import type { TrialRun } from '../../../api/edit/trial/run.js';
import { Value } from '../../panels/data.js';
import { OutputLevel } from '../../panels/outputs.js';
import { StateName } from '../../widgets/colour.js';
import { span } from '../../widgets/format.js';
import { Faults } from '../../widgets/panel.js';
import type { Draft } from '../draft/draft.js';
import { usePosted } from './answer.js';
import { Controls } from './controls.js';
import type { RunSoFar } from './keep-dialog.js';
import { RunLog, timeIn } from './run-log.js';

/** By file. A run outlasts a save, which leaves the editor. */
const runs = new Map<string, RunSoFar>();

interface StandingProps {
  readonly view: MachineView;
  readonly outline: Outline | undefined;
  readonly now: number;
  readonly named: boolean;
  take(step: Fields): void;
}

function Standing({ view, outline, now, named, take }: StandingProps): ComponentChildren {
  const { machine, key, state, data, outputs, timers, faults } = view;
  const left = (due: string): number => Math.max(0, Date.parse(due) - now);
  return (
    <section class="standing" aria-label={[machine, key].join(' ').trim()}>
      <p class="headline">
        {named && <b>{[machine, key].join(' ')}</b>}
        <StateName state={state} />
      </p>
      <Faults faults={faults} total={faults.length} />
      <dl class="data">
        {outputs.map((output) => (
          <div key={`output ${output.name}`}>
            <dt>{output.name}</dt>
            <dd>
              <OutputLevel output={{ name: output.name, wanted: output.wanted, held: output.held }} />
            </dd>
          </div>
        ))}
        {outline?.data.map(({ name, unit }) => (
          <div key={`data ${name}`}>
            <dt>{name}</dt>
            <dd>
              <Value value={data[name]} unit={unit} />
            </dd>
          </div>
        ))}
        {timers.slice(0, 4).map(({ name, due }) => (
          <div key={`timer ${name}`}>
            <dt class="muted">{name}</dt>
            <dd>
              <button type="button" class="link" onClick={() => take({ wait: formatDuration(left(due)) })}>
                Skip ahead {span(left(due))}
              </button>
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

interface ByHandProps {
  readonly draft: Draft;
  /** Absent while the draft is not to be run. */
  readonly text: string | undefined;
  keep(run: RunSoFar): void;
}

/** The run is its steps: each change to them, or to the draft, plays them all again. */
export function ByHand({ draft, text, keep }: ByHandProps): ComponentChildren {
  const { name } = draft;
  const [wanted, setWanted] = useState<RunSoFar>(runs.get(name) ?? { steps: [] });
  const body = text === undefined ? undefined : { name, text, ...wanted };
  const { good, failure, busy } = usePosted<NonNullable<typeof body>, TrialRun>('api/drafts/trial', body);
  function change(next: RunSoFar): void {
    runs.set(name, next);
    setWanted(next);
  }
  const { steps } = wanted;
  const undo = (): void => change({ ...wanted, steps: steps.slice(0, -1) });
  const failed = (
    <output class={failure && 'outcome bad'}>
      {failure && `It cannot be run: ${failure}. `}
      {failure && steps.length > 0 && (
        <button type="button" class="link" onClick={undo}>
          Take the last step back
        </button>
      )}
    </output>
  );
  if (good === undefined) return failure ? failed : text !== undefined && <p class="empty">Starting…</p>;

  const run = good.value;
  const start = wanted.start ?? run.start;
  const take = (step: Fields): void => change({ start, steps: [...(failure ? good.body.steps : steps), step] });
  const standIns = Object.entries(run.standIns);
  const lastError = run.stages.at(-1)?.error;
  return (
    <div class="by-hand" aria-busy={busy}>
      <p class="muted hint">
        A copy of the draft runs on a clock of its own. Nothing is sent, and nothing is switched.
        {draft.latest?.answer.kind === 'blueprint' && ' Its parameters have their examples.'}
        {standIns.map(([secret, value]) => ` Here the secret "${secret}" is ${value}.`)}
      </p>
      <div class="standings" aria-live="polite">
        <time class="trial-clock">{timeIn(run, run.now, true)}</time>
        {run.machines.map((view) => (
          <Standing
            key={`${view.machine}/${view.key}`}
            view={view}
            outline={run.devices.find(({ outline }) => outline.name === view.machine)?.outline}
            now={run.now}
            named={run.devices.length > 1 || view.key !== undefined}
            take={take}
          />
        ))}
        {run.machines.length === 0 && <p class="muted">No machine yet. The first event for a key makes one.</p>}
      </div>
      <div class="trial-controls">
        <Controls devices={run.devices} take={take} />
        {failed}
        <output class={lastError && 'outcome bad'}>{lastError && `That step was left out: ${lastError}.`}</output>
      </div>
      <div class="run">
        <div class="run-actions">
          <h3>This run</h3>
          <button type="button" disabled={steps.length === 0} onClick={undo}>
            Step back
          </button>
          <button type="button" disabled={steps.length === 0} onClick={() => change({ start, steps: [] })}>
            Start over
          </button>
          <button
            type="button"
            class="primary"
            disabled={steps.length === 0 || failure !== undefined}
            onClick={() => keep({ start, steps })}
          >
            Keep as a scenario…
          </button>
        </div>
        <RunLog run={run} steps={good.body.steps} />
        <label class="trial-start">
          <span class="muted">It starts at ({run.timezone})</span>
          <input
            type="datetime-local"
            required
            defaultValue={start.replace(' ', 'T')}
            onChange={({ currentTarget: { value } }) => value && change({ steps, start: value.replace('T', ' ') })}
          />
        </label>
      </div>
    </div>
  );
}
