import { useEffect, useState } from 'preact/hooks';
import type { HardwareItem } from '../../../../../adapters/hardware/offer.js';
import type { HardwareNews } from '../../../../api/edit/hardware/feed.js';
import { jsonOf, reasonOf, request } from '../../../client/api.js';

export interface HeardHardware {
  readonly items: readonly HardwareItem[];
  readonly notes: readonly string[];
  readonly phase: 'searching' | 'listening' | 'ended';
  /** Why it has ended, unless its time was up. */
  readonly failure?: string;
}

const NOTHING: HeardHardware = { items: [], notes: [], phase: 'searching' };

async function follow(signal: AbortSignal, tell: (heard: HeardHardware) => void): Promise<void> {
  // EventSource cannot send a token.
  const response = await request('ui/edit/hardware', { signal });
  if (!response.ok) await jsonOf(response);
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  const items = new Map<string, HardwareItem>();
  let rest = '';
  for (let part = await reader?.read(); part?.done === false; part = await reader?.read()) {
    const lines = (rest + part.value).split('\n');
    rest = lines.pop() ?? '';
    const all = lines.map((line): HardwareNews => JSON.parse(line));
    for (const news of all) {
      for (const id of news.gone) items.delete(id);
      for (const item of news.items) items.set(item.id, item);
    }
    const last = all.at(-1);
    if (last) tell({ items: [...items.values()], notes: last.notes, phase: last.complete ? 'listening' : 'searching' });
  }
}

/** The daemon listens for as long as the component is drawn and its tab is in view, up to its own limit. */
export function useHardware(): HeardHardware & { again(): void } {
  const [heard, setHeard] = useState(NOTHING);
  const [round, setRound] = useState(0);
  const again = (): void => setRound((count) => count + 1);
  useEffect(() => {
    const closed = new AbortController();
    const end = (failure?: string): void => {
      if (!closed.signal.aborted) setHeard((old) => ({ ...old, phase: 'ended', failure }));
    };
    document.addEventListener('visibilitychange', again, { signal: closed.signal });
    if (!document.hidden) {
      setHeard((old) => ({ ...old, phase: 'searching', failure: undefined }));
      follow(closed.signal, setHeard).then(
        () => end(),
        (error) => end(reasonOf(error)),
      );
    }
    return () => closed.abort();
  }, [round]);
  return { ...heard, again };
}
