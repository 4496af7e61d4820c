import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Colours, paletteOf } from '../../widgets/colour.js';
import { Choice, Panel } from '../../widgets/panel.js';
import { type Draft, useDraft } from '../draft/draft.js';
import { canSave } from '../draft/remarks.js';
import { ByHand } from './by-hand.js';
import { KeepDialog, type RunSoFar } from './keep-dialog.js';
import { WithHistory } from './with-history.js';

const WAYS = ['By hand', 'With history'] as const;

/** Runs the draft in virtual time. It asks nothing of the daemon while it is hidden. */
export function TrialPanel({ draft }: { draft: Draft }): ComponentChildren {
  useDraft(draft);
  const [way, setWay] = useState<(typeof WAYS)[number]>('By hand');
  const [visible, setVisible] = useState(false);
  const [keeping, setKeeping] = useState<RunSoFar>();
  const holder = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const observer = new ResizeObserver(([entry]) => setVisible((entry?.contentRect.width ?? 0) > 0));
    if (holder.current) observer.observe(holder.current);
    return () => observer.disconnect();
  }, []);

  const { latest } = draft;
  const loads = latest !== undefined && canSave(latest.answer);
  const text = visible && loads ? latest.text : undefined;
  const outline = (loads ? latest : draft.lastGood)?.answer.outline;
  return (
    <div ref={holder} class="trial">
      <Panel title="Try" aside={<Choice label="Way to try" options={WAYS} chosen={way} choose={setWay} />}>
        <div role="status">
          {latest === undefined && <p class="empty">Waiting for the check…</p>}
          {latest !== undefined && !loads && (
            <p class="notice idle">The draft can be tried once its problems are fixed.</p>
          )}
        </div>
        <Colours.Provider value={paletteOf(outline ?? { states: [], resting: [] })}>
          <fieldset class="trial-body" disabled={!loads}>
            {way === 'By hand' ? (
              <ByHand draft={draft} text={text} keep={setKeeping} />
            ) : (
              <WithHistory draft={draft} text={text} />
            )}
          </fieldset>
        </Colours.Provider>
      </Panel>
      {keeping && <KeepDialog draft={draft} run={keeping} onClose={() => setKeeping(undefined)} />}
    </div>
  );
}
